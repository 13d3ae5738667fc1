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
NO_ROOM = 0, 0, 0
_Amounts = tuple[int, int, int]
"""Exposure beside the margin, settlement, and gross."""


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
    tally.beside_margin = tally.settlement = tally.gross = tally.level_count = 0
    tally.intraday = has_intraday_rate(positions, may_be_intraday)
    for index in range(AMOUNT_COUNT):
        tally.sums[index] = 0
    for position in positions:
        count_position(tally, 1, prices, orders, position)


@compiled
def count_position(
    tally: Tally, times: int, prices: Prices, orders: Orders, position: Position
) -> None:
    """`times` is 1, or -1 to take it out."""
    contract = prices.contracts[position.contract]
    beside_margin, settlement, gross = _amounts_of(contract, position, prices.mark_carried)
    if position.count:
        tally.level_count += times * position.count
        for level in block(orders.levels, position.start, position.count):
            gross += gross_of(contract.ceiling, 0, level.quantity, level.cost)
    if contract.method == PRCM:
        prcm.add_position(
            tally.sums, times, contract, tally.intraday, position.settled, position.today
        )
    tally.beside_margin += times * beside_margin
    tally.settlement += times * settlement
    tally.gross += times * gross


@compiled
def figures_of(
    tally: Tally,
    prices: Prices,
    orders: Orders,
    positions: Rows[Position],
    group: int,
    may_be_intraday: int,
) -> Figures:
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
    else:
        margin = prcm.margin_of(tally.sums)
        room = prcm.room(tally, prices, orders, positions) if tally.level_count else NO_ROOM
    return _combined(margin, room, (tally.beside_margin, tally.settlement, tally.gross))


@compiled
def is_lone(positions: Rows[Position], group: int) -> bool:
    """Most holdings are one PRCM position without orders, which leaves nothing to add up."""
    return len(positions) == 1 and group > CASH and not positions[0].count


@compiled
def figures_of_lone(prices: Prices, positions: Rows[Position], may_be_intraday: int) -> Figures:
    position, intraday = positions[0], has_intraday_rate(positions, may_be_intraday)
    contract = prices.contracts[position.contract]
    margin = prcm.margin_of_one(contract, intraday, position.settled, position.today)
    return _combined(margin, NO_ROOM, _amounts_of(contract, position, prices.mark_carried))


@compiled
def _amounts_of(contract: Contract, position: Position, mark_carried: int) -> _Amounts:
    settled, today, cost = position.settled, position.today, position.cost
    marks = marks_of(contract, settled, today, cost, mark_carried)
    return exposure_of(marks), marks.settlement, gross_of(contract.ceiling, settled, today, cost)


@compiled
def _combined(margin: int, room: Room, amounts: _Amounts) -> Figures:
    beside_margin, settlement, gross = amounts
    held_margin, held_exposure, held_settlement = room[0], room[1], room[0] - room[2]
    return Figures(
        margin + held_margin,
        margin + beside_margin + held_exposure,
        settlement + held_settlement,
        gross,
        held_margin,
        held_exposure,
        held_settlement,
    )


@separate
def _across_classes(
    parameters: Parameters,
    contracts: Rows[Contract],
    mark_carried: int,
    orders: Orders,
    positions: Rows[Position],
    may_be_intraday: int,
    has_orders: bool,
) -> tuple[int, Room]:
    classes = across_classes.add_up(contracts, positions, may_be_intraday)
    margin, _ = across_classes.margin_and_credits(parameters, classes)
    if not has_orders:
        return margin, NO_ROOM
    return margin, fill_search.room(
        parameters, contracts, mark_carried, orders, positions, classes, margin
    )
