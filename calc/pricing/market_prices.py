"""Prices what has changed in a market, under every method that covers it."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from calc.market.instruments import InstrumentClass, Series, missing_for_prcm
from calc.market.market import Market
from calc.pricing import cash_values, prcm_values, span_values
from calc.pricing.contracts import CASH, PRCM, SPAN, Contract
from calc.records import Rows

Changes = Mapping[str, tuple[Series, ...]]
"""By class, in the order listed, the series whose contracts may have changed."""

# The books of one process see the same prices one after another, so they share the pricing. One
# may be a few sweeps ahead of the next.
_price_prcm = lru_cache(maxsize=8)(prcm_values.price_classes)
_price_span = lru_cache(maxsize=256)(lambda *terms: tuple(span_values.price_class(*terms)))
_price_cash = lru_cache(maxsize=256)(cash_values.price_class)


class Priced(NamedTuple):
    method: int
    series: tuple[Series, ...]
    contracts: Rows[Contract]
    """Shared, so nothing may write to them."""


def everything(market: Market) -> Changes:
    return {name: tuple(listing.series.values()) for name, listing in market.listings.items()}


def changes_between(old: Market, new: Market, only: str | None = None) -> Changes:
    """Where `only` one series can have changed, naming it saves looking through its class."""
    changes: dict[str, tuple[Series, ...]] = {}
    for name, listing in new.listings.items():
        if listing is (before := old.listings.get(name)):
            continue
        if only:
            changes[name] = (listing.series[only],)
        elif before is None or listing.terms is not before.terms:
            changes[name] = tuple(listing.series.values())
        else:
            listed = listing.series.items()
            changes[name] = tuple(each for key, each in listed if each is not before.series[key])
    return changes


def price(market: Market, changes: Changes, with_span: bool, are_ticks: bool) -> Iterator[Priced]:
    """One batch at a time, so that a large market need not be held twice."""
    tables, date, derivatives = market.span.normal, market.business_date, []
    price_span = _price_span if are_ticks else span_values.price_class
    for name, changed in changes.items():
        listing = market.listings[name]
        if not changed:
            continue
        if cash := tables.cash_classes.get(name):
            yield Priced(CASH, changed, _price_cash(listing.terms, cash, changed))
            continue
        if for_prcm := _valued_by_prcm(listing.terms, changed):
            derivatives.append((listing.terms, for_prcm))
        if with_span and (span := tables.classes.get(name)):
            series = tuple(listing.series.values())
            for some, contracts in price_span(listing.terms, span, series, date):
                yield Priced(SPAN, some, contracts)
    if derivatives:
        series = tuple(each for _, changed in derivatives for each in changed)
        yield Priced(PRCM, series, _price_prcm(tuple(derivatives), date))


def _valued_by_prcm(terms: InstrumentClass, series: tuple[Series, ...]) -> tuple[Series, ...]:
    if not missing_for_prcm(terms, "call"):  # An option needs the most.
        return series
    kinds = {kind for kind in {each.kind for each in series} if not missing_for_prcm(terms, kind)}
    return tuple(each for each in series if each.kind in kinds)
