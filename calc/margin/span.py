"""SPAN for one class of derivatives (Resolution 8/15, section 1.1). A loss is positive here.

`sums` is the sum of quantity × amounts over the account's positions: the 16 losses, the option
value, a count of short options, the delivery margin, and then a delta for each expiry slot.
`levels` has each slot's spread level. `low` and `high` are the bounds of `sums` under open orders.
"""

from math import inf

import numpy as np

from calc.compiled import allocating, compiled
from calc.margin.class_risk import ClassRange, ClassRisk
from calc.margin.positions import ClassTerms
from calc.margin.spreads import Spread, add_to_pools, form_spreads
from calc.money import MICROS_PER_PLN, Floats, Ints
from calc.pricing.contracts import DELIVERY, DELTA, OPTION_VALUE, SHORT_OPTIONS
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import Rows, block

# Deltas and counts are rounded to millionths, like money.
UNIT = float(MICROS_PER_PLN)
FIRST_EXTREME = 14
# Each scenario, no loss, and the short option minimum.
CASE_COUNT = SCENARIO_COUNT + 2


@compiled
def worst_scenario(sums: Ints) -> int:
    worst = 0
    for scenario in range(SCENARIO_COUNT):
        if sums[scenario] > sums[worst]:
            worst = scenario
    return worst


@compiled
def scan_risk(sums: Ints) -> float:
    return max(float(sums[worst_scenario(sums)]), 0.0)


@compiled
def price_risk(low: Ints, high: Ints, scenario: int) -> float:
    """The part of a scenario's loss that is neither volatility nor time, at the least."""
    twin = scenario ^ 1 if scenario < FIRST_EXTREME else scenario
    loss = (float(low[scenario]) + float(low[twin])) / 2
    return max(loss - (float(high[0]) + float(high[1])) / 2, 0.0)


@compiled
def net_delta(sums: Ints) -> float:
    net = 0.0
    for index in range(DELTA, len(sums)):
        net += float(sums[index])
    return net / UNIT


@compiled
def short_option_minimum(terms: ClassTerms, sums: Ints) -> float:
    return float(sums[SHORT_OPTIONS]) * terms.short_option_minimum


@allocating
def intra_class_charge(
    terms: ClassTerms, spreads: Rows[Spread], levels: Ints, low: Ints, high: Ints
) -> tuple[float, float]:
    """The least and the most. Deltas net within an expiry, and are then pooled for each level."""
    least = most = 0.0
    if terms.count:
        pools = np.zeros((terms.level_count, 2, 2))
        for slot in range(len(levels)):
            add_to_pools(pools, levels[slot], low[DELTA + slot] / UNIT, high[DELTA + slot] / UNIT)
        for spread in block(spreads, terms.start, terms.count):
            fewest, most_formed = form_spreads(pools, spread, spread.places)
            least += spread.rate * fewest
            most += spread.rate * most_formed
    return least, most


@compiled
def assess(terms: ClassTerms, spreads: Rows[Spread], levels: Ints, sums: Ints) -> ClassRisk:
    net = net_delta(sums)
    return ClassRisk(
        scan_risk(sums) + intra_class_charge(terms, spreads, levels, sums, sums)[0],
        short_option_minimum(terms, sums),
        float(sums[DELIVERY]),
        net,
        _per_delta(price_risk(sums, sums, worst_scenario(sums)), abs(net)),
        float(sums[OPTION_VALUE]),
    )


@compiled
def assess_range(
    terms: ClassTerms, spreads: Rows[Spread], levels: Ints, low: Ints, high: Ints
) -> ClassRange:
    least_risk, certain_loss = inf, low[worst_scenario(low)]
    for scenario in range(SCENARIO_COUNT):
        if high[scenario] >= certain_loss:  # It may be the worst.
            least_risk = min(least_risk, price_risk(low, high, scenario))
    least, most = intra_class_charge(terms, spreads, levels, low, high)
    lowest, highest = net_delta(low), net_delta(high)
    return ClassRange(least, most, lowest, highest, _per_delta(least_risk, max(-lowest, highest)))


@compiled
def list_cases(terms: ClassTerms, sums: Ints, charges: Floats) -> float:
    """Without spreads and credits, the charge is the highest of these. Returns the offset."""
    delivery = float(sums[DELIVERY])
    for scenario in range(SCENARIO_COUNT):
        charges[scenario] = float(sums[scenario]) + delivery
    charges[SCENARIO_COUNT] = delivery
    charges[SCENARIO_COUNT + 1] = short_option_minimum(terms, sums) + delivery
    return float(sums[OPTION_VALUE])


@compiled
def _per_delta(risk: float, net: float) -> float:
    """With no net delta no credit is formed, so any divisor will do."""
    return risk / net if net else risk
