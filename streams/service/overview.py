"""The overview: what each partition says of itself, and how those parts are joined."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec.structs import asdict, replace

from calc.book.views import surveillance
from schemas.views import (
    HeldPriceAge,
    Overview,
    ParameterSetInForce,
    Standing,
    TimedWarning,
    UnbookedCount,
)
from streams.journal.partition import Partition
from streams.journal.stored_partition import DAY_MS
from streams.process.clock import now_ms, to_datetime
from streams.service.held_back import held_back_prices
from streams.service.price_ages import class_ages, held_ages


def of_partition(
    partition: Partition, participant: str | None, rows: list[int], stale_after_s: float
) -> Overview:
    """With a `participant`, whose row is then in `rows`, it tells nothing of any other."""
    book, now = partition.book, now_ms()
    prices = class_ages(partition, now)
    for age in prices:
        age.stale = age.age_seconds > stale_after_s
    fresh_classes = {age.class_name for age in prices if not age.stale}
    # The book knows only what anyone holds, which is not for one participant to learn.
    held = book.portfolios.held_series() if participant is None else ()
    span = book.market.span
    return Overview(
        time=to_datetime(now),
        business_date=book.market.business_date,
        thresholds=asdict(book.ledger.pa_limits.thresholds),
        participants=surveillance.standings(book.ledger, rows),
        prices=prices,
        stale_symbols=[
            age
            for age in held_ages(partition, held, now)
            if age.age_seconds > stale_after_s and age.class_name in fresh_classes
        ],
        unbooked_executions=[
            UnbookedCount(name, count)
            for name, count in book.clearing.unbooked.by_participant().items()
            if participant in (None, name)
        ],
        # Not by business day: a workbook is often sent just before the `session` that it is for.
        warnings=[
            TimedWarning(to_datetime(then), caution)
            for then, caution in reversed(partition.logbook.warnings)
            if participant is None and now - then < DAY_MS
        ],
        parameter_set=ParameterSetInForce(span.name, span.date) if span.name else None,
        held_back=held_back_prices(book.market),
    )


def joined(parts: Sequence[Overview]) -> Overview:
    # Every partition has every class; the one that is furthest behind speaks for it.
    ages = sorted((age for part in parts for age in part.prices), key=lambda age: age.age_seconds)
    return replace(
        parts[0],
        participants=sorted((each for part in parts for each in part.participants), key=rank),
        prices=sorted(
            {age.class_name: age for age in ages}.values(), key=lambda age: age.class_name
        ),
        stale_symbols=_oldest_first(age for part in parts for age in part.stale_symbols),
        unbooked_executions=_summed(each for part in parts for each in part.unbooked_executions),
        warnings=[each for part in parts for each in part.warnings],
    )


def rank(standing: Standing) -> tuple[float, str]:
    worst = standing.worst
    pressure = worst.pressure or (math.inf if worst.state == "overrun" else 0)
    return -pressure, standing.participant


def _oldest_first(ages: Iterable[HeldPriceAge]) -> list[HeldPriceAge]:
    """Each symbol once, though several partitions may hold it."""
    by_symbol: dict[str, HeldPriceAge] = {}
    for age in sorted(ages, key=lambda age: (-age.age_seconds, age.symbol, age.class_name)):
        by_symbol.setdefault(age.symbol, age)
    return list(by_symbol.values())


def _summed(counts: Iterable[UnbookedCount]) -> list[UnbookedCount]:
    totals: Counter[str | None] = Counter()
    for each in counts:
        totals[each.participant] += each.count
    return [UnbookedCount(*each) for each in totals.most_common()]
