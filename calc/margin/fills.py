"""The ways in which open orders may fill (Resolution 8/15, section 1.1), without trying them all.

In one scenario, what a series adds to an account depends only on that series' net fill, and on what
the fills lose against the current price. For each net fill, the greatest loss comes from filling as
much as possible on both sides. That loss, and every other amount, is piecewise linear in the net
fill. So the worst is at a corner: where the loss bends, or a closing rule switches.
"""

from calc.compiled import compiled
from calc.margin.marks import LOSSES_ONLY, exposure_of, marks_of
from calc.margin.positions import Fill, Orders, Position, PriceLevel
from calc.money import HIGHEST, negative_part, positive_part
from calc.pricing.contracts import Contract
from calc.records import block

# A position has a corner for each price level, and at most this many more.
OTHER_CORNERS = 5


@compiled
def list_corners(orders: Orders, position: Position, value: int, low: int, high: int) -> int:
    """Puts in `orders.fills` those whose net fill is from `low` to `high`. Returns how many.

    It starts with every sale filled. Each level then fills a purchase or takes back a sale, and
    their order is the one that keeps the loss highest.
    """
    levels = block(orders.levels, position.start, position.count)
    net = loss = 0
    for level in levels:
        net += negative_part(level.quantity)
        loss += negative_part(level.quantity) * _loss_per_step(level, value)
    count = _add(orders, 0, net, loss) if low <= net else 0

    turns = low, high, -position.today, -position.today - position.settled
    turn = _next_after(net, turns)
    for index, level in enumerate(levels):
        step, end = _loss_per_step(level, value), net + abs(level.quantity)
        while turn < end:
            if low <= turn <= high:
                count = _add(orders, count, turn, loss + (turn - net) * step)
            turn = _next_after(turn, turns)
        net, loss = end, loss + (end - net) * step
        bends = index + 1 == len(levels) or _loss_per_step(levels[index + 1], value) != step
        if (bends or turn == end) and low <= end <= high:
            count = _add(orders, count, net, loss)
        if turn == end:
            turn = _next_after(turn, turns)
    return count


@compiled
def cost_of(fill: Fill, contract: Contract) -> int:
    return fill.quantity * contract.value + fill.loss


@compiled
def beside_margin(
    contract: Contract, position: Position, fill: Fill, mark_carried: int
) -> tuple[int, int, int]:
    """What a fill adds to each measure, apart from what it does to the margin."""
    settled, today = position.settled, position.today
    before = marks_of(contract, settled, today, 0, mark_carried)
    after = marks_of(
        contract, settled, today + fill.quantity, cost_of(fill, contract), mark_carried
    )
    exposure = exposure_of(after) - exposure_of(before)
    if mark_carried == LOSSES_ONLY:
        # Whether a carried gain would count depends on the whole account, so none is assumed.
        exposure += positive_part(before.carried_mtm - after.carried_mtm)
    return 0, exposure, before.settlement - after.settlement


@compiled
def _loss_per_step(level: PriceLevel, value: int) -> int:
    markup = level.limit_value - value
    return positive_part(markup) if level.quantity > 0 else negative_part(markup)


@compiled
def _next_after(net: int, turns: tuple[int, int, int, int]) -> int:
    found = HIGHEST
    for turn in turns:
        if net < turn < found:
            found = turn
    return found


@compiled
def _add(orders: Orders, count: int, net: int, loss: int) -> int:
    fill = orders.fills[count]
    fill.quantity, fill.loss = net, loss
    return count + 1
