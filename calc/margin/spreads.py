"""Spreads formed by priority, within a class under SPAN and between classes.

A *pool* is the deltas still free in one level or class, on one side. While orders are open, only
the least and the most in each pool are known. Without any, the two are equal.
"""

from math import inf
from typing import Annotated

import numpy as np

from calc.compiled import compiled
from calc.money import Floats, Ints
from calc.records import Record, Small

MAX_LEGS = 4
LEAST, MOST = range(2)


class Spread(Record):
    rate: float
    """Within a class, the margin in micros for one spread. Between classes, the credit rate."""
    leg_count: Small
    way_count: Small
    """It can form with side A long and with it short, unless both draw on the same pools."""
    places: Annotated[Ints, (np.int64, (MAX_LEGS,))]
    """Each leg's level or class."""
    is_side_a: Annotated[Ints, (np.int64, (MAX_LEGS,))]
    deltas: Annotated[Floats, (np.float64, (MAX_LEGS,))]


@compiled
def add_to_pools(pools: Floats, place: int, lowest: float, highest: float) -> None:
    """`pools` is indexed [place, is long, least or most]."""
    pools[place, 1, LEAST] += max(lowest, 0.0)
    pools[place, 1, MOST] += max(highest, 0.0)
    pools[place, 0, LEAST] += max(-highest, 0.0)
    pools[place, 0, MOST] += max(-lowest, 0.0)


@compiled
def form_spreads(pools: Floats, spread: Spread, places: Ints) -> tuple[float, float]:
    """Forms as many as the pools allow, fractions too, and uses their deltas up.

    Returns the fewest and the most that this may be. `places` has each leg's place in `pools`.
    """
    fewest_in_all = most_in_all = 0.0
    for way in range(spread.way_count):
        fewest = next_fewest = most = inf
        for leg in range(spread.leg_count):
            pool = pools[places[leg], spread.is_side_a[leg] ^ way]
            at_least = pool[LEAST] / spread.deltas[leg]
            fewest, next_fewest = min(fewest, at_least), min(next_fewest, max(fewest, at_least))
            most = min(most, pool[MOST] / spread.deltas[leg])
        for leg in range(spread.leg_count):
            pool, deltas = pools[places[leg], spread.is_side_a[leg] ^ way], spread.deltas[leg]
            at_least, at_most = pool[LEAST] / deltas, pool[MOST] / deltas
            # A pool ends lowest when the other legs are at their most, and the other way round.
            by_others = next_fewest if at_least == fewest else fewest
            pool[LEAST] = max(pool[LEAST] - min(most, at_least) * deltas, 0.0)
            pool[MOST] = max(pool[MOST] - min(by_others, at_most) * deltas, 0.0)
        fewest_in_all += fewest
        most_in_all += most
    return fewest_in_all, most_in_all
