"""The book on its own: JSON bytes in, JSON bytes out."""

import itertools
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bench import references
from bench.measure import Figure, Round, peak_memory_mb, side_by_side
from bench.workload import (
    OPEN_ORDERS,
    PARTICIPANTS,
    STANDARD_ACCOUNTS,
    Message,
    Workload,
    cancel_of,
    encode,
)
from calc.book import Book
from calc.book.controls.kinds import KINDS
from calc.book.trading.orders import MAX_OPEN_ORDERS
from schemas.decoding import decode
from schemas.inputs import Tick
from tests.support.process import ROOT

ROUND = 10_000
FIRST_RELEASE = "8be2b49"
SPAN_CLASS = {
    "type": "span_class",
    "class": "C0",
    "price_scan_range": 0.08,
    "volatility_scan_range": 0.04,
    "short_option_minimum": 50,
    "spreads": [
        {
            "priority": priority,
            "margin": 200,
            "legs": [{"level": a, "side": "A"}, {"level": b, "side": "B"}],
        }
        for priority, (a, b) in enumerate(itertools.combinations(range(1, 5), 2))
    ],
}
LOAD = """
import sys, time
from limitwatch import Book
book, raws = Book(), open(sys.argv[1], "rb").read().splitlines()
started = time.perf_counter()
for raw in raws:
    book.feed(raw)
print(time.perf_counter() - started)
"""


def feeding(
    book: Book, messages: list[Message], accepted: tuple[float, float]
) -> Callable[[], None]:
    """The share accepted must be in that range, or the time would be of other work."""
    raws = [*map(encode, messages)]

    def decide() -> None:
        count = 0
        for raw in raws:
            outputs = book.feed(raw)
            count += outputs[0].reason is None  # type: ignore[union-attr]
            for output in outputs:
                encode(output)
        assert accepted[0] <= count / len(raws) <= accepted[1], count / len(raws)

    return decide


def deciding(book: Book, make: Callable[[], Message], count: int = ROUND) -> Round:
    return lambda: feeding(book, [make() for _ in range(count)], (0.8, 0.95))


def sweeping(book: Book, workload: Workload) -> Round:
    """Trades come between sweeps, as they would live, so no sweep finds the book as it left it."""

    def prepare() -> Callable[[], object]:
        for _ in range(100):
            book.feed(encode(workload.trade()))
        raws = [encode(each) for each in workload.every_price()]
        return lambda: [
            encode(each)
            for each in book.apply_ticks(
                [tick for tick in map(decode, raws) if isinstance(tick, Tick)]
            )
        ]

    return prepare


def ordering(book: Book, workload: Workload, count: int) -> tuple[Round, Round]:
    """Orders, and then their cancels, so that each round finds as many open as the last."""
    placed: list[Message] = []

    def orders() -> Callable[[], None]:
        placed[:] = [workload.order() for _ in range(count)]
        return feeding(book, placed, (0.95, 1))

    return orders, lambda: feeding(book, [*map(cancel_of, placed)], (0.95, 1))


def open_orders(book: Book, workload: Workload, count: int) -> None:
    for _ in range(count):
        book.feed(encode(workload.order()))


def per_message(count: int, *contenders: Round, rounds: int = 15) -> list[float]:
    """In microseconds."""
    return [each * 1e6 / count for each in side_by_side(*contenders, rounds=rounds)]


def standard() -> Iterator[Figure]:
    workload = Workload()
    book = workload.book()

    def sweep(name: str, target: float) -> Figure:
        times = side_by_side(sweeping(book, workload), references.bare_sweep(workload), rounds=31)
        return Figure(name, times[0] * 1e3, "ms", times[1] * 1e3, at_most=target)

    yield sweep("Every price moves / a bare sparse product", 1.3)
    trades = deciding(book, workload.trade)
    ours, theirs = per_message(ROUND, trades, references.size_and_funds_check(Workload(), ROUND))
    yield Figure("A PRCM trade / openpit", ours, "µs", theirs, at_most=0.6)
    matched = deciding(book, workload.matched_trade)

    def executions() -> Callable[[], None]:
        return feeding(book, [workload.trade(0) | {"executed": True} for _ in range(ROUND)], (1, 1))

    order, cancel, match, executed, trade = per_message(
        ROUND, *ordering(book, workload, ROUND), matched, executions, trades, rounds=5
    )
    yield Figure("An order / a trade", order, "µs", trade, at_most=2)
    yield Figure("A cancel / a trade", cancel, "µs", trade, at_most=2)
    yield Figure("A matched trade in one book / a trade", match, "µs", trade)
    yield Figure("An executed trade / a trade", executed, "µs", trade)

    book = workload.book()  # Without the positions that those trades have opened.
    open_orders(book, workload, OPEN_ORDERS)
    yield sweep(f"Every price moves, with {OPEN_ORDERS:,} open orders / the same", 4)


def controls() -> Iterator[Figure]:
    """Two copies of the standard book get the same orders. No bound is reached."""
    bounds = {each.field: 10**9 for each in KINDS} | {"price_collar": 1, "restricted": False}
    bounds |= {"max_order_value": 1e12, "max_daily_value": 1e12}
    workloads = Workload(), Workload()
    controlled, free = (each.book() for each in workloads)
    holders = [workloads[0].holder(number) for number in range(STANDARD_ACCOUNTS)]
    participants = [{"participant": each["participant"]} for each in holders[:PARTICIPANTS]]
    for name, scopes, target in (
        ("participant", participants, 1.3),
        ("account too", holders, None),
    ):
        for scope in scopes:
            assert controlled.feed(encode({"type": "control", **scope, **bounds})) == []
        ours, _, theirs, _ = per_message(
            ROUND, *ordering(controlled, workloads[0], ROUND), *ordering(free, workloads[1], ROUND)
        )
        yield Figure(
            f"An order, every control on its {name} / none", ours, "µs", theirs, at_most=target
        )


