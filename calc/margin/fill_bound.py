"""The most that SPAN's or the cash market's margin can become, for fills within given ranges.

Spreads are charged at their highest and credits earned at their lowest. What remains is linear in
the sums in each case, so each series' worst fill is chosen on its own, as under PRCM.
"""

from typing import NamedTuple

import numpy as np

from calc.compiled import allocating, compiled, separate
from calc.margin import cash_market, span
from calc.margin.across_classes import (
    Classes,
    add_position,
    charged_anyway,
    inter_class_credits,
    place_of,
)
from calc.margin.class_risk import ClassRange
from calc.margin.fills import beside_margin, cost_of, list_corners
from calc.margin.positions import MEASURES, ClassTerms, Orders, Parameters, Position
from calc.margin.spreads import add_to_pools
from calc.money import HIGHEST, LOWEST, Floats, Ints, Matrix
from calc.pricing.contracts import Contract
from calc.records import Rows

# The margin is the higher of two forms: the charges less the offsets, and what is charged anyway.
FORMS = 2


class Account(NamedTuple):
    classes: Classes
    contracts: Rows[Contract]
    mark_carried: int
    orders: Orders
    with_orders: Rows[Position]


class Reach(NamedTuple):
    """What fills can make of each class."""

    low: Matrix
    high: Matrix
    """The bounds of its sums."""
    added: Ints
    """The most that they add. Indexed [class, form, measure, case]."""


@separate
def bound(
    parameters: Parameters, account: Account, ranges: Matrix, worst: Ints
) -> tuple[bool, int]:
    """Puts each measure's bound in `worst`. `ranges` has each position's lowest and highest fill.

    Returns whether some fill reaches each bound, and how many corners were tried.
    """
    classes, count = account.classes, len(account.classes.rows)
    cases = cash_market.CASE_COUNT if classes.is_cash else span.CASE_COUNT
    added = np.zeros((count, FORMS, MEASURES, cases), np.int64)
    reach, corners = Reach(classes.sums.copy(), classes.sums.copy(), added), 0
    for index, position in enumerate(account.with_orders):
        corners += _widen(reach, parameters, account, position, ranges[index, 0], ranges[index, 1])

    pools, risk_per_net, spreads = np.zeros((count, 2, 2)), np.empty(count), np.empty(count)
    are_spreads_certain = True
    for index in range(count):
        certain = _assess_range(parameters, classes, index, reach)
        add_to_pools(pools, index, certain.lowest_net, certain.highest_net)
        risk_per_net[index], spreads[index] = certain.least_risk_per_net, certain.most_spread_charge
        are_spreads_certain &= certain.least_spread_charge == certain.most_spread_charge
    earned, may_earn = inter_class_credits(parameters.credits, classes.rows, pools, risk_per_net)

    totals, charges = np.zeros((FORMS, MEASURES)), np.empty((FORMS, cases))
    for index in range(count):
        _list_cases(parameters.classes[classes.rows[index]], classes, classes.sums[index], charges)
        for form in range(FORMS):
            weight = charged_anyway(classes) if form else 1.0
            for case in range(cases - 1):  # The last is a floor, which credits do not lower.
                charges[form, case] += weight * (spreads[index] - earned[index])
            for measure in range(MEASURES):
                highest = -np.inf
                for case in range(cases):
                    highest = max(highest, charges[form, case] + added[index, form, measure, case])
                totals[form, measure] += highest
    for measure in range(MEASURES):
        worst[measure] = int(np.rint(max(totals[0, measure], totals[1, measure])))
    return are_spreads_certain and not may_earn, corners


@allocating
def _widen(
    reach: Reach, parameters: Parameters, account: Account, position: Position, low: int, high: int
) -> int:
    """Adds what one position's fills can do."""
    classes, contract = account.classes, account.contracts[position.contract]
    index, held = place_of(classes.rows, contract.class_row), position.settled + position.today
    terms, intraday = parameters.classes[contract.class_row], classes.intraday[index]
    width, cases = classes.sums.shape[1], reach.added.shape[3]
    change, charges = np.empty(width, np.int64), np.empty((FORMS, cases))
    lowest, highest = np.full(width, HIGHEST), np.full(width, LOWEST)
    most = np.full((FORMS, MEASURES, cases), LOWEST)

    corners = list_corners(account.orders, position, contract.value, low, high)
    for corner in range(corners):
        fill = account.orders.fills[corner]
        change[:] = 0
        add_position(change, contract, intraday, held, 0)
        for column in range(width):
            change[column] = -change[column]
        add_position(change, contract, intraday, held + fill.quantity, cost_of(fill, contract))
        for column in range(width):
            lowest[column] = min(lowest[column], change[column])
            highest[column] = max(highest[column], change[column])
        _list_cases(terms, classes, change, charges)
        _keep_highest(most, charges, beside_margin(contract, position, fill, account.mark_carried))

    for column in range(width):
        reach.low[index, column] += lowest[column]
        reach.high[index, column] += highest[column]
    for form in range(FORMS):
        for measure in range(MEASURES):
            for case in range(cases):
                reach.added[index, form, measure, case] += most[form, measure, case]
    return corners


@compiled
def _keep_highest(most: Ints, charges: Floats, beside: tuple[int, int, int]) -> None:
    for form in range(FORMS):
        for case in range(charges.shape[1]):
            charge = int(np.rint(charges[form, case]))
            for measure in range(MEASURES):
                most[form, measure, case] = max(most[form, measure, case], charge + beside[measure])


@compiled
def _list_cases(terms: ClassTerms, classes: Classes, sums: Ints, charges: Floats) -> None:
    """`charges` is indexed [form, case]."""
    if classes.is_cash:
        offset = cash_market.list_cases(terms, sums, charges[0])
    else:
        offset = span.list_cases(terms, sums, charges[0])
    for case in range(charges.shape[1]):
        charges[1, case] = charged_anyway(classes) * charges[0, case]
        charges[0, case] -= offset


@compiled
def _assess_range(parameters: Parameters, classes: Classes, index: int, reach: Reach) -> ClassRange:
    terms, low, high = parameters.classes[classes.rows[index]], reach.low[index], reach.high[index]
    if classes.is_cash:
        return cash_market.assess_range(terms, low, high)
    return span.assess_range(terms, parameters.spreads, classes.levels[index], low, high)
