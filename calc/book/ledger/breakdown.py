"""The parts of an account's figures. Only reports need them, so no trade keeps them current."""

from typing import Annotated

import numpy as np

from calc.book.ledger.store import Store
from calc.book.ledger.totals import Totals
from calc.compiled import separate
from calc.margin import across_classes, prcm
from calc.margin.class_risk import charge_of
from calc.margin.marks import marks_of
from calc.margin.positions import Parameters, Position, Prices, has_intraday_rate
from calc.margin.span import UNIT
from calc.money import Ints
from calc.pricing.contracts import AMOUNT_COUNT, CASH, DELTA, PRCM, Contract
from calc.records import Record, Rows, block


class AccountParts(Record):
    margin: int
    """Of its positions alone."""
    cash_margin: int
    """The part of that which is on shares and bonds."""
    premium: int
    out_mtm: int
    carried_mtm: int
    held: int


class ClassParts(Record):
    method: int
    class_row: int
    intraday: int
    sums: Annotated[Ints, (np.int64, (AMOUNT_COUNT,))]
    risk: float
    floor: float
    credit: float
    charge: float
    long_deltas: float
    short_deltas: float
    margin: int
    """Its part of the holding's margin. PRCM has none of these seven."""


def list_account_parts(
    totals: Totals, store: Store, prices: Prices, accounts: Ints, parts: Rows[AccountParts]
) -> None:
    for index, account in enumerate(accounts):
        its = parts[index]
        its.carried_mtm = totals.pas[account].uncredited
        for holding in block(store.holdings, totals.pas[account].start, totals.pas[account].count):
            its.margin += holding.margin - holding.held_margin
            if holding.group == CASH:
                its.cash_margin += holding.margin - holding.held_margin
            its.held += holding.held_exposure
            for each in block(store.positions, holding.start, holding.count):
                contract = prices.contracts[each.contract]
                marks = marks_of(contract, each.settled, each.today, each.cost, prices.mark_carried)
                its.premium += marks.premium
                its.out_mtm += marks.out_mtm
                its.carried_mtm += marks.carried_mtm


def list_class_parts(
    totals: Totals, store: Store, prices: Prices, account: int, parts: Rows[ClassParts]
) -> int:
    """Returns how many classes the account has."""
    pa, count = totals.pas[account], 0
    for holding in block(store.holdings, pa.start, pa.count):
        positions = block(store.positions, holding.start, holding.count)
        if not holding.count:
            continue
        first = prices.contracts[positions[0].contract]
        if first.method == PRCM:
            its = parts[count]
            its.class_row, its.intraday = first.class_row, has_intraday_rate(positions, pa.intraday)
            for each in positions:
                contract = prices.contracts[each.contract]
                prcm.add_position(its.sums, 1, contract, its.intraday, each.settled, each.today)
            count += 1
        else:
            count += list_across_classes(
                prices.parameters, prices.contracts, positions, pa.intraday, parts[count:]
            )
    return count


@separate
def list_across_classes(
    parameters: Parameters,
    contracts: Rows[Contract],
    positions: Rows[Position],
    may_be_intraday: int,
    parts: Rows[ClassParts],
) -> int:
    classes = across_classes.add_up(contracts, positions, may_be_intraday)
    margin, credits = across_classes.margin_and_credits(parameters, classes)
    offset_in_full = 0.0
    for index in range(len(classes.rows)):
        its, risk = parts[index], across_classes.assess(parameters, classes, index)
        its.method = contracts[positions[0].contract].method
        its.class_row, its.intraday = classes.rows[index], classes.intraday[index]
        its.risk, its.floor = risk.risk, risk.floor
        its.credit, its.charge = credits[index], charge_of(risk, credits[index])
        its.margin = int(np.rint(its.charge - risk.offset))
        offset_in_full += its.charge - risk.offset
        for column in range(DELTA):
            its.sums[column] = classes.sums[index, column]
        for delta in classes.sums[index, DELTA:]:
            its.long_deltas += max(delta, 0) / UNIT
            its.short_deltas += max(-delta, 0) / UNIT
    if margin > offset_in_full + 1:  # The floor under the offsets holds.
        for its in parts[: len(classes.rows)]:
            its.margin = int(np.rint(across_classes.charged_anyway(classes) * its.charge))
    return len(classes.rows)
