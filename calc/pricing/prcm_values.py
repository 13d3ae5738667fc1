"""One contract's 16 scenario values under PRCM (Resolution 8/15), one function to a formula.

Signs are the rulebook's: a value is negative when a long loses. Scenarios run along the last axis.
"""

import datetime
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from calc.money import Floats, Ints
from calc.pricing.black_scholes import option_price
from calc.pricing.contracts import (
    DELIVERY,
    PRCM,
    ClassSeries,
    Contract,
    by_series,
    columns_of,
    no_amounts,
    option_columns,
    tabulate,
)
from calc.pricing.scenarios import (
    IS_EXTREME,
    PRICE_MOVES,
    SCENARIO_COUNT,
    VOLATILITY_MOVES,
    WEIGHTS,
)
from calc.records import Rows

MINIMUM_VOLATILITY = 0.001
DAYS_PER_YEAR = 365
DELIVERY_DAYS = 4


def price_change_values(value: ArrayLike, margin_rate: ArrayLike, factor: ArrayLike) -> Floats:
    """Formula 2 for a future, and Formula 7 for an index unit sold today."""
    return np.asarray(np.multiply(value, margin_rate) * factor * PRICE_MOVES * WEIGHTS)


def unit_values(value: ArrayLike, margin_rate: ArrayLike, factor: ArrayLike) -> Floats:
    """Formula 5: the whole worth of an index unit."""
    return np.asarray(np.add(value, price_change_values(value, margin_rate, factor)))


def option_values(
    *,
    is_call: ArrayLike,
    underlying: ArrayLike,
    strike: ArrayLike,
    days_to_expiry: ArrayLike,
    volatility: ArrayLike,
    interest_rate: ArrayLike,
    dividend_yield: ArrayLike,
    multiplier: ArrayLike,
    margin_rate: ArrayLike,
    factor: ArrayLike,
    volatility_shift: ArrayLike,
    extreme_weight: ArrayLike,
) -> Floats:
    """Formula 6: the whole worth of an option, from section 1.3 and its note (t)."""
    moved_underlying = np.multiply(underlying, 1 + np.multiply(margin_rate, PRICE_MOVES) * factor)
    moved_volatility = np.add(volatility, np.multiply(VOLATILITY_MOVES, volatility_shift))
    price = option_price(
        is_call,
        np.maximum(moved_underlying, 0.0),
        strike,
        np.divide(days_to_expiry, DAYS_PER_YEAR),
        np.maximum(moved_volatility, MINIMUM_VOLATILITY),
        interest_rate,
        dividend_yield,
    )
    return np.asarray(np.multiply(multiplier, price) * np.where(IS_EXTREME, extreme_weight, 1.0))


def settled_long_values(values: Floats, credit_coefficient: ArrayLike) -> Floats:
    """Formulas 3 and 4: a long that is paid for covers other positions with part of its worth."""
    return np.asarray(np.multiply(values, credit_coefficient))


def delivery_days(days_since_expiry: ArrayLike, is_short: bool) -> Ints:
    """The dd of Formula 16. A short's grows from the fourth business day after expiry."""
    return np.asarray(np.maximum(DELIVERY_DAYS, np.add(days_since_expiry, 1) * is_short))


def delivery_margin(value: ArrayLike, margin_rate: float, factor: float, days: ArrayLike) -> Floats:
    """Formula 16, for one contract."""
    return np.asarray(np.multiply(value, np.sqrt(days)) * margin_rate * factor)


def add_delivery_margins(amounts: Floats, classes: Sequence[ClassSeries]) -> None:
    listed = ((terms, each) for terms, series in classes for each in series)
    for index, (terms, each) in enumerate(listed):
        if each.days_in_delivery:
            days = [delivery_days(each.days_in_delivery, short) for short in (True, False)]
            value = each.current_price * each.point_value
            margins = delivery_margin(value, terms.margin_rate, terms.futures_factor, days)
            # A short's quantity is negative, so its amount is too.
            amounts[index, :, :, DELIVERY] = margins * [-1, 1]


def price_classes(
    classes: Sequence[ClassSeries], business_date: datetime.date | None
) -> Rows[Contract]:
    """All in one, since NumPy's cost for each call outweighs a class's arithmetic.

    Before the first business day, options count as expiring.
    """
    columns = columns_of(classes)
    amounts = no_amounts(len(columns.price))
    is_future, is_option = columns.is_future > 0, columns.is_option > 0
    is_unit = ~(is_future | is_option)
    value = (columns.price * columns.multiplier * (columns.days_in_delivery == 0))[:, None, None]
    by_class = [
        (
            terms.margin_rate,
            terms.intraday_margin_rate or terms.margin_rate,
            terms.futures_factor,
            terms.units_factor,
            terms.options_factor,
            terms.credit_coefficient or 0.0,
            terms.volatility_shift or 0.0,
            terms.extreme_weight or 0.0,
        )
        for terms, _ in classes
    ]
    figures = by_series(classes, by_class)[:, :, None, None]
    full, intraday, futures_factor, units_factor, options_factor, credit, shift, weight = figures
    # Without an intraday rate the one set of values is broadcast to both places.
    rate = full if (full == intraday).all() else np.concatenate([full, intraday], axis=1)

    with np.errstate(all="ignore"):
        values = price_change_values(value, rate, futures_factor)
        if is_unit.any():
            values[is_unit] = unit_values(value[is_unit], rate[is_unit], units_factor[is_unit])
        if options := [each for _, series in classes for each in series if each.strike is not None]:
            is_call, strike, days, volatility, interest_rate, dividend_yield, multiplier = (
                option_columns(options, business_date)
            )
            values[is_option] = option_values(
                is_call=is_call,
                underlying=columns.underlying_price[is_option, None, None],
                strike=strike,
                days_to_expiry=days,
                volatility=volatility,
                interest_rate=interest_rate,
                dividend_yield=dividend_yield,
                multiplier=multiplier,
                margin_rate=rate[is_option],
                factor=options_factor[is_option],
                volatility_shift=shift[is_option],
                extreme_weight=weight[is_option],
            )
        credit[is_future] = 1.0
        amounts[:, :, 0, :SCENARIO_COUNT] = values
        amounts[:, :, 1, :SCENARIO_COUNT] = settled_long_values(values, credit)
    if columns.days_in_delivery.any():
        add_delivery_margins(amounts, classes)
    return tabulate(PRCM, columns, amounts)
