"""All positions, valued at the current market, with the ledger's totals kept in step."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import astuple, replace

from calc.book.cash_method import CashMethod
from calc.book.ledger import MAX_GROSS, METHODS, Ledger
from calc.book.market import Market
from calc.book.method import Method
from calc.book.pending import Pending
from calc.book.positions import PositionArrays
from calc.book.prcm_method import PrcmMethod
from calc.book.price_cache import price_once
from calc.book.sheet import Contract, Sheet
from calc.book.span_method import SpanMethod
from calc.contracts import ContractTable
from calc.money import MICROS_PER_PLN, Ints
from schemas.refusals import Refused

SheetKey = tuple[str, str]
"""A method's name and a class's."""


class Overflow(Refused):
    """A market message refused for what this book holds, which other books may not."""

    market: Market | None = None
    """As it would have been."""


class Portfolios:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.market = Market()
        self.methods: dict[str, Method] = {
            kind.name: kind(ledger) for kind in (PrcmMethod, SpanMethod, CashMethod)
        }
        self.prices_span = False
        """Only a book with a SPAN account spends any time on SPAN."""
        self.contracts: tuple[dict[str, Contract], ...] = tuple({} for _ in METHODS)
        """By an account's method, then series."""
        self.pending = Pending(ledger, self.methods.values(), self.contract)

    @property
    def sheets(self) -> dict[SheetKey, Sheet]:
        return {
            (method.name, name): sheet
            for method in self.methods.values()
            for name, sheet in method.sheets.items()
        }

    def contract(self, account: int, series: str) -> Contract | None:
        return self.contracts[self.ledger.pas.method[account]].get(series)

    def margins(self) -> Ints:
        """By account."""
        margins = np.zeros(self.ledger.pas.size, np.int64)
        for method in self.methods.values():
            method.add_margins(margins)
        return margins

    def adopt(self, market: Market) -> None:
        """Moves to a new market, or raises `Refused` and stays with the old one."""
        old = self.market
        if _regroups(old, market):
            tables = self._price(market, market.listings)
            if market.business_date != old.business_date:
                self.pending.end_day()
            self.load(market, self._regrouped(market), tables)
        elif (market.span.normal, market.span.withdrawn) != (old.span.normal, old.span.withdrawn):
            self._reprice(market, market.listings)
        else:
            self._reprice(market, _changed_classes(old, market))

    def adopt_prices(self, market: Market) -> None:
        """The same for a market that differs only by ticks, so that its contracts can be kept."""
        tables = self._price(market, _changed_classes(self.market, market))
        self.market = market
        for (method, name), table in tables.items():
            sheet = self.methods[method].sheets[name]
            sheet.reprice(table, market.mark_carried)
            for each, line in zip(sheet.contracts, table.lines, strict=True):
                each.value, each.reference, each.price_band, each.ceiling = line
        if tables:
            self._total()

    def start_pricing_span(self) -> None:
        self.prices_span = True
        try:
            self._reprice(self.market, self.market.listings)
        except Refused as refusal:
            self.prices_span = False
            raise Refused("method", refusal.cause) from None

    def load(
        self,
        market: Market,
        held: dict[SheetKey, PositionArrays],
        tables: dict[SheetKey, ContractTable] | None = None,
    ) -> None:
        """Builds every derived figure from nothing."""
        tables = tables or self._price(market, market.listings)
        self.market = market
        self.contracts = tuple({} for _ in METHODS)
        self.ledger.clear_totals()
        self.pending.rooms, self.pending.mark_carried = {}, market.mark_carried
        for method in self.methods.values():
            method.reset()
        for key, table in tables.items():
            sheet = self._open_sheet(key, table)
            if key in held and len(held[key].account):
                sheet.load(held[key], market.mark_carried)
            self._index(key[0], sheet)
        self._total()

    def _reprice(self, market: Market, classes: Iterable[str]) -> None:
        tables = self._price(market, classes)
        self.market = market
        for key, table in tables.items():
            if sheet := self.methods[key[0]].sheets.get(key[1]):
                sheet.reprice(table, market.mark_carried)
            else:
                sheet = self._open_sheet(key, table)
            self._index(key[0], sheet)
        if tables:
            self._total()

    def _open_sheet(self, key: SheetKey, table: ContractTable) -> Sheet:
        method, name = self.methods[key[0]], key[1]
        sheets = method.sheets | {name: method.new_sheet(name, table)}
        # Pooled classes are added as floats, so their order must not depend on history.
        method.sheets = {each: sheets[each] for each in self.market.listings if each in sheets}
        return sheets[name]

    def _total(self) -> None:
        for method in self.methods.values():
            method.total(self.market)
        self.pending.sweep()
        self.ledger.total()

    def _price(self, market: Market, classes: Iterable[str]) -> dict[SheetKey, ContractTable]:
        tables = {}
        for name in classes:
            for method in self.methods.values():
                is_optional = isinstance(method, SpanMethod)
                if (is_optional and not self.prices_span) or not method.covers(market, name):
                    continue
                try:
                    tables[method.name, name] = price_once(method, market, market.listings[name])
                except Refused as refusal:
                    raise (Overflow if is_optional else Refused)(None, refusal.cause) from None
        self._check_room(market, tables)
        return tables

    def _check_room(self, market: Market, tables: dict[SheetKey, ContractTable]) -> None:
        participants = self.ledger.participants
        gross = participants.array(participants.gross).astype(float)
        for (method, name), table in tables.items():
            if sheet := self.methods[method].sheets.get(name):
                # A series that leaves the class has column -1, and so takes the 0 appended here.
                ceiling = np.append(table.ceiling, 0)[self._columns(name, market, name)]
                if (ceiling > sheet.table.ceiling).any():
                    growth = (ceiling - sheet.table.ceiling).astype(float)
                    gross += sheet.gross_growth(growth) + self.pending.gross_growth(sheet, growth)
        if (gross > MAX_GROSS).any():
            limit = MAX_GROSS // MICROS_PER_PLN
            raise Overflow(None, f"a participant's gross positions would pass {limit:,} PLN")

    def _columns(self, old_class: str, market: Market, new_class: str) -> Ints:
        """Where each of a class's present series stands in a class of `market`; -1 if not in it."""
        old = self.market.listings[old_class].series
        if market.class_of is self.market.class_of and old_class == new_class:
            return np.arange(len(old))
        columns = {name: column for column, name in enumerate(market.listings[new_class].series)}
        return np.array([columns.get(name, -1) for name in old], dtype=np.int64)

    def _regrouped(self, market: Market) -> dict[SheetKey, PositionArrays]:
        """The positions as `market` lists their series. Flat and expired ones drop out."""
        groups: dict[SheetKey, list[PositionArrays]] = {}
        for (method, old_class), sheet in self.sheets.items():
            held = sheet.arrays()
            if market.business_date != self.market.business_date and method != CashMethod.name:
                nothing = np.zeros_like(held.today)
                held = replace(held, settled=held.settled + held.today, today=nothing, cost=nothing)
            is_open = (held.settled != 0) | (held.today != 0) | (held.cost != 0)
            series = self.market.listings[old_class].series
            for new_class in dict.fromkeys(filter(None, map(market.class_of.get, series))):
                column = self._columns(old_class, market, new_class)[held.column]
                part = replace(held, column=column).where(is_open & (column >= 0))
                groups.setdefault((method, new_class), []).append(part)
        return {
            key: PositionArrays(*map(np.concatenate, zip(*map(astuple, parts), strict=True)))
            for key, parts in groups.items()
        }

    def _index(self, method: str, sheet: Sheet) -> None:
        table, listing = sheet.table, self.market.listings[sheet.class_name]
        has_parameters = (
            method == PrcmMethod.name or sheet.class_name not in self.market.span.withdrawn
        )
        sheet.contracts = [
            Contract(
                sheet,
                column,
                series.multiplier * MICROS_PER_PLN,
                series.is_option,
                series.is_security,
                has_parameters and not series.days_in_delivery,
                int(series.kind == "future"),
                *line,
            )
            for column, (series, line) in enumerate(
                zip(listing.series.values(), table.lines, strict=True)
            )
        ]
        for name, by_series in zip(METHODS, self.contracts, strict=True):
            if method in (name, CashMethod.name):
                by_series.update(zip(listing.series, sheet.contracts, strict=True))


def _changed_classes(old: Market, new: Market) -> list[str]:
    return [name for name, listing in new.listings.items() if listing is not old.listings.get(name)]


def _regroups(old: Market, new: Market) -> bool:
    """Whether the sheets must be built anew, and not only repriced."""
    return (
        (new.business_date, new.mark_carried) != (old.business_date, old.mark_carried)
        or (new.class_of is not old.class_of and not old.class_of.items() <= new.class_of.items())
        # An empty class that becomes a cash class leaves the other methods.
        or (
            new.span is not old.span
            and any(
                name in old.listings and name not in old.span.normal.cash_classes
                for name in new.span.normal.cash_classes
            )
        )
    )
