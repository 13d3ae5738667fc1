"""Warnings about market messages that take effect, but that look like slips.

They depend on the market alone, so every partition finds the same ones.
"""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from calc.market.calendar import weekdays_between
from calc.market.instruments import InstrumentClass, Series
from calc.market.market import Dropped, Market
from calc.market.span_parameters import SpanParameters
from schemas.outputs import Caution
from schemas.wording import some_of

# A misplaced decimal point is a factor of ten.
SUSPECT_FACTOR = 5
SPLIT_FACTOR = 1.5
CAUTIONS_SHOWN = 10


def of_session(old: Market, new: Market) -> Iterator[Caution]:
    closed, opened = old.business_date, new.business_date
    if not closed and (gone := [each for each in expiring(old, new) if not each.is_delivered]):
        yield _caution(
            "date", f"{opened} is the first business day; expired before it: {listed(gone)}"
        )
    if closed and opened and (skipped := weekdays_between(closed, opened)):
        early = [each for each in expiring(old, new) if each.expiry != closed]
        if early or skipped >= SUSPECT_FACTOR:
            cause = f"{opened} skips {skipped:,} of the weekdays after {closed}"
            yield _caution("date", f"{cause}; expired in that time: {listed(early)}")


def of_ticks(old: Market, dropped: Sequence[Dropped]) -> Iterator[Caution]:
    """Even if a later tick among them has ended it."""
    wild = {tick.symbol: tick.price for reason, tick in dropped if reason == "held_back"}
    for symbol, price in wild.items():
        if symbol not in old.held_back:
            cause = f"the tick of {price} for {symbol} is beyond max_price_move, and is held back"
            yield _caution("price", f"{cause}; what it prices can only be closed")


def of_class(before: Market, after: Market, name: str) -> Iterator[Caution]:
    if name in before.listings:
        old, new = before.listings[name].terms, after.listings[name].terms
        if not new.is_span_only:
            yield from _large_changes(new.name, old, new, "margin_rate")
        if old.underlying == new.underlying and voids_tick(old, new):
            yield _tick_voided(new.underlying, old, new)
        elif old.underlying == new.underlying:
            yield from _large_changes(new.name, old, new, "reference_price")


def of_series(old: Market, new: Market, name: str) -> Iterator[Caution]:
    before, after = old.find(name), new.find(name)
    if name in new.expired and name not in old.expired:
        cause = f"{name} expired on {new.expired[name]}, before the business day, so is not listed"
        yield _caution("expiry", cause)
    if before and after and not is_split(before, after):
        for field in ("expiry", "strike", "delivery", "multiplier"):
            if (was := getattr(before, field)) != (now := getattr(after, field)):
                yield _caution(field, f"that of {name} has changed from {was} to {now}")
        if not after.is_option and voids_tick(before, after):
            yield _tick_voided(name, before, after)
        elif not after.is_option:
            yield from _large_changes(name, before, after, "reference_price")


def of_span(old: SpanParameters, new: SpanParameters) -> Iterator[Caution]:
    if old.date and new.date and new.date < old.date:
        cause = f"set {new.name} is for {new.date}, and has replaced the later one for {old.date}"
        yield _caution("date", cause)
    if left_out := [name for name in new.withdrawn if name not in old.withdrawn]:
        cause = f"{new.name} leaves out, and so stops trading in: {some_of(left_out)}"
        yield _caution("set", cause)
    if old.normal is not new.normal:
        for name, terms in old.normal.classes.items():
            yield from _large_changes(name, terms, new.normal.classes[name], "price_scan_range")
        for name, cash in old.normal.cash_classes.items():
            now = new.normal.cash_classes[name]
            yield from _large_changes(name, cash, now, "specific_risk", "market_risk")


def of_set(
    old: Market, new: Market, classes: Iterable[str], series: Iterable[str], left_out: list[Series]
) -> Iterator[Caution]:
    """A file lists thousands of series, so only the first warnings about them are given."""
    yield from of_span(old.span, new.span)
    date = new.span.date or datetime.date.min
    # What expires on a file's own date may or may not be in it.
    if live := [each for each in left_out if not each.expiry or each.expiry > date]:
        cause = f"{new.span.name} leaves out, and so stops trading under SPAN in: {listed(live)}"
        yield _caution("set", cause)
    found = chain(
        *(of_class(old, new, name) for name in classes),
        (
            caution
            for name in series
            if new.expired.get(name) != date
            for caution in of_series(old, new, name)
        ),
    )
    yield from islice(found, CAUTIONS_SHOWN)
    if more := sum(1 for _ in found):
        yield _caution("set", f"{new.span.name} has {more:,} more warnings like these")


def is_split(old: Series, new: Series) -> bool:
    return old.multiplier != new.multiplier and old.reference_price != new.reference_price


def voids_tick(old: Series | InstrumentClass, new: Series | InstrumentClass) -> bool:
    """A reference price far from both the old one and the last tick is on another scale."""
    earlier = old.reference_price, old.price
    return all(_differ(each, new.reference_price, SPLIT_FACTOR) for each in earlier)


def expiring(old: Market, new: Market) -> list[Series]:
    """Those that the new business day ends."""
    live = (each for listing in old.listings.values() for each in listing.series.values())
    return [
        each for each in live if each.has_expired(new.business_date) and not each.days_in_delivery
    ]


def listed(series: Sequence[Series]) -> str:
    return some_of([each.name for each in series]) or "no series"


def _tick_voided(
    symbol: str | None, old: Series | InstrumentClass, new: Series | InstrumentClass
) -> Caution:
    cause = f"{new.reference_price} is far from the last tick of {symbol}, {old.price}"
    return _caution("reference_price", f"{cause}, which is now void")


def _large_changes(name: str, old: object, new: object, *fields: str) -> Iterator[Caution]:
    for field in fields:
        if _differ(was := getattr(old, field), now := getattr(new, field), SUSPECT_FACTOR):
            yield _caution(field, f"that of {name} has changed from {was} to {now}")


def _differ(first: float | None, second: float | None, factor: float) -> bool:
    if not first or second is None:
        return False
    return max(first, second) >= factor * min(first, second)


def _caution(field: str, cause: str) -> Caution:
    return Caution(field, f"{field}: {cause}")
