"""How today's trades in options and index units close what was carried (Resolution 8/15)."""

from calc.compiled import compiled
from calc.money import negative_part, positive_part


@compiled
def settled_short(settled: int, today: int) -> int:
    """Formula 9: today's purchases close settled shorts."""
    return negative_part(settled + positive_part(today))


@compiled
def unsettled_short(settled: int, today: int) -> int:
    """Formula 10: today's sales, beyond those that close settled longs."""
    return negative_part(today + positive_part(settled))


@compiled
def settled_long(settled: int, today: int) -> int:
    """Formula 11: today's sales close settled longs."""
    return positive_part(settled + negative_part(today))
