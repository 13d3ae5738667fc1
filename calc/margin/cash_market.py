"""Unsettled trades in one class of shares or bonds (Resolution 8/15, Appendix 5, part I).

`sums` has the value bought, the value sold, and the gain of the marked value over the trades' cost.
The functions match SPAN's.
"""

from calc.compiled import compiled
from calc.margin.class_risk import ClassRange, ClassRisk
from calc.margin.positions import ClassTerms
from calc.money import Floats, Ints
from calc.pricing.contracts import BOUGHT, GAIN, SOLD

# A fall, a rise, and the floor at zero.
CASE_COUNT = 3


@compiled
def liquidation_risk(terms: ClassTerms, sums: Ints) -> tuple[float, float, float]:
    """Specific risk, market risk, and the margin for a spread within a duration class.

    The market risk has the sign of the net position.
    """
    bought, sold = float(sums[BOUGHT]), float(sums[SOLD])
    return (
        terms.specific_risk * (bought + sold),
        terms.market_risk * (bought - sold),
        terms.spread_margin * min(bought, sold),
    )


@compiled
def assess(terms: ClassTerms, sums: Ints) -> ClassRisk:
    specific, market, spread = liquidation_risk(terms, sums)
    net = float(sums[BOUGHT]) - float(sums[SOLD])
    return ClassRisk(specific + abs(market) + spread, 0.0, 0.0, net, 1.0, float(sums[GAIN]))


@compiled
def assess_range(terms: ClassTerms, low: Ints, high: Ints) -> ClassRange:
    return ClassRange(
        liquidation_risk(terms, low)[2],
        liquidation_risk(terms, high)[2],
        float(low[BOUGHT]) - float(high[SOLD]),
        float(high[BOUGHT]) - float(low[SOLD]),
        1.0,
    )


@compiled
def list_cases(terms: ClassTerms, sums: Ints, charges: Floats) -> float:
    specific, market, _ = liquidation_risk(terms, sums)
    charges[0], charges[1], charges[2] = specific + market, specific - market, 0.0
    return float(sums[GAIN])
