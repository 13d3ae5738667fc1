"""What a position owes or earns beside its margin."""

from typing import NamedTuple

from calc.compiled import compiled
from calc.margin.closing import settled_long, unsettled_short
from calc.money import positive_part
from calc.pricing.contracts import CASH, SPAN, Contract

# The values of `mark_carried`. With the last, an account's `carried_mtm` is floored at 0.
UNMARKED, MARKED, LOSSES_ONLY = range(3)


class Marks(NamedTuple):
    premium: int
    out_mtm: int
    carried_mtm: int
    settlement: int


@compiled
def premium(contract: Contract, settled: int, today: int) -> int:
    """Resolution 8/15, section J: what today's net purchases are worth.

    SPAN's net option value counts today's sales at market too, so there they are taken off.
    """
    if contract.is_future:
        return 0
    quantity = positive_part(today)
    if contract.method == SPAN:
        quantity += unsettled_short(settled, today)
    return quantity * contract.value


@compiled
def out_mtm(contract: Contract, today: int, cost: int) -> int:
    """Resolution 26/15, OutMtM: the loss on today's trades at current prices."""
    return cost - today * contract.value


@compiled
def carried_mtm(contract: Contract, settled: int, today: int) -> int:
    """Our addition: today's loss on carried futures, less the worth of carried longs sold."""
    if contract.is_future:
        return settled * (contract.reference - contract.value)
    return (settled_long(settled, today) - positive_part(settled)) * contract.value


@compiled
def uncredited(accounts_carried_mtm: int) -> int:
    """What floors it at 0, so that a requirement is never below the rulebook's."""
    return positive_part(-accounts_carried_mtm)


@compiled
def settlement(contract: Contract, settled: int, today: int, cost: int) -> int:
    """Resolution 75/09, Π: variation on futures and premiums on the rest. Negative when owed."""
    if contract.is_future:
        return settled * (contract.value - contract.reference) + today * contract.value - cost
    return -cost


@compiled
def marks_of(contract: Contract, settled: int, today: int, cost: int, mark_carried: int) -> Marks:
    if contract.method == CASH:
        return Marks(0, 0, 0, 0)  # Its marking to market is part of its margin.
    return Marks(
        premium(contract, settled, today),
        out_mtm(contract, today, cost),
        carried_mtm(contract, settled, today) if mark_carried else 0,
        settlement(contract, settled, today, cost),
    )


@compiled
def exposure_of(marks: Marks) -> int:
    return marks.premium + marks.out_mtm + marks.carried_mtm
