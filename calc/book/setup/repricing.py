"""Moves the positions to a new market, or refuses it and stays with the old one."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from calc.book.ledger.catalogue import Catalogue
from calc.book.ledger.ledger import MAX_GROSS
from calc.book.ledger.open_orders import without
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.valuation import is_kept
from calc.book.setup.ending_orders import lapses
from calc.market.instruments import Series
from calc.market.market import Market
from calc.money import MICROS_PER_PLN, Ints
from calc.pricing.contracts import CASH, SPAN, too_valuable
from calc.pricing.market_prices import Changes, Priced, changes_between, everything, price
from schemas.refusals import Refused


class Overflow(Refused):
    """A market message refused for what this book holds, which other books may not."""

    market: Market | None = None
    """As it would have been."""


class _Sizes(NamedTuple):
    """What the checks for overflow need of a priced batch."""

    method: int
    series: tuple[Series, ...]
    ceilings: Ints


def adopt(portfolios: Portfolios, market: Market, series: str | None = None) -> None:
    """`series` is the only one that differs, if the caller knows that."""
    old = portfolios.market
    tables, old_tables = ((each.span.normal, each.span.withdrawn) for each in (market, old))
    # A hold that has outlasted its series takes room again if that gets a contract.
    may_relist = series in portfolios.unlisted or (portfolios.unlisted and tables != old_tables)
    if may_relist or _needs_new_catalogue(old, market, series):
        rebuild(portfolios, market)
    elif tables != old_tables:
        _reprice(portfolios, market, everything(market))
    else:
        _reprice(portfolios, market, changes_between(old, market, series))


def adopt_ticks(portfolios: Portfolios, market: Market) -> None:
    _reprice(portfolios, market, changes_between(portfolios.market, market), are_ticks=True)


def start_pricing_span(portfolios: Portfolios) -> None:
    portfolios.prices_span = True
    try:
        _reprice(portfolios, portfolios.market, everything(portfolios.market))
    except Refused as refusal:
        portfolios.prices_span = False
        raise Refused("method", refusal.cause) from None


def new_catalogue(portfolios: Portfolios, market: Market) -> Catalogue:
    catalogue = Catalogue(portfolios.rules.searches_fills)
    catalogue.contracts.reserve(2 * len(market.class_of))  # Under both methods
    sizes: list[_Sizes] = []

    def batches() -> Iterator[Priced]:
        for each in price(market, everything(market), portfolios.prices_span, are_ticks=False):
            sizes.append(_sizes_of(each))
            yield each

    catalogue.update(market, batches())
    _check_sizes(portfolios, market, sizes)
    return catalogue


def _needs_new_catalogue(old: Market, new: Market, series: str | None) -> bool:
    """Whether a contract may leave, change its class, or be marked in another way."""
    day = attrgetter("business_date", "mark_carried", "credit_carried_gains")
    if day(new) != day(old) or _rate_changes(old, new, series):
        return True
    return series in old.class_of and old.class_of[series] != new.class_of[series]


def _rate_changes(old: Market, new: Market, only: str | None = None) -> dict[str, float]:
    """By what factor each series' exchange rate has changed, where it has."""
    names: Iterable[str] = (
        [only]
        if only
        else (
            name
            for key, listing in old.listings.items()
            if listing.series is not new.listings[key].series
            for name in listing.series
        )
    )
    pairs = ((old.find(name), new.find(name)) for name in names)
    return {
        was.name: (now.exchange_rate or 1.0) / (was.exchange_rate or 1.0)
        for was, now in pairs
        if was and now and was.exchange_rate != now.exchange_rate
    }


def _reprice(
    portfolios: Portfolios, market: Market, changes: Changes, are_ticks: bool = False
) -> None:
    priced = list(price(market, changes, portfolios.prices_span, are_ticks))
    _check_sizes(portfolios, market, [_sizes_of(each) for each in priced])
    has_new_class = len(market.listings) != len(portfolios.market.listings)
    portfolios.sweep(portfolios.catalogue.update(market, priced, are_ticks))
    if has_new_class:
        portfolios.recount_uses()


def rebuild(portfolios: Portfolios, market: Market) -> None:
    """Flat and expired positions drop out."""
    old, new, held = portfolios.catalogue, new_catalogue(portfolios, market), portfolios.held()
    methods = old.contracts.array("method")
    if market.business_date != old.market.business_date:
        settles = methods[held["contract"]] != CASH
        held["settled"][settles] += held["today"][settles]
        held["today"][settles] = held["cost"][settles] = held["traded"][:] = 0
        portfolios.orders = {
            account: kept
            for account, orders in portfolios.orders.items()
            if (kept := without(orders, lambda order: bool(lapses(order, market))))
        }
    if changes := _rate_changes(old.market, market):
        # Today's trades keep their prices, which are in the other currency.
        factors = np.array([changes.get(name, 1.0) for name in old.names])[held["contract"]]
        held["cost"][factors != 1] = np.rint(held["cost"] * factors)[factors != 1]
    named = zip(methods.tolist(), old.names, strict=True)
    rows = np.array([new.row_of(method, name) for method, name in named], np.int64)
    held["contract"] = rows[held["contract"]]
    portfolios.load(new, held[is_kept(held) & (held["contract"] >= 0)])


def _sizes_of(priced: Priced) -> _Sizes:
    return _Sizes(priced.method, priced.series, priced.contracts["ceiling"].copy())


def _check_sizes(portfolios: Portfolios, market: Market, batches: list[_Sizes]) -> None:
    too_large = [
        (list(market.listings).index(series.class_name), each.method, series)
        for each in batches
        if not each.ceilings.all()
        for series in [each.series[int(each.ceilings.argmin())]]
    ]
    if too_large:
        _, method, series = min(too_large)
        # Not every book prices under SPAN.
        raise (Overflow if method == SPAN else Refused)(None, too_valuable(series).cause)
    _require_room(portfolios, market, batches)


def _require_room(portfolios: Portfolios, market: Market, batches: list[_Sizes]) -> None:
    """In floats, since the answer may be that integers would overflow."""
    catalogue, ledger = portfolios.catalogue, portfolios.ledger
    old, gross = catalogue.contracts.array("ceiling"), ledger.participants.array("gross") * 1.0
    repriced = [(catalogue.rows_of(each.method, each.series), each.ceilings) for each in batches]
    repriced = [(rows[rows >= 0], ceilings[rows >= 0]) for rows, ceilings in repriced]
    steepest = max(((each / old[rows]).max(initial=1) for rows, each in repriced), default=1)
    if gross.max(initial=0) * steepest <= MAX_GROSS:
        return

    new = old * 1.0
    for rows, ceilings in repriced:
        new[rows] = ceilings
    # A class counts if any of its ceilings rises. A series that leaves it counts as nothing there.
    class_names, class_rows = list(catalogue.class_rows), catalogue.contracts.array("class_row")
    listed = zip(catalogue.names, class_rows.tolist(), strict=True)
    new *= [market.class_of.get(name) == class_names[row] for name, row in listed]
    classes = class_rows * (CASH + 1) + catalogue.contracts.array("method")
    growth = (new - old) * np.isin(classes, classes[new > old])
    held = portfolios.held()
    sizes = np.abs(held["settled"]) + np.abs(held["today"]) + held["ordered"]
    owners = ledger.owners("PA")[held["account"]]
    gross += np.bincount(owners, sizes * growth[held["contract"]], len(gross))
    if (gross > MAX_GROSS).any():
        limit = MAX_GROSS // MICROS_PER_PLN
        raise Overflow(None, f"a participant's gross positions would pass {limit:,} PLN")
