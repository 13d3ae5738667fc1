"""What the history costs, and how quickly it answers."""

import asyncio
import itertools
import statistics
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from bench import http, kafka, traffic
from bench.measure import Figure, Round, peak_memory_mb, side_by_side
from bench.workload import Message, Workload, encode
from streams.history import database
from streams.history.kinds import Facets, search_words
from streams.history.reader import reading
from streams.history.recorder import Recorder
from streams.history.writer import Batch, Writer
from streams.journal.frames import Entry, Frame
from streams.journal.partition import Partition
from streams.process.clock import now_ms
from streams.web.client import connect
from tests.support.children import children
from tests.support.process import Server, wait_until

FEW, MANY = 50_000, 5_000_000
PER_FRAME, FRAMES_PER_BATCH, FRAME_MS = 200, 25, 1_000
PAGE = 100
ROUNDS, TRADES = 3, 200_000
MODES = "--no-history", "--history"


def history_pages() -> Iterator[Figure]:
    """Both files hold decisions on the standard book. One account makes a trade in a hundred."""
    busy = Workload().holder(7)
    filters: dict[str, Facets] = {
        "no filter": {},
        "a participant": {"participant": "P07"},
        "a busy account": busy,
        "a series": {"series": "C3S3"},
        "a participant's rejections": {"participant": "P08", "status": "rejected"},
        "an id": {"id": "T000020000"},
        "a quiet account": Workload().holder(8),
        "a participant's rejections in a series": {
            "participant": "P08",
            "status": "rejected",
            "series": "C3S3",
        },
    }
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        few, many = Path(folder, "few"), Path(folder, "many")
        _, few_middle_ms = _fill(few, FEW, busy)
        taken_s, many_middle_ms = _fill(many, MANY, busy)
        yield Figure("Decisions replayed and indexed", MANY / taken_s, "/s")
        yield Figure("A decision on disk, with its notifications", many.stat().st_size / MANY, "B")
        pages = {
            name: (each, database.LATEST_MS, database.LATEST_MS) for name, each in filters.items()
        }
        pages["a participant, until midway"] = (
            filters["a participant"],
            few_middle_ms,
            many_middle_ms,
        )
        for name, (facets, *ends_ms) in pages.items():
            rounds = [
                _page(path, facets, end) for path, end in zip((few, many), ends_ms, strict=True)
            ]
            small, large = side_by_side(*rounds, rounds=101)
            rows = "/".join(str(each()()) for each in reversed(rounds))
            yield Figure(f"Page: {name} ({rows} rows)", large * 1e6, "µs", small * 1e6, at_most=3)


def _fill(path: Path, count: int, busy: Message) -> tuple[float, int]:
    """Returns the time that recording and writing took, and the time of the middle frame."""
    workload, frames = Workload(), count // PER_FRAME
    partition, numbers, taken_s = Partition(0, workload.book()), itertools.count(), 0.0
    recorder, start_ms = Recorder(partition, 0, None), now_ms() - frames * FRAME_MS
    with closing(Writer(path, reserve_mb=0)) as writer:
        for offset in range(frames):
            trades = [workload.trade() for _ in range(PER_FRAME)]
            trades[::100] = [each | busy for each in trades[::100]]
            time_ms = start_ms + offset * FRAME_MS
            entries = [Entry("trades/0", next(numbers), time_ms, encode(each)) for each in trades]
            started = time.perf_counter()
            recorder.apply(offset, Frame(time_ms, entries))
            if (offset + 1) % FRAMES_PER_BATCH == 0:
                writer.write(recorder.batch, database.Progress(offset + 1))
                recorder.batch = Batch()
            taken_s += time.perf_counter() - started
    return taken_s, start_ms + frames // 2 * FRAME_MS


def _page(path: Path, facets: Facets, until_ms: int) -> Round:
    """As a worker reads one, from opening the file to JSON."""

    def read() -> int:
        with reading(path) as reader:
            assert reader
            keys = 0, database.first_key(until_ms)
            found, _ = reader.newest("decisions", search_words(facets), keys, PAGE)
        encode(found)
        return len(found)

    return lambda: read


def history_cost() -> Iterator[Figure]:
    """Rounds with and without it take turns. Each starts from a history that is complete."""
    with kafka.broker() as deploy:
        deployment, workload = deploy(), Workload()
        kafka.load(deployment, workload).stop()
        rates: dict[str, list[float]] = {mode: [] for mode in MODES}
        waits, memory = [], 0.0
        for mode in MODES * ROUNDS:
            worker = deployment.start_worker(mode).ready()
            _await_history(worker)
            settings, trades = deployment.settings, [workload.trade() for _ in range(TRADES)]
            burst = partial(traffic.publish, settings, "trades", trades)
            rates[mode].append(asyncio.run(traffic.decisions_per_second(settings, TRADES, burst)))
            if mode == "--history":
                waits.append(_await_history(worker))
                memory = max(map(peak_memory_mb, children(worker)))
            worker.stop()
    yield from _costs("Kafka", rates.values(), waits)
    yield Figure("The history's peak memory by then", memory, "MB")

    rates, waits, workload = {mode: [] for mode in MODES}, [], Workload()
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        for number, mode in enumerate(MODES * ROUNDS):
            server = Server(Path(folder, "log"), "--data-dir", Path(folder, "data"), mode)
            try:
                if number == 0:
                    asyncio.run(_load(server.ready().url, workload))
                _await_history(server.ready())
                rates[mode].append(asyncio.run(_arrays_per_second(server.url, workload)))
                waits += [_await_history(server)] if mode == "--history" else []
                server.stop()
            finally:
                server.kill()
    yield from _costs("Embedded", rates.values(), waits)


def _costs(mode: str, rates: Iterable[list[float]], waits: list[float]) -> Iterator[Figure]:
    without, with_it = map(statistics.median, rates)
    yield Figure(
        f"{mode}, trades with the history / without", with_it, "/s", without, at_least=0.85
    )
    yield Figure(f"{mode}, until it has all {TRADES:,} afterwards", statistics.median(waits), "s")


def _await_history(server: Server) -> float:
    def is_done() -> bool:
        because = server.ok("/v1/decisions?limit=1")["incomplete_because"]
        return because is None or "--no-history" in because

    started = time.perf_counter()
    wait_until(is_done, "the history", traffic.PATIENCE_S)
    return time.perf_counter() - started


async def _load(url: str, workload: Workload) -> None:
    async with connect(url) as client:
        await http.load(client, workload)


async def _arrays_per_second(url: str, workload: Workload) -> float:
    async with connect(url) as client:
        return await http.arrays_per_second(client, workload)
