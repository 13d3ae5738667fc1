"""Keeps the totals equal to the holdings' figures, as positions, orders and prices change.

Nothing is adjusted by hand: a holding is valued anew, and the difference is posted.
"""

import numpy as np

from calc.book.ledger.store import (
    Holding,
    Store,
    add_orders,
    close_if_flat,
    find_position,
    open_position,
    tally_row,
)
from calc.book.ledger.totals import ClearingAccount, Totals, needs_review, post_with_uncredited
from calc.book.ledger.usage import NO_SIDES, post_use, sides_of
from calc.compiled import compiled
from calc.margin.holding import (
    NOTHING,
    Figures,
    count_holding,
    count_position,
    figures_of,
    figures_of_lone,
    is_lone,
    plus,
)
from calc.margin.marks import LOSSES_ONLY, marks_of, uncredited
from calc.margin.positions import Position, Prices
from calc.money import Ints
from calc.records import Record, Rows, Small, block

OrderChange = tuple[int, int, int, int]
"""The last four arguments of `add_orders`."""
NO_ORDERS = 0, 0, 0, 0


class Held(Record):
    """A position, outside the store."""

    account: Small
    contract: Small
    settled: int
    today: int
    cost: int
    ordered: int
    """The sizes of its open orders."""
    traded: int


def is_kept(held: Rows[Held]) -> np.ndarray:
    """Whether each has anything to store. Orders are stored by themselves."""
    return np.asarray(is_open(held) | (held["traded"] != 0))


def is_open(held: Rows[Held]) -> np.ndarray:
    """Whether each has more than orders."""
    return np.asarray((held["settled"] | held["today"] | held["cost"]) != 0)


@compiled
def change_of(
    store: Store, prices: Prices, pa: ClearingAccount, holding: Holding, recounts: bool
) -> Figures:
    """How the holding's figures now differ from those last posted.

    A tally of its own is taken to be current, unless this `recounts`.
    """
    positions = block(store.positions, holding.start, holding.count)
    if is_lone(positions, holding.group) and not holding.tally:
        return plus(figures_of_lone(prices, positions, pa.intraday), -1, _posted(holding))
    recounts = recounts or not holding.tally
    tally = store.tallies[tally_row(store, holding)]
    if recounts:
        count_holding(tally, prices, store.orders, positions, pa.intraday)
    now = figures_of(tally, prices, store.orders, positions, holding.group, pa.intraday)
    return plus(now, -1, _posted(holding))


@compiled
def change_of_uncredited(store: Store, prices: Prices, pa: ClearingAccount) -> int:
    """The floor under `carried_mtm` is the account's, so no one holding can know it."""
    if prices.mark_carried != LOSSES_ONLY:
        return 0
    carried = 0
    for holding in block(store.holdings, pa.start, pa.count):
        for each in block(store.positions, holding.start, holding.count):
            contract = prices.contracts[each.contract]
            carried += marks_of(contract, each.settled, each.today, 0, LOSSES_ONLY).carried_mtm
    return uncredited(carried) - pa.uncredited


@compiled
def add_to_position(
    store: Store,
    prices: Prices,
    holding: Holding,
    position: Position,
    traded: tuple[int, int],
    orders: OrderChange,
) -> None:
    """Adds to today's quantity and cost, and to its orders. Keeps the holding's tally current."""
    tally, (times, quantity, limit_value, value) = store.tallies[holding.tally], orders
    if holding.tally:
        count_position(tally, -1, prices, store.orders, position)
    if quantity:
        add_orders(store, position, times, quantity, limit_value, value)
    position.today += traded[0]
    position.cost += traded[1]
    if holding.tally:
        count_position(tally, 1, prices, store.orders, position)


@compiled
def note_posted(holding: Holding, change: Figures) -> None:
    holding.margin += change.margin
    holding.exposure += change.exposure
    holding.settlement += change.settlement
    holding.gross += change.gross
    holding.held_margin += change.held_margin
    holding.held_exposure += change.held_exposure
    holding.held_settlement += change.held_settlement


