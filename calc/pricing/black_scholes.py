"""European option prices per unit of the underlying. Arguments broadcast against each other."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from calc.money import Floats


def option_price(
    is_call: ArrayLike,
    underlying: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    interest_rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Floats:
    """Formulas 12 (call) and 13 (put), without the multiplier.

    With no time or no volatility left, the price is the discounted intrinsic value.
    """
    sign = np.where(is_call, 1.0, -1.0)
    underlying_now = np.multiply(underlying, _discount(dividend_yield, years))
    strike_now = np.multiply(strike, _discount(interest_rate, years))
    deviation = np.multiply(volatility, np.sqrt(years))
    d = standardised_moneyness(underlying_now, strike_now, deviation)
    price = sign * (underlying_now * ndtr(sign * d) - strike_now * ndtr(sign * (d - deviation)))
    return np.asarray(np.maximum(price, 0.0))


def option_delta(
    is_call: ArrayLike,
    underlying: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    interest_rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Floats:
    sign, carry = np.where(is_call, 1.0, -1.0), _discount(dividend_yield, years)
    d = standardised_moneyness(
        np.multiply(underlying, carry),
        np.multiply(strike, _discount(interest_rate, years)),
        np.multiply(volatility, np.sqrt(years)),
    )
    return np.asarray(sign * carry * ndtr(sign * d))


def standardised_moneyness(underlying_now: Floats, strike_now: Floats, deviation: Floats) -> Floats:
    """Formula 14, with both rates already folded into the two present values."""
    with np.errstate(divide="ignore"):
        log_moneyness = np.log(underlying_now / strike_now)
    # The floor turns 0/0 at the money into 0, and anything else into a certain exercise or lapse.
    return np.asarray(log_moneyness / np.maximum(deviation, 1e-150) + deviation / 2)


def _discount(rate: ArrayLike, years: ArrayLike) -> Floats:
    return np.asarray(np.exp(-np.multiply(rate, years)))
