"""The limit formulas of Resolutions 26/15 and 75/09, and the states of a limit. All in micros."""

from msgspec import Struct

from calc.compiled import compiled
from calc.money import GROSZ, Whole, negative_part, positive_part, round_to_grosz
from schemas.fields import State

STATES: tuple[State, ...] = ("ok", "warning", "critical", "overrun")
FULL = 10_000


@compiled
def margin_requirement(exposure: int) -> int:
    """IMR of a collateral account, from the sum of its clearing accounts' exposures."""
    return positive_part(exposure)


@compiled
def uncovered(exposure: Whole, client_collateral: Whole) -> Whole:
    """The part of one account's IMR that falls on the house collateral.

    Figure 1 counts min(IMR, collateral) of a client account, which is IMR less this. So CL and
    AL follow from the sum of it, and a trade changes one term of that sum.
    """
    return positive_part(exposure - client_collateral)


def collateral_limit(house_collateral: int, requirement: int, total_uncovered: int) -> int:
    """Resolution 26/15, Figure 1: CL. AL, of Figure 2, is this less `requirement`."""
    return house_collateral + requirement - total_uncovered


@compiled
def transaction_use(margin: int, settlement: int) -> int:
    """Resolution 75/09, part B: the numerator of A. Gains do not offset margin."""
    return margin - negative_part(settlement)


@compiled
def is_breach(limit: int, before: int, after: int) -> bool:
    """A trade may land on a binding limit, and may trade down while over it."""
    rounded = round_to_grosz(after)
    return rounded > limit and rounded > round_to_grosz(before)


def highest_use_within(limit: Whole, share: Whole) -> Whole:
    """The highest use that, rounded to the grosz, is no more than `share` / 10,000 of `limit`."""
    whole_grosz: Whole = limit // GROSZ * share // FULL
    return whole_grosz * GROSZ + GROSZ // 2 - 1


class Thresholds(Struct, frozen=True):
    """In percent. The first two defaults are KDPW_CCP's."""

    warning: float = 90.0
    critical: float = 95.0
    hysteresis: float = 1.0

    def entered_above(self) -> tuple[int, int, int]:
        """For warning, critical and overrun, in hundredths of a percent."""
        return round(self.warning * 100), round(self.critical * 100), FULL

    def cleared_at(self) -> tuple[int, int, int]:
        warning, critical, overrun = self.entered_above()
        gap = round(self.hysteresis * 100)
        return warning - gap, critical - gap, overrun

    def next_state(self, state: int, use: int, limit: int) -> int:
        """An index into `STATES`."""
        entered = sum(use > highest_use_within(limit, share) for share in self.entered_above())
        kept = sum(use > highest_use_within(limit, share) for share in self.cleared_at())
        return max(entered, min(state, kept))
