import itertools
import math

import pytest
import QuantLib

from limitwatch import option_price

CASES = list(itertools.product((900, 2000, 2050, 5000), (1, 93, 730), (0.001, 0.2, 1.5)))


def quantlib_price(is_call, spot, strike, days, volatility, rate, dividend):
    ql = QuantLib
    today, day_count = ql.Date(17, 3, 2027), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, dividend, day_count)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, day_count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, day_count)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option.NPV()


@pytest.mark.parametrize("is_call", [True, False])
@pytest.mark.parametrize(("rate", "dividend"), [(0, 0), (0.05, 0.02), (-0.01, 0.06)])
def test_formulas_12_to_14_agree_with_quantlib(is_call, rate, dividend):
    for spot, days, volatility in CASES:
        expected = quantlib_price(is_call, spot, 2000, days, volatility, rate, dividend)
        price = option_price(is_call, spot, 2000, days / 365, volatility, rate, dividend)
        assert price == pytest.approx(expected, abs=1e-9), (spot, days, volatility)


def test_a_call_less_a_put_is_the_discounted_forward():
    for spot, days, volatility in CASES:
        years = days / 365
        call, put = option_price([True, False], spot, 2000, years, volatility, 0.05, 0.02)
        forward = spot * math.exp(-0.02 * years) - 2000 * math.exp(-0.05 * years)
        assert call - put == pytest.approx(forward, abs=1e-9)


@pytest.mark.parametrize(("spot", "prices"), [(2100, [100, 0]), (2000, [0, 0]), (1900, [0, 100])])
def test_with_no_time_left_an_option_is_worth_its_intrinsic_value(spot, prices):
    assert option_price([True, False], spot, 2000, 0, 0.2, 0.05, 0.02).tolist() == prices


def test_with_no_volatility_an_option_is_worth_its_discounted_intrinsic_value():
    prices = option_price([True, False], 2000, 2000, 1, 0, 0.05)
    assert prices.tolist() == pytest.approx([2000 - 2000 * math.exp(-0.05), 0], abs=1e-9)


def test_on_a_worthless_underlying_a_put_is_worth_its_discounted_strike():
    prices = option_price([True, False], 0, 2000, 1, 0.2, 0.05)
    assert prices.tolist() == pytest.approx([0, 2000 * math.exp(-0.05)], abs=1e-9)
