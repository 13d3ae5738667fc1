"""The market's contracts at their current prices, by name and by row."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from calc.book.ledger.table import Table
from calc.margin.marks import LOSSES_ONLY, MARKED, UNMARKED
from calc.margin.parameters import lay_out
from calc.margin.positions import Prices, Workspace
from calc.market.instruments import Series
from calc.market.market import Market
from calc.money import MICROS_PER_PLN, Ints
from calc.pricing.contracts import CASH, PRCM, SPAN, Contract
from calc.pricing.market_prices import Priced
from calc.records import as_bytes


class Listed(Struct, frozen=True, gc=False):
    """What Python needs of a contract."""

    row: int
    micros_per_point: float
    is_option: bool
    is_security: bool
    has_premium: bool
    is_tradable: bool


class Catalogue:
    """Contracts are only added. A market that has lost some needs a new catalogue."""

    def __init__(self, searches_fills: bool) -> None:
        self.market = Market()
        self.contracts = Table(Contract)
        self.names: list[str] = []
        """Each contract's series."""
        self.by_series: tuple[dict[str, Listed], ...] = {}, {}
        """For accounts under PRCM, and under SPAN. Shares and bonds are in both."""
        self.class_rows: dict[str, int] = {}
        parameters = lay_out(self.market.span.normal, {}, searches_fills)
        self.prices = Prices(self.contracts.rows, MARKED, parameters, Workspace.zeros(1))

    def copy(self) -> "Catalogue":
        copy = Catalogue(self.prices.parameters.searches_fills)
        copy.market, copy.names, copy.class_rows = self.market, list(self.names), self.class_rows
        copy.by_series = tuple(dict(each) for each in self.by_series)
        copy.contracts.copy_from(self.contracts, slice(None))
        copy.prices = self.prices._replace(
            contracts=copy.contracts.rows, workspace=copy.prices.workspace
        )
        return copy

    def row_of(self, method: int, series: str) -> int:
        """-1 for a contract that is not here."""
        listed = self.by_series[method == SPAN].get(series)
        return listed.row if listed else -1

    def rows_of(self, method: int, series: Iterable[Series]) -> Ints:
        known = self.by_series[method == SPAN]
        return np.array([known[each.name].row if each.name in known else -1 for each in series])

    def update(self, market: Market, batches: Iterable[Priced], are_ticks: bool = False) -> Ints:
        """Returns the rows that were repriced, without those that are new."""
        old, self.market, parameters = self.market, market, self.prices.parameters
        if len(market.listings) != len(old.listings) or market.span.normal is not old.span.normal:
            self.class_rows = {name: row for row, name in enumerate(market.listings)}
            parameters = lay_out(market.span.normal, self.class_rows, parameters.searches_fills)
        repriced = [np.zeros(0, np.int64)]
        for priced in batches:
            rows = self.rows_of(priced.method, priced.series)
            repriced.append(rows[rows >= 0])
            if not are_ticks:
                pairs = zip(priced.series, rows.tolist(), strict=True)
                rows[:] = [self._list(priced.method, each, row) for each, row in pairs]
            # As bytes, since NumPy would otherwise copy field by field.
            as_bytes(self.contracts.rows)[rows] = as_bytes(priced.contracts)
            class_rows = [self.class_rows[each.class_name] for each in priced.series]
            self.contracts.rows["class_row"][rows] = class_rows
        workspace = self.prices.workspace
        marked = MARKED if market.credit_carried_gains else LOSSES_ONLY
        mark_carried = marked if market.mark_carried else UNMARKED
        self.prices = Prices(self.contracts.rows, mark_carried, parameters, workspace)
        return np.concatenate(repriced)

    def use_search(self, searches_fills: bool) -> None:
        parameters = self.prices.parameters._replace(searches_fills=searches_fills)
        self.prices = self.prices._replace(parameters=parameters)

    def _list(self, method: int, series: Series, row: int) -> int:
        if row < 0:
            row = self.contracts.add_rows()
            self.names.append(series.name)
        is_withdrawn = series.is_withdrawn or series.class_name in self.market.span.withdrawn
        has_parameters = method == PRCM or not is_withdrawn
        listed = Listed(
            row,
            series.point_value * MICROS_PER_PLN,
            series.is_option,
            series.is_security,
            has_premium=series.is_option or series.kind == "unit",
            is_tradable=has_parameters and not series.days_in_delivery,
        )
        for of_account in (PRCM, SPAN) if method == CASH else (method,):
            self.by_series[of_account][series.name] = listed
        return row
