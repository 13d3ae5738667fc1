"""The room that orders hold under SPAN and in the cash market, by branch and bound.

The bound over all fills pairs the worst scan risk with the worst spreads and credits, which may
need different fills. Over narrower ranges of fills it is closer, and for one fill it is exact. So
the ranges with the highest bound are halved, again and again. Wherever this stops, every fill lies
in some range, and the highest bound left is never too low.
"""

from typing import Any

import numpy as np

from calc.compiled import allocating, compiled
from calc.margin.across_classes import Classes
from calc.margin.fill_bound import Account, bound
from calc.margin.positions import MEASURES, Orders, Parameters, Position, Room
from calc.money import Ints, negative_part, positive_part
from calc.pricing.contracts import Contract
from calc.records import Rows, block

# The work allowed, in corners tried. It is counted and not timed, so a replay gives the same room.
EFFORT = 4_000
EFFORT_OF_A_BOUND = 10


@allocating
def room(
    parameters: Parameters,
    contracts: Rows[Contract],
    mark_carried: int,
    orders: Orders,
    positions: Rows[Position],
    classes: Classes,
    margin: int,
) -> Room:
    with_orders: Any = np.empty_like(positions)
    count = 0
    for position in positions:
        if position.count:
            with_orders[count] = position
            count += 1
    account = Account(classes, contracts, mark_carried, orders, with_orders[:count])

    ranges, worst = np.zeros((count, 2), np.int64), np.empty(MEASURES, np.int64)
    for index in range(count):
        for level in block(orders.levels, with_orders[index].start, with_orders[index].count):
            ranges[index, 0] += negative_part(level.quantity)
            ranges[index, 1] += positive_part(level.quantity)
    is_reached, corners = bound(parameters, account, ranges, worst)
    if parameters.searches_fills and not is_reached:
        halvings = EFFORT // (2 * (corners + EFFORT_OF_A_BOUND))
        _tighten(parameters, account, ranges, worst, margin, halvings)
    return max(worst[0] - margin, 0), max(worst[1] - margin, 0), max(worst[2] - margin, 0)


@allocating
def _tighten(
    parameters: Parameters, account: Account, whole: Ints, worst: Ints, margin: int, halvings: int
) -> None:
    """A part is a range of fills for each position. Together the parts cover the whole."""
    ranges = np.empty((halvings + 1, len(whole), 2), np.int64)
    bounds, is_final = (
        np.empty((halvings + 1, MEASURES), np.int64),
        np.zeros(halvings + 1, np.bool_),
    )
    _copy(whole, worst, ranges[0], bounds[0])
    count, measure, finished = 1, 0, 0
    while count <= halvings and finished < MEASURES:
        top = _highest(bounds, is_final, count, measure)
        if is_final[top] or bounds[top, measure] <= margin:
            finished += 1
        else:
            _copy(ranges[top], bounds[top], ranges[count], bounds[count])
            widest = _widest(account, ranges[top])
            middle = (ranges[top, widest, 0] + ranges[top, widest, 1]) // 2
            ranges[top, widest, 1], ranges[count, widest, 0] = middle, middle + 1
            for half in (top, count):
                is_reached, _ = bound(parameters, account, ranges[half], worst)
                is_final[half] = is_reached or _widest(account, ranges[half]) < 0
                for each in range(MEASURES):
                    bounds[half, each] = min(bounds[half, each], worst[each])
            count, finished = count + 1, 0
        measure = (measure + 1) % MEASURES
    for measure in range(MEASURES):
        worst[measure] = bounds[_highest(bounds, is_final, count, measure), measure]


@compiled
def _highest(bounds: Ints, is_final: np.ndarray, count: int, measure: int) -> int:
    """Among equals, one that ends the search, or else the newest, which is nearest to that."""
    top = 0
    for part in range(count):
        above = bounds[part, measure] - bounds[top, measure]
        if above > 0 or (above == 0 and not is_final[top]):
            top = part
    return top


@compiled
def _widest(account: Account, ranges: Ints) -> int:
    """The position whose range spans the most risk, or -1 if each is a single fill."""
    widest, most = -1, 0.0
    for index, position in enumerate(account.with_orders):
        worst = account.contracts[position.contract].worst
        risk = float(ranges[index, 1] - ranges[index, 0]) * (worst[0, 0] - worst[0, 1] + 1.0)
        if abs(risk) > most or (widest < 0 and ranges[index, 1] > ranges[index, 0]):
            widest, most = index, abs(risk)
    return widest


@compiled
def _copy(ranges: Ints, bounds: Ints, to_ranges: Ints, to_bounds: Ints) -> None:
    """Numba takes seconds to compile an assignment of arrays."""
    for index in range(len(ranges)):
        to_ranges[index, 0], to_ranges[index, 1] = ranges[index, 0], ranges[index, 1]
    for measure in range(MEASURES):
        to_bounds[measure] = bounds[measure]