def sweep(
    totals: Totals, store: Store, prices: Prices, start: int, end: int, bits: int, groups: Ints
) -> None:
    """Values anew the holdings in the groups marked, of the accounts that have any of `bits`."""
    for account in range(start, end):
        pa = totals.pas[account]
        if pa.contract_bits & bits:
            of_account = NOTHING
            for holding in block(store.holdings, pa.start, pa.count):
                if groups[holding.group]:
                    change = change_of(store, prices, pa, holding, True)
                    note_posted(holding, change)
                    of_account = plus(of_account, 1, change)
            post_with_uncredited(
                totals, account, of_account, change_of_uncredited(store, prices, pa)
            )


def change_position(
    totals: Totals,
    store: Store,
    prices: Prices,
    account: int,
    contract_row: int,
    added: tuple[int, int, int],
    orders: OrderChange,
    revalues: bool,
) -> bool:
    """Adds to settled, today and cost, and to its orders.

    Checks nothing. Returns whether a limit needs review.
    """
    pa = totals.pas[account]
    holding_row, position_row = open_position(store, prices.contracts, pa, contract_row)
    holding, position = store.holdings[holding_row], store.positions[position_row]
    use_start = totals.participants[pa.participant].use_start
    before = sides_of(store, position) if use_start else NO_SIDES
    add_to_position(store, prices, holding, position, added[1:], orders)
    position.settled += added[0]
    if use_start:
        class_row = prices.contracts[contract_row].class_row
        post_use(totals.uses, use_start, class_row, before, sides_of(store, position))
    if revalues:
        change = change_of(store, prices, pa, holding, added[0] != 0)
        note_posted(holding, change)
        post_with_uncredited(totals, account, change, change_of_uncredited(store, prices, pa))
        close_if_flat(store, pa, holding_row, position_row)
    return needs_review(totals, account)


def read_position(
    totals: Totals, store: Store, prices: Prices, account: int, contract_row: int
) -> tuple[int, int, int]:
    """Settled, today and cost."""
    row, place, is_there = find_position(store, prices.contracts, totals.pas[account], contract_row)
    if not is_there:
        return 0, 0, 0
    position = store.positions[store.holdings[row].start + place]
    return position.settled, position.today, position.cost


def load_positions(totals: Totals, store: Store, prices: Prices, held: Rows[Held]) -> None:
    """A sweep must follow."""
    for each in held:
        _, row = open_position(store, prices.contracts, totals.pas[each.account], each.contract)
        position = store.positions[row]
        position.settled, position.today, position.cost = each.settled, each.today, each.cost
        position.traded = each.traded


def list_positions(totals: Totals, store: Store, start: int, end: int, held: Rows[Held]) -> int:
    """Of these accounts. Returns how many there are, even if `held` has no room for them."""
    count = 0
    for account in range(start, end):
        for holding in block(store.holdings, totals.pas[account].start, totals.pas[account].count):
            if count + holding.count <= len(held):
                for index, position in enumerate(
                    block(store.positions, holding.start, holding.count)
                ):
                    each = held[count + index]
                    each.account, each.contract = account, position.contract
                    each.settled, each.today = position.settled, position.today
                    each.cost, each.traded = position.cost, position.traded
                    for level in block(store.orders.levels, position.start, position.count):
                        each.ordered += abs(level.quantity)
            count += holding.count
    return count


def mark_held(totals: Totals, store: Store, account_count: int, is_held: Ints) -> None:
    """By contract. A position that was closed today has a cost, but no price can move it."""
    for pa in totals.pas[:account_count]:
        for holding in block(store.holdings, pa.start, pa.count):
            for position in block(store.positions, holding.start, holding.count):
                if position.settled + position.today or position.count:
                    is_held[position.contract] = 1


@compiled
def _posted(holding: Holding) -> Figures:
    return Figures(
        holding.margin,
        holding.exposure,
        holding.settlement,
        holding.gross,
        holding.held_margin,
        holding.held_exposure,
        holding.held_settlement,
    )
