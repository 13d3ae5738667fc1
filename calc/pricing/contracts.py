"""One contract of a series under one margin method, in integer micros.

Here floating point becomes money. From here on, positions are summed in integers.
"""

import datetime
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import UNSET
from numpy.typing import ArrayLike

from calc.market.instruments import InstrumentClass, Series
from calc.money import MICROS_PER_PLN, Floats, Ints
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import Record, Rows, Small
from schemas.refusals import Refused

# Up to here a float holds a count of micros exactly.
MAX_CONTRACT_PLN = 1_000_000_000
NO_BAND = -1

PRCM, SPAN, CASH = range(3)

# A contract's amounts start with its 16 scenarios. PRCM has values there, and SPAN losses.
OPTION_VALUE, SHORT_OPTIONS, DELIVERY, DELTA, AMOUNT_COUNT = range(16, 21)
# The cash market has these in their place.
BOUGHT, SOLD, GAIN = range(3)

ClassSeries = tuple[InstrumentClass, tuple[Series, ...]]
"""A class, with some or all of its series."""


class Contract(Record):
    method: Small
    class_row: Small
    """Classes are numbered in the order they were listed."""
    is_future: Small
    expiry_slot: Small
    """Under SPAN, the deltas of a class net within one of these."""
    spread_level: Small
    value: int
    """The current price times the multiplier."""
    reference: int
    """The same at the reference price."""
    ceiling: int
    """A power of two above all its amounts, to foresee overflow. 0 if it is too large."""
    price_band: int
    """The most that it may be priced in the account's favour."""
    order_price_band: int
    worst: Annotated[Ints, (np.int64, (2, 2))]
    """Of each set of `amounts`, the scenario value that is worst for its holder under PRCM."""
    amounts: Annotated[Ints, (np.int64, (2, 2, AMOUNT_COUNT))]
    """What a quantity is multiplied by. Indexed [uses the intraday rate, is a long, amount]."""


class Columns(NamedTuple):
    """The terms that every method needs, with an item for each series."""

    multiplier: Floats
    price: Floats
    reference_price: Floats
    is_future: Floats
    is_option: Floats
    days_in_delivery: Floats
    underlying_price: Floats
    band: Floats
    order_band: Floats


def columns_of(classes: Sequence[ClassSeries]) -> Columns:
    own = [
        (
            each.point_value,
            each.current_price,
            each.reference_price,
            each.kind == "future",
            each.strike is not None,
            each.days_in_delivery,
        )
        for _, series in classes
        for each in series
    ]
    shared = by_series(classes, [(terms.underlying_price, *_bands(terms)) for terms, _ in classes])
    return Columns(*np.array(own, dtype=float).reshape(-1, 6).T, *shared)


def by_series(classes: Sequence[ClassSeries], by_class: Sequence[Sequence[float]]) -> Floats:
    """Repeats each class's figures for its series. Indexed [figure, series]."""
    counts = [len(series) for _, series in classes]
    return np.repeat(np.array(by_class, dtype=float), counts, axis=0).T


def option_columns(options: Sequence[Series], business_date: datetime.date | None) -> Floats:
    """Is a call, strike, days left, volatility, interest rate, dividend yield and multiplier.

    Each is shaped to broadcast against [series, uses the intraday rate, scenario].
    """
    rows = [
        (
            each.kind == "call",
            each.strike,
            (each.expiry - business_date).days if each.expiry and business_date else 0,
            each.volatility,
            each.interest_rate,
            each.dividend_yield,
            each.point_value,
        )
        for each in options
    ]
    return np.array(rows, dtype=float).T[:, :, None, None]


def no_amounts(count: int) -> Floats:
    return np.zeros((count, 2, 2, AMOUNT_COUNT))


def tabulate(
    method: int, columns: Columns, amounts: Floats, other_charges: ArrayLike = 0.0
) -> Rows[Contract]:
    """Rounds a method's amounts, in PLN, and adds what every method has."""
    value = columns.price * columns.multiplier
    reference = columns.reference_price * columns.multiplier
    notional = np.where(columns.is_option, columns.underlying_price * columns.multiplier, value)
    largest = np.abs(amounts).reshape(-1, 4 * AMOUNT_COUNT).max(axis=1)
    largest = np.maximum(np.maximum.reduce([largest, value, reference, notional]), other_charges)

    contracts = Contract.zeros(len(value))
    contracts["method"] = method
    contracts["is_future"] = columns.is_future
    with np.errstate(all="ignore"):
        contracts["value"] = _in_micros(value)
        contracts["reference"] = _in_micros(reference)
        for name, band in (("price_band", columns.band), ("order_price_band", columns.order_band)):
            contracts[name] = np.where(band == NO_BAND, NO_BAND, _in_micros(band * notional))
        contracts["amounts"] = rounded = _in_micros(amounts)
        ceiling = np.int64(1) << np.frexp(np.maximum(largest, 1) * MICROS_PER_PLN)[1]
    contracts["ceiling"] = np.where(largest <= MAX_CONTRACT_PLN, ceiling, 0)
    # Times a short's negative quantity, the highest value gives the lowest.
    contracts["worst"][:, :, 0] = rounded[:, :, 0, :SCENARIO_COUNT].max(axis=2)
    contracts["worst"][:, :, 1] = rounded[:, :, 1, :SCENARIO_COUNT].min(axis=2)
    return contracts


def too_valuable(series: Series) -> Refused:
    """For a contract with no `ceiling`."""
    cause = f"one contract of {series.name} would be worth over {MAX_CONTRACT_PLN:,} PLN"
    return Refused(None, cause)


def _bands(terms: InstrumentClass) -> list[float]:
    band = terms.margin_rate if terms.price_band is UNSET else terms.price_band
    for_orders = band if terms.order_price_band is UNSET else terms.order_price_band
    return [NO_BAND if each is None else each for each in (band, for_orders)]


def _in_micros(pln: Floats) -> Ints:
    return np.rint(pln * MICROS_PER_PLN).astype(np.int64)