def portfolio_size() -> Iterator[Figure]:
    workload = Workload(accounts=1_000, positions=500, classes=1, series_per_class=500)
    reference = references.size_and_funds_check(Workload(), ROUND)
    ours, theirs = per_message(ROUND, deciding(workload.book(), workload.trade), reference)
    yield Figure("A trade with 500 positions in the class / openpit", ours, "µs", theirs, at_most=1)


def span() -> Iterator[Figure]:
    workload = Workload(accounts=2_000, positions=50, classes=1, method="span")
    book = workload.book(SPAN_CLASS)
    ours, theirs = per_message(
        2_000,
        deciding(book, workload.trade, 2_000),
        references.full_span_calculation(workload, SPAN_CLASS, 2_000),
    )
    yield Figure("A SPAN trade with 50 positions / marginism", ours, "µs", theirs, at_most=0.15)
    order, _, trade = per_message(
        2_000, *ordering(book, workload, 2_000), deciding(book, workload.trade, 2_000), rounds=5
    )
    yield Figure("A SPAN order / a trade", order, "µs", trade)
    (without,) = side_by_side(sweeping(book, workload))
    open_orders(book, workload, 2_000)
    (ours,) = side_by_side(sweeping(book, workload))
    yield Figure("A SPAN sweep, with 2,000 open orders / none", ours * 1e3, "ms", without * 1e3)


def busy_account() -> Iterator[Figure]:
    """One account's orders are spread over the 50 series of one class."""
    count = 50
    for method, target in (("prcm", 10), ("span", 100)):
        busy = Workload(accounts=1, positions=50, classes=1, method=method)
        busy.per_account *= 1_000
        quiet = Workload(accounts=2_000, positions=50, classes=1, method=method)
        book = busy.book(SPAN_CLASS)
        open_orders(book, busy, MAX_OPEN_ORDERS - count)
        trades = deciding(quiet.book(SPAN_CLASS), quiet.trade, 2_000)
        order, cancel, trade = side_by_side(*ordering(book, busy, count), trades)
        for name, seconds in (("An order", order), ("A cancel", cancel)):
            name = f"{name} among {MAX_OPEN_ORDERS:,}, {method.upper()} / a trade"
            yield Figure(name, seconds * 1e6 / count, "µs", trade * 1e6 / 2_000, at_most=target)


def listing() -> Iterator[Figure]:
    def listed(count: int) -> Round:
        opening = Workload(accounts=1, classes=1, series_per_class=count).opening()
        raws = [*map(encode, itertools.islice(opening, 2 + count))]
        return lambda: lambda book=Book(): [book.feed(raw) for raw in raws]  # noqa: B008

    many, few = side_by_side(listed(2_000), listed(200), rounds=5)
    yield Figure("Listing 2,000 series / 200", many * 1e3, "ms", few * 1e3, at_most=12)


def loading() -> Iterator[Figure]:
    """Each release loads the same messages in a process of its own, in turn."""
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"this benchmark needs the commit {FIRST_RELEASE}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        messages = Path(folder, "opening.jsonl")
        messages.write_bytes(b"\n".join(map(encode, Workload().opening())))

        def load_s(source: Path | str) -> float:
            command = [sys.executable, "-c", LOAD, messages]
            return float(subprocess.check_output(command, cwd=source))

        rounds = [(load_s(ROOT), load_s(folder)) for _ in range(3)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    yield Figure(f"Loading the standard book / {FIRST_RELEASE}", ours, "s", theirs, at_most=0.4)

    replay = [sys.executable, "-m", "limitwatch", "replay", "examples/first-trades.jsonl"]
    (seconds,) = side_by_side(lambda: lambda: subprocess.check_output(replay, cwd=ROOT), rounds=5)
    yield Figure("A replay of the first example", seconds, "s", at_most=2)


def million() -> Iterator[Figure]:
    """Each size has a process of its own, so that its memory can be read."""
    results = []
    for accounts in (10 * STANDARD_ACCOUNTS, STANDARD_ACCOUNTS):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            results.append(process.submit(_at_size, accounts).result())
    kinds = (
        ("load", "s", 12),
        ("every price moves", "ms", 12),
        ("memory", "MB", 12),
        ("a trade", "µs", 1.5),
    )
    for (name, unit, target), ours, theirs in zip(kinds, *results, strict=True):
        yield Figure(f"1,000,000 accounts / 100,000: {name}", ours, unit, theirs, at_most=target)
    yield Figure("1,000,000 accounts: peak memory", results[0][2], "MB", at_most=2_500)


def _at_size(accounts: int) -> tuple[float, ...]:
    workload, book, load_s = Workload(accounts), Book(), 0.0
    opening = map(encode, workload.opening())
    while raws := list(itertools.islice(opening, ROUND)):
        started = time.perf_counter()
        for raw in raws:
            book.feed(raw)
        load_s += time.perf_counter() - started
    (sweep_s,) = side_by_side(sweeping(book, workload))
    (trade,) = per_message(ROUND, deciding(book, workload.trade))
    return load_s, sweep_s * 1e3, peak_memory_mb(), trade
