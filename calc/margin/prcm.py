"""The Portfolio Risk Calculation Model of Resolution 8/15, for one account in one class.

Signs are the rulebook's: a scenario value is negative when the position loses. Margins are
positive amounts owed. The contracts' values come from `pricing/prcm_values.py`.

`sums` has Formula 1's 16 sums without the premium due, which is the same in every scenario.
"""

from calc.compiled import compiled
from calc.margin.closing import settled_long, settled_short, unsettled_short
from calc.margin.fills import beside_margin, list_corners
from calc.margin.positions import CASES, MEASURES, Orders, Position, Prices, Room, Tally, Workspace
from calc.money import HIGHEST, LOWEST, Ints, positive_part
from calc.pricing.contracts import DELIVERY, Contract
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import Rows

PREMIUM_DUE = SCENARIO_COUNT
# Formula 15's floor at zero acts as one more scenario, in which nothing is lost.
FLOOR = SCENARIO_COUNT
# Where each measure starts in the arrays of a `Workspace`.
MARGIN, EXPOSURE, OWED = range(0, MEASURES * CASES, CASES)


@compiled
def counted(contract: Contract, settled: int, today: int) -> tuple[int, int, int]:
    """The quantity that the scenario values count for, whether it is long, and the premium due.

    Formulas 9 to 11 never leave both a long and a short, so one quantity stands for all three. By
    Formulas 7 and 8, what was sold today differs only by the premium still to be received.
    """
    if contract.is_future:
        return settled + today, int(settled + today > 0), 0
    sold = unsettled_short(settled, today)
    quantity = settled_long(settled, today) + settled_short(settled, today) + sold
    return quantity, int(quantity > 0), -sold * contract.value


@compiled
def add_position(
    sums: Ints, times: int, contract: Contract, intraday: int, settled: int, today: int
) -> None:
    """Formula 1, and Formula 16 for the whole position."""
    quantity, is_long, premium_due = counted(contract, settled, today)
    values = contract.amounts[intraday, is_long]
    for scenario in range(SCENARIO_COUNT):
        sums[scenario] += times * quantity * values[scenario]
    sums[DELIVERY] += times * quantity * values[DELIVERY]
    sums[PREMIUM_DUE] += times * premium_due


@compiled
def class_margin(worst_value: int, delivery_margin: int) -> int:
    """Formula 15."""
    return positive_part(-worst_value) + delivery_margin


@compiled
def margin_of(sums: Ints) -> int:
    worst = sums[0]
    for scenario in range(SCENARIO_COUNT):
        worst = min(worst, sums[scenario])
    return class_margin(worst + sums[PREMIUM_DUE], sums[DELIVERY])


@compiled
def margin_of_one(contract: Contract, intraday: int, settled: int, today: int) -> int:
    """One position needs no sums: its worst scenario is its contract's."""
    quantity, is_long, premium_due = counted(contract, settled, today)
    worst_value, delivery_margin = contract.worst[intraday, is_long], 0
    if contract.is_future:
        delivery_margin = quantity * contract.amounts[intraday, is_long, DELIVERY]
    return class_margin(quantity * worst_value + premium_due, delivery_margin)


@compiled
def scenario_value(sums: Ints, scenario: int) -> int:
    return int(sums[scenario] + sums[PREMIUM_DUE])


def scenario_values(sums: Ints) -> list[int]:
    return [scenario_value(sums, scenario) for scenario in range(SCENARIO_COUNT)]


@compiled
def room(tally: Tally, prices: Prices, orders: Orders, positions: Rows[Position]) -> Room:
    """Exact: in each scenario, each series takes the fill that is worst for it."""
    work = prices.workspace[0]
    added = work.of_class
    for index in range(len(added)):
        added[index] = 0
    for position in positions:
        if position.count:
            contract = prices.contracts[position.contract]
            _find_worst_fills(work, contract, orders, position, tally.intraday, prices.mark_carried)
            for index in range(len(added)):
                added[index] += work.of_position[index]

    margin, exposure, owed, now = 0, added[EXPOSURE + FLOOR], added[OWED + FLOOR], 0
    for scenario in range(SCENARIO_COUNT):
        loss = -tally.sums[scenario] - tally.sums[PREMIUM_DUE]
        now, margin = max(now, loss), max(margin, loss + added[MARGIN + scenario])
        exposure = max(exposure, loss + added[EXPOSURE + scenario])
        owed = max(owed, loss + added[OWED + scenario])
    return margin - now, exposure - now, owed - now


@compiled
def _find_worst_fills(
    work: Workspace,
    contract: Contract,
    orders: Orders,
    position: Position,
    intraday: int,
    mark_carried: int,
) -> None:
    """Leaves in `of_position` the most that its fills add to each measure in each scenario."""
    held, was_long, was_due = counted(contract, position.settled, position.today)
    before, most, added = contract.amounts[intraday, was_long], work.of_position, work.of_fill
    for index in range(len(most)):
        most[index] = 0  # If nothing fills
    for corner in range(list_corners(orders, position, contract.value, LOWEST, HIGHEST)):
        fill = orders.fills[corner]
        if not (fill.quantity or fill.loss):
            continue
        quantity, is_long, due = counted(contract, position.settled, position.today + fill.quantity)
        after = contract.amounts[intraday, is_long]
        _, exposure, owed = beside_margin(contract, position, fill, mark_carried)
        for scenario in range(SCENARIO_COUNT):
            loss = held * before[scenario] - quantity * after[scenario] + (was_due - due)
            added[MARGIN + scenario] = loss
            added[EXPOSURE + scenario], added[OWED + scenario] = loss + exposure, loss + owed
        added[EXPOSURE + FLOOR], added[OWED + FLOOR] = exposure, owed
        for index in range(len(most)):
            most[index] = max(most[index], added[index])
