"""All positions and open orders, valued at the current market, with the ledger kept in step."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from calc.book.ledger import attribution, breakdown, usage, valuation
from calc.book.ledger.breakdown import AccountParts, ClassParts
from calc.book.ledger.catalogue import Catalogue, Listed
from calc.book.ledger.ledger import Ledger
from calc.book.ledger.open_orders import Key, OpenOrder, OrdersById
from calc.book.ledger.store import TALLIES, Full, Store, bit_of, copy_blocks, new_store, trimmed
from calc.book.ledger.totals import ClassUse
from calc.book.ledger.valuation import Held
from calc.book.rules import Rules
from calc.compiled import native
from calc.margin.holding import group_count, group_of
from calc.market.market import Market
from calc.money import Ints
from calc.records import Rows

Quantities = tuple[int, int, int]
"""Settled, today and cost."""

_Result = TypeVar("_Result")


class Portfolios:
    def __init__(self, ledger: Ledger, rules: Rules) -> None:
        self.ledger = ledger
        self.rules = rules
        self.catalogue = Catalogue(rules.searches_fills)
        self.store = new_store()
        self.prices_span = False
        """Only a book with a SPAN account spends any time on SPAN."""
        self.orders: dict[int, OrdersById] = {}
        """By account. An inner dictionary is replaced and never changed, so it can be shared."""
        self.unlisted: set[str] = set()
        """Series that a hold has outlasted, since a day opened while it waited."""
        self._sweep = native(valuation.sweep, is_long=True)
        self._load_positions = native(valuation.load_positions, is_long=True)
        self._change_position = native(valuation.change_position)
        self._read_position = native(valuation.read_position)
        self._list_positions = native(valuation.list_positions)
        self._count_use = native(usage.count_use)
        self._mark_held = native(valuation.mark_held)
        self._list_account_parts = native(breakdown.list_account_parts)
        self._list_class_parts = native(breakdown.list_class_parts)
        self._sum_by_class = native(attribution.sum_by_class)
        self._list_exposures = native(attribution.list_exposures)
        self._copy_blocks = native(copy_blocks)

    @property
    def market(self) -> Market:
        return self.catalogue.market

    def contract(self, account: int, series: str) -> Listed | None:
        return self.catalogue.by_series[self.ledger.pas.method[account]].get(series)

    def run(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Calls a compiled function that takes the totals, the store and the prices first."""
        while True:
            try:
                return function(self.ledger.totals, self.store, self.catalogue.prices, *arguments)
            except Full:
                self.take_store(self.store)

    def take_store(self, source: Store) -> None:
        """Copies this ledger's accounts' positions from it, into a store with room."""
        store, pas = new_store(*source.used[:TALLIES].tolist()), self.ledger.pas
        self._copy_blocks(source, store, pas.rows[: pas.size])
        self.store = trimmed(store)

    def position(self, account: int, contract: Listed) -> Quantities:
        return self.run(self._read_position, account, contract.row)

    def add_position(self, account: int, contract: Listed, added: Quantities) -> bool:
        """The caller answers for the size. Returns whether a limit needs review."""
        return self.run(
            self._change_position, account, contract.row, added, valuation.NO_ORDERS, True
        )

    def put_order(self, account: int, key: Key, order: OpenOrder | None) -> None:
        """Opens, changes or closes an order or a hold, with no check."""
        for times, each in ((-1, self.orders.get(account, {}).get(key)), (1, order)):
            if each:
                self._add_levels(account, each, times, revalues=True)
        self.note_order(account, key, order)

    def replace_orders(self, account: int, orders: OrdersById) -> None:
        """All at once, for an account that has some."""
        for times, each in ((-1, self.orders.pop(account)), (1, orders)):
            for key, order in each.items():
                self._add_levels(account, order, times, revalues=False)
                self._count_order(account, key, order, times)
        if orders:
            self.orders[account] = orders
        self.revalue(account)

    def change_order(self, account: int, key: Key | None, quantity: int, lent: int = 0) -> None:
        """Adds to an order's signed quantities, if it is still open."""
        if key and (order := self.orders.get(account, {}).get(key)):
            self.put_order(account, key, order.changed_by(quantity, lent))

    def note_order(self, account: int, key: Key, order: OpenOrder | None) -> None:
        """For a change that the store already has."""
        orders = self.orders[account].copy() if account in self.orders else {}
        if order:
            orders[key] = order
        else:
            if self.ledger.use_owners:  # An order is counted in as it is placed.
                self._count_order(account, key, orders[key], -1)
            del orders[key]
        if orders:
            self.orders[account] = orders
        else:
            del self.orders[account]

    def sweep(self, contracts: Ints) -> None:
        """After these contracts have been repriced."""
        if len(contracts):
            table, groups = self.catalogue.contracts, self._no_groups()
            methods, classes = (
                table.array(each)[contracts].tolist() for each in ("method", "class_row")
            )
            groups[[group_of(*each) for each in set(zip(methods, classes, strict=True))]] = True
            bits = int(np.bitwise_or.reduce(bit_of(contracts)))
            self.run(self._sweep, 0, self.ledger.pas.size, bits, groups)

    def revalue(self, account: int | None = None) -> None:
        """All the holdings of one account, or of every one."""
        self.run(self._sweep, *self._span_of(account), -1, self._no_groups() + 1)

    def load(self, catalogue: Catalogue, held: Rows[Held]) -> None:
        """Builds every derived figure anew, from these positions and the open orders."""
        self.catalogue, self.unlisted = catalogue, set()
        self.store = new_store(len(held), len(held), sum(map(len, self.orders.values())))
        self.ledger.clear_totals()
        self.run(self._load_positions, held)
        for account, orders in self.orders.items():
            for order in orders.values():
                self._add_levels(account, order, 1, revalues=False)
        self.revalue()
        self.recount_uses()

    def keep_use_of(self, owner: int) -> None:
        """Starts to keep the sums that controls on a whole participant need."""
        if owner not in self.ledger.use_owners:
            self.ledger.add_uses(
                owner, self.use_by_class(np.flatnonzero(self.ledger.owners("PA") == owner))
            )

    def recount_uses(self) -> None:
        """After the positions were loaded, or a class was listed."""
        for owner in self.ledger.take_use_owners():
            self.keep_use_of(owner)

    def use_by_class(self, accounts: Ints) -> Rows[ClassUse]:
        """The first row is for all classes together."""
        uses, class_rows = ClassUse.zeros(1 + len(self.market.listings)), self.catalogue.class_rows
        self.run(self._count_use, accounts, uses)
        counts = [0] * len(uses)
        for account in filter(self.orders.__contains__, accounts.tolist()):
            for key, order in self.orders[account].items():
                if key[0] == "order":
                    counts[1 + class_rows[self.market.class_of[order.series]]] += 1
        uses["open_orders"] = [sum(counts), *counts[1:]]
        return uses

    def count_orders(self, account: int, class_name: str | None) -> int:
        class_of = self.market.class_of
        return sum(
            key[0] == "order" and class_name in (None, class_of[order.series])
            for key, order in self.orders.get(account, {}).items()
        )

    def held(self, account: int | None = None) -> Rows[Held]:
        """The positions of one account, or of every one. Some may have nothing but orders."""
        where = self.ledger.totals, self.store, *self._span_of(account)
        held = Held.zeros(self._list_positions(*where, Held.zeros(0)))
        self._list_positions(*where, held)
        return held

    def held_series(self) -> set[str]:
        """Those in which any account has a position or an order."""
        is_held, names = np.zeros(self.catalogue.contracts.size, np.int64), self.catalogue.names
        self._mark_held(self.ledger.totals, self.store, self.ledger.pas.size, is_held)
        return {names[row] for row in np.flatnonzero(is_held).tolist()}

    def account_parts(self, accounts: Ints | None = None) -> Rows[AccountParts]:
        rows = np.arange(self.ledger.pas.size) if accounts is None else accounts
        parts = AccountParts.zeros(len(rows))
        self.run(self._list_account_parts, np.ascontiguousarray(rows, np.int64), parts)
        return parts

    def class_parts(self, account: int) -> Rows[ClassParts]:
        parts = ClassParts.zeros(len(self.held(account)))
        return parts[: self.run(self._list_class_parts, account, parts)]

    def exposure_by_class(self, accounts: Ints) -> Ints:
        """Of these accounts together, in the order in which the classes were listed."""
        count = len(self.market.listings)
        exposures = np.zeros(count, np.int64)
        self.run(self._sum_by_class, accounts, ClassParts.zeros(count), exposures)
        return exposures

    def position_exposures(self, account: int, classes: Rows[ClassParts]) -> Ints:
        """In the order of `held`. `classes` are the account's `class_parts`."""
        exposures = np.zeros(len(self.held(account)), np.int64)
        self.run(self._list_exposures, account, classes, exposures)
        return exposures

    def _add_levels(self, account: int, order: OpenOrder, times: int, revalues: bool) -> None:
        if (contract := self.contract(account, order.series)) is None:
            self.unlisted.add(order.series)
            return
        for level in order.levels():
            self.run(
                self._change_position, account, contract.row, (0, 0, 0), (times, *level), revalues
            )

    def _count_order(self, account: int, key: Key, order: OpenOrder, times: int) -> None:
        ledger, catalogue = self.ledger, self.catalogue
        start = ledger.participants.use_start[ledger.pas.participant[account]]
        if start and key[0] == "order":
            counts = ledger.uses.open_orders
            counts[start] += times
            counts[start + 1 + catalogue.class_rows[catalogue.market.class_of[order.series]]] += (
                times
            )

    def _no_groups(self) -> Ints:
        return np.zeros(group_count(len(self.market.listings)), np.int64)

    def _span_of(self, account: int | None) -> tuple[int, int]:
        return (0, self.ledger.pas.size) if account is None else (account, account + 1)
