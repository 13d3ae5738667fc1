"""SPAN and the cash market margin an account as a whole: its classes earn credits together.

Sums are exact integers. What follows from them is in floats, always added in the order in which
the classes were listed, so that the same positions give the same bits.
"""

from typing import NamedTuple

import numpy as np

from calc.compiled import allocating, compiled
from calc.margin import cash_market, span
from calc.margin.class_risk import ClassRisk, charge_of
from calc.margin.positions import Parameters, Position, has_intraday_rate
from calc.margin.spreads import MAX_LEGS, Spread, add_to_pools, form_spreads
from calc.money import Floats, Ints, Matrix
from calc.pricing.contracts import CASH, DELTA, GAIN, Contract
from calc.records import Rows


class Classes(NamedTuple):
    """An account's classes under one of the two methods. Each array has a row for each."""

    is_cash: bool
    rows: Ints
    intraday: Ints
    sums: Matrix
    levels: Matrix
    """The spread level of each expiry slot."""


@compiled
def add_position(sums: Ints, contract: Contract, intraday: int, quantity: int, cost: int) -> None:
    amounts = contract.amounts[intraday, int(quantity > 0)]
    for index in range(DELTA):
        sums[index] += quantity * amounts[index]
    sums[DELTA + contract.expiry_slot] += quantity * amounts[DELTA]
    if contract.method == CASH:
        sums[GAIN] -= cost


@allocating
def add_up(contracts: Rows[Contract], positions: Rows[Position], may_be_intraday: int) -> Classes:
    """The positions are in the order of their classes, and there is at least one."""
    starts, count, slots = np.empty(len(positions) + 1, np.int64), 0, 0
    for index, position in enumerate(positions):
        contract = contracts[position.contract]
        if index == 0 or contract.class_row != contracts[positions[index - 1].contract].class_row:
            starts[count] = index
            count += 1
        slots = max(slots, contract.expiry_slot + 1)
    starts[count] = len(positions)

    rows, intraday = np.empty(count, np.int64), np.empty(count, np.int64)
    sums, levels = np.zeros((count, DELTA + slots), np.int64), np.zeros((count, slots), np.int64)
    for index in range(count):
        of_class, its_sums = positions[starts[index] : starts[index + 1]], sums[index]
        intraday[index] = has_intraday_rate(of_class, may_be_intraday)
        for position in of_class:
            contract, quantity = contracts[position.contract], position.settled + position.today
            add_position(its_sums, contract, intraday[index], quantity, position.cost)
            rows[index] = contract.class_row
            levels[index, contract.expiry_slot] = contract.spread_level
    return Classes(contracts[positions[0].contract].method == CASH, rows, intraday, sums, levels)


@compiled
def assess(parameters: Parameters, classes: Classes, index: int) -> ClassRisk:
    terms, sums = parameters.classes[classes.rows[index]], classes.sums[index]
    if classes.is_cash:
        return cash_market.assess(terms, sums)
    return span.assess(terms, parameters.spreads, classes.levels[index], sums)


@compiled
def place_of(rows: Ints, class_row: int) -> int:
    """Among the account's classes, or -1."""
    for index in range(len(rows)):
        if rows[index] == class_row:
            return index
    return -1


@allocating
def inter_class_credits(
    credits: Rows[Spread], rows: Ints, pools: Floats, risk_per_net: Floats
) -> tuple[Floats, bool]:
    """By priority, each leg earns the rate times the risk of the net position that it uses.

    Gives what each class is certain to earn, and whether any credit may form at all.
    """
    earned, places, may_form = np.zeros(len(rows)), np.empty(MAX_LEGS, np.int64), False
    for credit in credits[: len(credits) if len(rows) > 1 else 0]:
        found = 0
        while found < credit.leg_count:
            places[found] = place_of(rows, credit.places[found])
            if places[found] < 0:
                break
            found += 1
        if found == credit.leg_count:
            fewest, most = form_spreads(pools, credit, places)
            may_form |= most > 0
            for leg in range(found):
                used = credit.rate * (fewest * credit.deltas[leg])
                earned[places[leg]] += used * risk_per_net[places[leg]]
    return earned, may_form


@compiled
def charged_anyway(classes: Classes) -> float:
    """The share of the classes' charges that no offset can take away.

    Under SPAN, long options' value beyond their class's risk offsets other classes. In the cash
    market, marking to market is netted over the account, and only a loss counts.
    """
    return 1.0 if classes.is_cash else 0.0


@allocating
def margin_and_credits(parameters: Parameters, classes: Classes) -> tuple[int, Floats]:
    count = len(classes.rows)
    risks = [assess(parameters, classes, index) for index in range(count)]
    pools, risk_per_net = np.zeros((count, 2, 2)), np.empty(count)
    for index, risk in enumerate(risks):
        add_to_pools(pools, index, risk.net, risk.net)
        risk_per_net[index] = risk.risk_per_net
    credits, _ = inter_class_credits(parameters.credits, classes.rows, pools, risk_per_net)

    charges = offsets = 0.0
    for index, risk in enumerate(risks):
        charges += charge_of(risk, credits[index])
        offsets += risk.offset
    return int(np.rint(max(charges - offsets, charged_anyway(classes) * charges))), credits
