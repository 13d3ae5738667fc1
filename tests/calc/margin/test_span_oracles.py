"""SPAN against other implementations: marginism for its components, QuantLib for its arrays."""

import itertools
import math
import random
from collections import Counter

import pytest
import QuantLib
from marginism import model
from marginism.algorithm import ResolvedPosition, compute_commodity

from tests.support import messages as m

EXPIRIES = ("2027-03-19", "2027-06-18", "2027-09-17", "2027-12-17")
HALF_GROSZ = 0.00501


def random_series(dice):
    for number, (expiry, kind) in enumerate(
        itertools.product(EXPIRIES, ("future", "call", "put") * 2)
    ):
        size = dice.choice((30, 3000))
        terms = {
            "expiry": expiry,
            "reference_price": round(dice.uniform(1, 90), 2),
            "risk_array": [round(dice.uniform(-size, size), 2) for _ in range(16)],
            "composite_delta": 1 if kind == "future" else round(dice.uniform(-1, 1), 4),
        }
        name = f"S{number}"
        yield m.future(name, **terms) if kind == "future" else m.option(name, kind, **terms)


def their_contract(series):
    kind = model.FuturesContract if series["kind"] == "future" else model.OptionContract
    array = model.RiskArray(series["risk_array"], series["composite_delta"])
    return kind(
        "W20",
        0,
        "",
        0,
        series["expiry"],
        series["reference_price"],
        0,
        0,
        series["multiplier"],
        array,
    )


def their_spread(spread):
    legs = [
        model.SpreadLeg("W20", EXPIRIES[leg["level"] - 1], leg["side"], leg["deltas"])
        for leg in spread["legs"]
    ]
    return model.CalendarSpread(spread["priority"], "F", spread["margin"], legs)


@pytest.mark.parametrize("seed", range(10))
def test_each_component_agrees_with_marginism_on_random_portfolios(seed):
    dice = random.Random(seed)
    listed = list(random_series(dice))
    pairs = dice.sample(list(itertools.permutations(range(1, 5), 2)), 6)
    spreads = [
        m.spread(priority, dice.randint(1, 900), *pair, dice.choices((1, 1, 2, 0.5), k=2))
        for priority, pair in enumerate(pairs)
    ]
    minimum = dice.randint(500, 3000)
    # marginism takes the spreads in the order given, where we must sort them.
    theirs = model.CombinedCommodity("W20", som_rate=minimum, spreads=[*map(their_spread, spreads)])
    driver = m.span_book(*listed, spreads=dice.sample(spreads, 6), short_option_minimum=minimum)

    seen = Counter()
    for account in map(str, range(100)):
        driver.send(m.clearing_account(account, collateral_account="HOUSE", method="span"))
        positions = []
        for series in dice.sample(listed, dice.randint(1, 8)):
            settled, today = dice.randint(-9, 9), dice.choice((-4, -1, 2, 5))
            driver.send(m.position(series["series"], settled, account))
            driver.fill(
                m.trade(today, series["series"], series["reference_price"], account=account)
            )
            positions.append(ResolvedPosition(their_contract(series), settled + today))

        expected, report = compute_commodity(theirs, positions), driver.classes(account)["W20"]
        for ours, other in (
            ([-value for value in report.scenarios], expected.scenario_losses),
            (report.span.scan_risk, expected.scan_risk),
            (report.span.intra_class_charge, expected.calendar_spread_charge),
            (report.span.short_option_minimum, expected.short_option_minimum),
            (report.span.net_option_value, expected.net_option_value),
            (driver.account(account).margin, expected.span_risk),
        ):
            assert ours == pytest.approx(other, abs=HALF_GROSZ), account
        assert report.worst_scenario == expected.worst_scenario
        seen["spread"] += expected.calendar_spread_charge > 0
        seen["minimum"] += report.margin == expected.short_option_minimum > 0
        seen["scan"] += report.margin > expected.short_option_minimum
    assert min(seen.values()) >= 5, seen


def quantlib(kind, spot, strike, days, volatility):
    ql, years = QuantLib, days / 365
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    forward = spot * math.exp((0.05 - 0.02) * years)
    return ql.BlackCalculator(
        payoff, forward, volatility * math.sqrt(years), math.exp(-0.05 * years)
    )


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [1700, 2000, 2150])
@pytest.mark.parametrize(("expiry", "days"), [("2027-03-19", 2), ("2027-12-17", 275)])
def test_an_options_composite_delta_and_array_agree_with_quantlib(kind, strike, expiry, days):
    terms = {"strike": strike, "expiry": expiry, "interest_rate": 0.05, "dividend_yield": 0.02}
    driver = m.span_book(
        m.option("O", kind, **terms), m.position("O", 1), volatility_scan_range=0.04
    )

    def at(thirds, volatility=0.2):
        return quantlib(kind, 2000 + 200 * thirds / 3, strike, days, volatility)

    weights = zip(range(-3, 4), (0.037, 0.111, 0.217, 0.27, 0.217, 0.111, 0.037), strict=True)
    delta = sum(weight * at(thirds).delta(2000 + 200 * thirds / 3) for thirds, weight in weights)
    scenarios = itertools.product((0, 1, -1, 2, -2, 3, -3), (0.24, 0.16))
    gains = [10 * (at(*each).value() - 80) for each in scenarios]
    gains += [0.32 * 10 * (at(thirds).value() - 80) for thirds in (9, -9)]

    report = driver.classes()["W20"]
    # The option's multiplier is half the future's.
    assert report.span.long_deltas - report.span.short_deltas == pytest.approx(
        delta / 2, abs=5.1e-7
    )
    assert report.scenarios == pytest.approx(gains, abs=HALF_GROSZ)
