"""Positions and open orders as records, and the prices and parameters that value them."""

from typing import Annotated, NamedTuple

import numpy as np

from calc.compiled import compiled
from calc.margin.spreads import Spread
from calc.money import Ints
from calc.pricing.contracts import AMOUNT_COUNT, Contract
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import Index, Record, Rows, Small

# Fills can raise the margin, the exposure, and the margin less Π. Each has its own worst fills.
MEASURES = 3
Room = tuple[int, int, int]
"""The most that fills can add to each of those."""

# The scenarios and a floor, rounded up to a multiple of a vector's length.
CASES = SCENARIO_COUNT + 4


class Owner(Record):
    """It has a block of rows in another table, side by side so that they are read quickly."""

    start: Small
    count: Small
    capacity: Small


class Position(Owner):
    """One account's quantities in one series. Its block is its `PriceLevel`s."""

    contract: Index
    settled: int
    today: int
    cost: int
    """Today's sum of signed quantity × trade price × multiplier."""
    traded: int
    """Today's purchases and sales together, in grosz. Only controls look at it."""


class PriceLevel(Record):
    """A position's open orders on one side at one price. Purchases come first, dearest first."""

    quantity: int
    limit_value: int
    """One contract at the price that room is held for."""
    cost: int
    """All of them at the price that they would be booked at, as a size."""


class Fill(Record):
    """One way in which a position's orders may fill."""

    quantity: int
    loss: int
    """Against the current price. A gain is left out, as for a trade."""


class ClassTerms(Owner):
    """A class's parameters under SPAN or in the cash market. Its block is its spreads."""

    level_count: Small
    short_option_minimum: float
    specific_risk: float
    market_risk: float
    spread_margin: float


class Tally(Record):
    """All that adds up over a holding's positions."""

    beside_margin: int
    """What its exposure has besides its margin."""
    settlement: int
    gross: int
    level_count: int
    intraday: int
    sums: Annotated[Ints, (np.int64, (AMOUNT_COUNT,))]
    """Under PRCM."""


class Workspace(Record):
    """Saves PRCM from making arrays for each holding. Flat ones compile to vector instructions."""

    of_fill: Annotated[Ints, (np.int64, (MEASURES * CASES,))]
    of_position: Annotated[Ints, (np.int64, (MEASURES * CASES,))]
    of_class: Annotated[Ints, (np.int64, (MEASURES * CASES,))]


class Parameters(NamedTuple):
    classes: Rows[ClassTerms]
    spreads: Rows[Spread]
    credits: Rows[Spread]
    """By priority. A class is in either SPAN's or the cash market's, so one table has both."""
    searches_fills: bool


class Prices(NamedTuple):
    contracts: Rows[Contract]
    mark_carried: int
    parameters: Parameters
    workspace: Rows[Workspace]


class Orders(NamedTuple):
    levels: Rows[PriceLevel]
    fills: Rows[Fill]
    """Space in which to list one position's."""


@compiled
def has_intraday_rate(of_one_class: Rows[Position], may_be_intraday: int) -> int:
    """Resolution 8/15, section K: only in a class where nothing was carried overnight."""
    if not may_be_intraday:
        return 0
    for position in of_one_class:
        if position.settled:
            return 0
    return 1
