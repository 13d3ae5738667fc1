"""Money as integer millionths of a złoty ("micros"), so that sums are exact in any order."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

from calc.compiled import compiled

Ints = NDArray[np.int64]
Matrix = Annotated[Ints, 2]
"""With two dimensions."""
Floats = NDArray[np.float64]

Whole = TypeVar("Whole", int, Ints)

MICROS_PER_PLN = 1_000_000
GROSZ = 10_000
LOWEST, HIGHEST = -(2**63), 2**63 - 1


def to_micros(pln: float) -> int:
    """An amount of money as it was written, rounded half up to the grosz."""
    if pln % 1 == 0 and abs(pln) < 2**53:  # As most are, and five times as quick.
        return int(pln) * MICROS_PER_PLN
    return int(Decimal(repr(pln)).scaleb(2).to_integral_value(ROUND_HALF_UP)) * GROSZ


@compiled
def round_to_grosz(micros: int) -> int:
    """Halves go away from zero."""
    if micros >= 0:
        return (micros + 5_000) // 10_000 * 10_000
    return -((5_000 - micros) // 10_000 * 10_000)


def to_pln(micros: int) -> float:
    """Rounded likewise."""
    return (micros + 5_000) // 10_000 / 100 if micros >= 0 else -((5_000 - micros) // 10_000) / 100


def percentage(used: int, limit: int) -> float | None:
    """To two decimals, half up. There is no percentage of nothing."""
    if limit <= 0:
        return None
    return (used * 20_000 + limit) // (2 * limit) / 100


@compiled
def positive_part(amount: Whole) -> Whole:
    return amount * (amount > 0)


@compiled
def negative_part(amount: Whole) -> Whole:
    return amount * (amount < 0)
