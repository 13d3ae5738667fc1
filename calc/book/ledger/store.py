"""Where positions are kept: an account has holdings, which have positions, which have orders.

Each owner's rows are one block of a table. A block that outgrows its place moves to the table's
end. When a table is `Full`, all blocks are copied to a new store, which closes the gaps.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from calc.book.ledger.totals import ClearingAccount
from calc.compiled import compiled
from calc.margin.fills import OTHER_CORNERS
from calc.margin.holding import group_of
from calc.margin.positions import Fill, Orders, Owner, Position, PriceLevel, Tally
from calc.money import Ints, Whole
from calc.pricing.contracts import Contract
from calc.records import Index, Record, Rows, block

HOLDINGS, POSITIONS, LEVELS, TALLIES, TABLE_COUNT = range(5)
# A holding with this many positions keeps its tally, so that a trade need not add them all up.
WIDE = 16
NONE = 0
"""Each table's first row is no one's."""

_Row = TypeVar("_Row", bound=Record)


class Full(Exception):
    """Raised before any quantity has changed, so the call can be made again."""


class Holding(Owner):
    """Its block is its positions, by class and contract. It has the `Figures` last posted."""

    group: Index
    tally: Index
    """The row of its own, if it has one. Other holdings take turns at the first."""
    margin: int
    exposure: int
    settlement: int
    gross: int
    held_margin: int
    held_exposure: int
    held_settlement: int


class Store(NamedTuple):
    holdings: Rows[Holding]
    positions: Rows[Position]
    orders: Orders
    tallies: Rows[Tally]
    used: Ints
    """By table, how many rows are taken."""


def new_store(holdings: int = 0, positions: int = 0, levels: int = 0) -> Store:
    """For that many rows, with room for even the largest block to move. Unused pages are free."""
    holdings, positions, levels = _with_room(holdings, positions, levels)
    orders = Orders(PriceLevel.zeros(levels), Fill.zeros(levels + OTHER_CORNERS))
    tallies, used = Tally.zeros(positions // WIDE), np.ones(TABLE_COUNT, np.int64)
    return Store(Holding.zeros(holdings), Position.zeros(positions), orders, tallies, used)


def trimmed(store: Store) -> Store:
    """With only as much room as a new store for what it holds."""
    holdings, positions, levels = _with_room(*store.used[:TALLIES].tolist())
    orders = store.orders._replace(levels=store.orders.levels[:levels])
    return store._replace(
        holdings=store.holdings[:holdings], positions=store.positions[:positions], orders=orders
    )


def _with_room(holdings: int, positions: int, levels: int) -> list[int]:
    """Orders come and go all day, so they get room in proportion to the positions too."""
    return [rows * 5 // 2 + 256 for rows in (holdings, positions, levels + positions // 4)]


@compiled
def bit_of(contract_row: Whole) -> Whole:
    return 1 << contract_row % 63


@compiled
def find_position(
    store: Store, contracts: Rows[Contract], pa: ClearingAccount, contract_row: int
) -> tuple[int, int, bool]:
    """The holding's row or `NONE`, the position's place in its block, and whether it is there."""
    contract = contracts[contract_row]
    for row in range(pa.start, pa.start + pa.count):
        if store.holdings[row].group == group_of(contract.method, contract.class_row):
            positions = block(store.positions, store.holdings[row].start, store.holdings[row].count)
            low, high = 0, len(positions)
            while low < high:
                middle = (low + high) // 2
                other = positions[middle].contract
                if other == contract_row:
                    return row, middle, True
                if (contracts[other].class_row, other) < (contract.class_row, contract_row):
                    low = middle + 1
                else:
                    high = middle
            return row, low, False
    return NONE, 0, False


@compiled
def open_position(
    store: Store, contracts: Rows[Contract], pa: ClearingAccount, contract_row: int
) -> tuple[int, int]:
    """The rows of the holding and the position, which are made if need be."""
    holding_row, place, is_there = find_position(store, contracts, pa, contract_row)
    if holding_row == NONE:
        holding_row = _insert(store.holdings, store.used, HOLDINGS, pa, pa.count)
        contract = contracts[contract_row]
        store.holdings[holding_row].group = group_of(contract.method, contract.class_row)
    holding = store.holdings[holding_row]
    if not is_there:
        row = _insert(store.positions, store.used, POSITIONS, holding, place)
        store.positions[row].contract = contract_row
        pa.contract_bits |= bit_of(contract_row)
    return holding_row, holding.start + place


@compiled
def close_if_flat(store: Store, pa: ClearingAccount, holding_row: int, position_row: int) -> None:
    holding, position = store.holdings[holding_row], store.positions[position_row]
    if not (
        position.settled or position.today or position.cost or position.count or position.traded
    ):
        _remove(store.positions, holding, position_row)
        if not holding.count:
            _remove(store.holdings, pa, holding_row)


@compiled
def tally_row(store: Store, holding: Holding) -> int:
    """A wide holding that has none gets one, which must then be counted."""
    if holding.count >= WIDE and not holding.tally and store.used[TALLIES] < len(store.tallies):
        holding.tally = store.used[TALLIES]
        store.used[TALLIES] += 1
    return holding.tally


@compiled
def add_orders(
    store: Store, position: Position, times: int, quantity: int, limit_value: int, value: int
) -> None:
    """`times` is 1, or -1 to take them away. `value` is one contract as it would be booked."""
    levels, row = store.orders.levels, position.start
    end, key = row + position.count, (quantity > 0, limit_value)
    while row < end and (levels[row].quantity > 0, levels[row].limit_value) > key:
        row += 1
    if row == end or (levels[row].quantity > 0, levels[row].limit_value) != key:
        row = _insert(levels, store.used, LEVELS, position, row - position.start)
        levels[row].limit_value = limit_value
    levels[row].quantity += times * quantity
    levels[row].cost += times * abs(quantity) * value
    if not levels[row].quantity:
        _remove(levels, position, row)


def copy_blocks(source: Store, target: Store, pas: Rows[ClearingAccount]) -> None:
    """Afterwards these accounts' blocks are those in `target`."""
    for pa in pas:
        _move(source.holdings, target.holdings, target.used, HOLDINGS, pa)
        for holding in block(target.holdings, pa.start, pa.count):
            holding.tally = NONE
            _move(source.positions, target.positions, target.used, POSITIONS, holding)
            for position in block(target.positions, holding.start, holding.count):
                _move(source.orders.levels, target.orders.levels, target.used, LEVELS, position)


@compiled
def _insert(rows: Rows[_Row], used: Ints, table: int, owner: Owner, place: int) -> int:
    """Makes a blank row at that place in the owner's block."""
    if owner.count == owner.capacity:
        is_last = owner.start + owner.capacity == used[table]
        growth = 1 if is_last else owner.count + owner.count // 2 + 1
        if used[table] + growth > len(rows):
            raise Full
        if is_last:
            owner.capacity += 1
            used[table] += 1
        else:
            owner.capacity = growth
            _move(rows, rows, used, table, owner)
    for row in range(owner.start + owner.count, owner.start + place, -1):
        rows[row] = rows[row - 1]
    rows[owner.start + place] = rows[NONE]
    owner.count += 1
    return owner.start + place


@compiled
def _remove(rows: Rows[_Row], owner: Owner, row: int) -> None:
    owner.count -= 1
    for later in range(row, owner.start + owner.count):
        rows[later] = rows[later + 1]


@compiled
def _move(source: Rows[_Row], target: Rows[_Row], used: Ints, table: int, owner: Owner) -> None:
    for index in range(owner.count):
        target[used[table] + index] = source[owner.start + index]
    owner.start = used[table]
    used[table] += owner.capacity
