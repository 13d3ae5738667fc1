"""Splits exposure among the classes and the positions that carry it. Only reports need this."""

import numpy as np

from calc.book.ledger.breakdown import ClassParts, list_across_classes
from calc.book.ledger.store import Store
from calc.book.ledger.totals import Totals
from calc.compiled import allocating, compiled
from calc.margin import across_classes, cash_market, prcm, span
from calc.margin.marks import exposure_of, marks_of
from calc.margin.positions import Parameters, Position, Prices
from calc.money import Ints
from calc.pricing.contracts import AMOUNT_COUNT, CASH, DELIVERY, OPTION_VALUE, PRCM, Contract
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import Rows, block


def sum_by_class(
    totals: Totals,
    store: Store,
    prices: Prices,
    accounts: Ints,
    spare: Rows[ClassParts],
    exposures: Ints,
) -> None:
    """Adds these accounts' exposures to `exposures`, which like `spare` has a row for each class.

    Under SPAN and in the cash market, the room that orders hold is no one class's.
    """
    for account in accounts:
        pa = totals.pas[account]
        for holding in block(store.holdings, pa.start, pa.count):
            if not holding.count:
                continue
            positions = block(store.positions, holding.start, holding.count)
            first = prices.contracts[positions[0].contract]
            if first.method == PRCM:
                exposures[first.class_row] += holding.exposure
                continue
            count = list_across_classes(
                prices.parameters, prices.contracts, positions, pa.intraday, spare
            )
            for parts in spare[:count]:
                exposures[parts.class_row] += parts.margin
            for each in positions:
                exposures[prices.contracts[each.contract].class_row] += _marks(prices, each)


def list_exposures(
    totals: Totals,
    store: Store,
    prices: Prices,
    account: int,
    classes: Rows[ClassParts],
    exposures: Ints,
) -> None:
    """Of each of the account's positions, in the store's order, as its `classes` are."""
    pa, place, count = totals.pas[account], 0, 0
    for holding in block(store.holdings, pa.start, pa.count):
        for each in block(store.positions, holding.start, holding.count):
            contract, parts = prices.contracts[each.contract], classes[place]
            if contract.class_row != parts.class_row or contract.method != parts.method:
                place += 1
            loss = _worst_case_loss(prices.parameters, contract, each, classes[place])
            exposures[count] = loss + _marks(prices, each)
            count += 1


@compiled
def _marks(prices: Prices, position: Position) -> int:
    contract = prices.contracts[position.contract]
    return exposure_of(
        marks_of(contract, position.settled, position.today, position.cost, prices.mark_carried)
    )


@allocating
def _worst_case_loss(
    parameters: Parameters, contract: Contract, position: Position, of_class: ClassParts
) -> int:
    """What the position adds in its class's worst case, which may be that nothing moves."""
    own = np.zeros(AMOUNT_COUNT + contract.expiry_slot, np.int64)
    if contract.method == PRCM:
        prcm.add_position(own, 1, contract, of_class.intraday, position.settled, position.today)
        worst = int(of_class.sums[:SCENARIO_COUNT].argmin())
        loses = prcm.scenario_value(of_class.sums, worst) < 0
        return int(own[DELIVERY] - loses * prcm.scenario_value(own, worst))
    quantity = position.settled + position.today
    across_classes.add_position(own, contract, of_class.intraday, quantity, position.cost)
    if contract.method == CASH:
        terms, cases = parameters.classes[of_class.class_row], np.empty(cash_market.CASE_COUNT)
        cash_market.list_cases(terms, of_class.sums, cases)
        worst = int(cases.argmax())
        gain = cash_market.list_cases(terms, own, cases)
        return int(np.rint(cases[worst] - gain))
    loss = own[span.worst_scenario(of_class.sums)] if span.scan_risk(of_class.sums) else 0
    return int(loss + own[DELIVERY] - own[OPTION_VALUE])
