"""Values a holding: the positions of one account that are margined together.

Under PRCM that is one class. All of an account's SPAN positions are one holding, and so are all
its shares and bonds. Trades, orders, sweeps and questions of what if all come through here: the
positions are added up in a `Tally`, and the holding's figures follow from that.
"""

from typing import NamedTuple

from calc.compiled import compiled, separate
from calc.margin import across_classes, fill_search, prcm
from calc.margin.marks import exposure_of, marks_of
from calc.margin.positions import (
    Orders,
    Parameters,
    Position,
    Prices,
    Room,
    Tally,
    has_intraday_rate,
)
from calc.money import Ints
from calc.pricing.contracts import AMOUNT_COUNT, CASH, PRCM, Contract
from calc.records import Rows, block


class Figures(NamedTuple):
    """The first four count the room that open orders hold. The last three are that room."""

    margin: int
    exposure: int
    settlement: int
    gross: int
    """A bound on all the others, from which overflow is foreseen."""
    held_margin: int
    held_exposure: int
    held_settlement: int


NOTHING = Figures(0, 0, 0, 0, 0, 0, 0)
_Total = tuple[int, int, int, int]
"""The first four fields of a `Tally`. They add up faster outside it."""


@compiled
def plus(first: Figures, times: int, second: Figures) -> Figures:
    return Figures(
        first.margin + times * second.margin,
        first.exposure + times * second.exposure,
        first.settlement + times * second.settlement,
        first.gross + times * second.gross,
        first.held_margin + times * second.held_margin,
        first.held_exposure + times * second.held_exposure,
        first.held_settlement + times * second.held_settlement,
    )


@compiled
def group_of(method: int, class_row: int) -> int:
    """Contracts of one group go in one holding."""
    return group_count(class_row) if method == PRCM else method


@compiled
def group_count(class_count: int) -> int:
    return CASH + 1 + class_count


@compiled
def gross_of(ceiling: int, settled: int, today: int, cost: int) -> int:
    return (abs(settled) + abs(today)) * ceiling + abs(cost)


@compiled
def count_holding(
    tally: Tally, prices: Prices, orders: Orders, positions: Rows[Position], may_be_intraday: int
) -> None:
    # Most holdings are one position without orders, whose worst scenario is its contract's.
    has_sums = len(positions) != 1 or positions[0].count > 0
    intraday, total = has_intraday_rate(positions, may_be_intraday), (0, 0, 0, 0)
    if has_sums:
        for index in range(AMOUNT_COUNT):
            tally.sums[index] = 0
    for position in positions:
        total = _add(total, tally.sums, has_sums, 1, prices, orders, position, intraday)
    tally.beside_margin, tally.settlement, tally.gross, tally.level_count = total
    tally.intraday, tally.has_sums = intraday, has_sums


@compiled
def count_position(
    tally: Tally, times: int, prices: Prices, orders: Orders, position: Position
) -> None:
    """`times` is 1, or -1 to take it out."""
    total = tally.beside_margin, tally.settlement, tally.gross, tally.level_count
    total = _add(total, tally.sums, True, times, prices, orders, position, tally.intraday)
    tally.beside_margin, tally.settlement, tally.gross, tally.level_count = total


@compiled
def _add(
    total: _Total,
    sums: Ints,
    has_sums: bool,
    times: int,
    prices: Prices,
    orders: Orders,
    position: Position,
    intraday: int,
) -> _Total:
    contract = prices.contracts[position.contract]
    settled, today, cost = position.settled, position.today, position.cost
    marks = marks_of(contract, settled, today, cost, prices.mark_carried)
    gross = gross_of(contract.ceiling, settled, today, cost)
    if position.count:
        for level in block(orders.levels, position.start, position.count):
            gross += gross_of(contract.ceiling, 0, level.quantity, level.cost)
    if has_sums and contract.method == PRCM:
        prcm.add_position(sums, times, contract, intraday, settled, today)
    return (
        total[0] + times * exposure_of(marks),
        total[1] + times * marks.settlement,
        total[2] + times * gross,
        total[3] + times * position.count,
    )


@compiled
def figures_of(
    tally: Tally,
    prices: Prices,
    orders: Orders,
    positions: Rows[Position],
    group: int,
    may_be_intraday: int,
) -> Figures:
    room = 0, 0, 0
    if group <= CASH and len(positions):
        margin, room = _across_classes(
            prices.parameters,
            prices.contracts,
            prices.mark_carried,
            orders,
            positions,
            may_be_intraday,
            tally.level_count > 0,
        )
    elif tally.has_sums:
        margin = prcm.margin_of(tally.sums)
        if tally.level_count:
            room = prcm.room(tally, prices, orders, positions)
    else:
        margin = prcm.margin_of_one(prices.contracts[positions[0].contract], positions[0], tally)
    held_margin, held_exposure, held_settlement = room[0], room[1], room[0] - room[2]
    return Figures(
        margin + held_margin,
        margin + tally.beside_margin + held_exposure,
        tally.settlement + held_settlement,
        tally.gross,
        held_margin,
        held_exposure,
        held_settlement,
    )


@separate
def _across_classes(
    parameters: Parameters,
    contracts: Rows[Contract],
    mark_carried: bool,
    orders: Orders,
    positions: Rows[Position],
    may_be_intraday: int,
    has_orders: bool,
) -> tuple[int, Room]:
    classes = across_classes.add_up(contracts, positions, may_be_intraday)
    margin, _ = across_classes.margin_and_credits(parameters, classes)
    if not has_orders:
        return margin, (0, 0, 0)
    return margin, fill_search.room(
        parameters, contracts, mark_carried, orders, positions, classes, margin
    )
