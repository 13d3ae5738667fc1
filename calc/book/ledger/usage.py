"""What positions and orders add up to for the controls, in contracts and in grosz.

A participant's sums are kept current only once it has a control, so the others pay nothing.
"""

from typing import NamedTuple

from calc.book.ledger.store import Store
from calc.book.ledger.totals import ClassUse, ClearingAccount, Totals
from calc.compiled import compiled
from calc.margin.positions import Position, Prices
from calc.money import GROSZ, Ints, positive_part
from calc.records import Rows, block

# Round trips have no size limit, so one position's turnover stops here, above any bound.
MOST_TRADED = 2**48


class Sides(NamedTuple):
    """Of one position."""

    held: int
    buying: int
    selling: int
    ordered: int
    """What its open orders cost, in micros."""
    traded: int


NO_SIDES = Sides(0, 0, 0, 0, 0)


@compiled
def in_grosz(micros: int) -> int:
    return (abs(micros) + GROSZ // 2) // GROSZ


@compiled
def sides_of(store: Store, position: Position) -> Sides:
    buying = selling = ordered = 0
    for level in block(store.orders.levels, position.start, position.count):
        buying += positive_part(level.quantity)
        selling += positive_part(-level.quantity)
        ordered += level.cost
    return Sides(position.settled + position.today, buying, selling, ordered, position.traded)


@compiled
def use_of(sides: Sides) -> tuple[int, int, int]:
    """Long, short and value."""
    long, short = sides.held + sides.buying, sides.selling - sides.held
    return positive_part(long), positive_part(short), sides.traded + in_grosz(sides.ordered)


@compiled
def add_turnover(position: Position, grosz: int) -> None:
    """After a change of method, a reversal takes it from another position of the same series."""
    position.traded = max(min(position.traded + grosz, MOST_TRADED), -MOST_TRADED)


@compiled
def post_use(uses: Rows[ClassUse], start: int, class_row: int, before: Sides, after: Sides) -> None:
    """From `start` on, `uses` has a row for all classes together, and then one for each."""
    old, new, of_class = use_of(before), use_of(after), uses[start + 1 + class_row]
    of_class.long += new[0] - old[0]
    of_class.short += new[1] - old[1]
    of_class.value += new[2] - old[2]
    uses[start].value += new[2] - old[2]


@compiled
def use_of_account(
    store: Store, prices: Prices, pa: ClearingAccount, class_row: int
) -> tuple[int, int, int, int]:
    """Long, short and value in that class, and value in all."""
    long = short = value = whole = 0
    for holding in block(store.holdings, pa.start, pa.count):
        for position in block(store.positions, holding.start, holding.count):
            its = use_of(sides_of(store, position))
            whole += its[2]
            if prices.contracts[position.contract].class_row == class_row:
                long, short, value = long + its[0], short + its[1], value + its[2]
    return long, short, value, whole


def count_use(
    totals: Totals, store: Store, prices: Prices, accounts: Ints, uses: Rows[ClassUse]
) -> None:
    for account in accounts:
        pa = totals.pas[account]
        for holding in block(store.holdings, pa.start, pa.count):
            for position in block(store.positions, holding.start, holding.count):
                class_row = prices.contracts[position.contract].class_row
                post_use(uses, 0, class_row, NO_SIDES, sides_of(store, position))
