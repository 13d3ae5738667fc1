"""Each component of SPAN against a case worked out here. A future's scan risk is 4,000 PLN."""

import pytest

from calc.book.views.headroom import headroom
from calc.pricing import span_values
from tests.support import messages as m
from tests.support.random_market import random_messages

SEPTEMBER = "2027-09-17"


def holding(**quantities):
    return [m.position(name, quantity) for name, quantity in quantities.items()]


def other_class(name, scan_range):
    """Its future is named F and the class's name, and is worth 40,000 PLN."""
    terms = m.span_class(name, price_scan_range=scan_range)
    return [m.class_update(name, margin_rate=0.1), terms, m.future(f"F{name}", name)]


def published(name, delta, **losses):
    """`s13=900` is a loss of 900 in scenario 13."""
    array = [losses.get(f"s{number}", 0) for number in range(1, 17)]
    return m.series_update(name, risk_array=array, composite_delta=delta)


def test_a_future_loses_thirds_of_the_range_and_32_percent_of_three_ranges():
    report = m.span_book(*holding(FUT=3)).classes()["W20"]

    thousands = [0, 0, 4, 4, -4, -4, 8, 8, -8, -8, 12, 12, -12, -12, 11.52, -11.52]
    assert report.scenarios == pytest.approx([1000 * each for each in thousands])
    assert (report.method, report.worst_scenario, report.margin) == ("span", 13, 12_000)


def test_the_extreme_scenarios_can_be_set():
    driver = m.span_book(*holding(FUT=-1), extreme_move=4, extreme_weight=0.5)

    assert (driver.classes()["W20"].worst_scenario, driver.account().margin) == (15, 8_000)


def test_a_portfolio_that_gains_in_every_scenario_has_no_scan_risk():
    driver = m.span_book(m.series_update("FUT", risk_array=[-5] * 16), *holding(FUT=1))

    assert (driver.classes()["W20"].span.scan_risk, driver.account().margin) == (0, 0)


def test_a_published_array_ignores_prices_until_it_is_taken_away():
    driver = m.span_book(published("FUT", 1, s5=900), *holding(FUT=2), m.price("FUT", 2100))
    assert driver.account().margin == 1_800

    driver.send(m.series_update("FUT", risk_array=None))
    assert driver.account().margin == 8_400


def test_spreads_form_by_priority_use_their_deltas_up_and_count_fractions():
    spreads = [m.spread(2, 100, 1, 2), m.spread(1, 500, 1, 3, (1, 2))]
    third = m.future("SEP", expiry=SEPTEMBER)

    driver = m.span_book(third, *holding(FUT=4, FAR=-5, SEP=-3), spreads=spreads)

    assert driver.classes()["W20"].span.intra_class_charge == 1.5 * 500 + 2.5 * 100
    assert driver.account().margin == 4 * 4_000 + 1_000


def test_deltas_net_within_an_expiry_and_form_spreads_between_expiries_of_a_level():
    terms = {"levels": m.levels(["F*"]), "spreads": [m.spread(1, 100, 1, 1)]}
    driver = m.span_book(m.future("FUT2"), *holding(FUT=5, FUT2=-2, FAR=-4), **terms)

    parts = driver.classes()["W20"].span
    assert (parts.long_deltas, parts.short_deltas, parts.intra_class_charge) == (3, 4, 300)


def test_a_spread_of_three_legs_is_bounded_by_its_scarcest():
    butterfly = m.spread(1, 100, 1, 2, (1, 2))
    butterfly["legs"].append({"level": 3, "side": "A"})
    third = m.future("SEP", expiry=SEPTEMBER)

    driver = m.span_book(third, *holding(FUT=-4, FAR=5, SEP=-3), spreads=[butterfly])

    assert driver.classes()["W20"].span.intra_class_charge == 250


@pytest.mark.parametrize(
    ("second", "third", "level"),
    [
        (["FAR"], ["X"], 2),
        (["FA*"], ["X"], 2),
        (["2027-06-18"], ["X"], 2),
        (["2027-06-18"], ["FAR"], 3),
        (["FA*"], ["2027-06-18"], 3),
        (["CALL"], ["X"], 2),
        (["X"], ["Y"], 3),
    ],
    ids=["name", "prefix", "expiry", "name first", "expiry next", "same expiry", "else last"],
)
def test_a_series_finds_its_level(second, third, level):
    spreads = [m.spread(1, 200, 1, 2), m.spread(2, 300, 1, 3)]

    driver = m.span_book(
        *holding(FUT=1, FAR=-1), levels=m.levels(["FUT"], second, third), spreads=spreads
    )

    assert driver.account().margin == 100 * level


def test_with_no_levels_given_the_expiries_move_up_as_the_nearest_lapses():
    spreads = [m.spread(1, 100, 1, 2), m.spread(2, 700, 2, 3)]
    driver = m.span_book(
        m.future("SEP", expiry=SEPTEMBER), *holding(FAR=1, SEP=-1), spreads=spreads
    )
    assert driver.account().margin == 700

    driver.send(m.session("2027-03-22"))
    assert driver.account().margin == 100


@pytest.mark.parametrize(("scaling", "deltas"), [(None, 0.25), (3, 3)])
def test_a_computed_delta_is_in_units_of_the_largest_future_unless_scaled(scaling, deltas):
    mini = m.future("MINI", multiplier=5, delta_scaling=scaling)

    assert m.span_book(mini, *holding(MINI=1)).classes()["W20"].span.long_deltas == deltas


def test_the_classs_option_rates_replace_those_of_the_series_of_that_expiry():
    rates = {"interest_rate": 0.08, "dividend_yield": 0.01}
    by_class = m.span_book(*holding(CALL=-1), option_rates=[{"expiry": "2027-06-18"} | rates])
    by_series = m.span_book(m.series_update("CALL", **rates), *holding(CALL=-1))

    assert by_class.classes() == by_series.classes() != m.span_book(*holding(CALL=-1)).classes()


def test_credits_form_by_priority_and_each_leg_earns_on_its_own_price_risk():
    credits = m.span_credits(
        m.credit(2, 0.25, "W20", "KGH"), m.credit(1, 0.5, "W20", "W40", (1, 2))
    )
    classes = *other_class("W40", 0.05), *other_class("KGH", 0.2)

    driver = m.span_book(*classes, credits, *holding(FUT=3, FW40=-4, FKGH=-2))

    earned = {name: each.span.inter_class_credit for name, each in driver.classes().items()}
    assert earned == {
        "W20": 0.5 * 2 * 4000 + 0.25 * 4000,
        "W40": 0.5 * 4 * 2000,
        "KGH": 0.25 * 8000,
    }
    assert driver.account().margin == 12_000 + 8_000 + 16_000 - 11_000


def test_classes_held_the_same_way_earn_no_credit():
    credits = m.span_credits(m.credit(1, 0.5, "W20", "W40"))

    driver = m.span_book(*other_class("W40", 0.05), credits, *holding(FUT=1, FW40=1))

    assert driver.account().margin == 6_000


@pytest.mark.parametrize(
    ("losses", "price_risk"),
    [
        ({"s1": -40, "s2": 100, "s13": 500, "s14": 900}, 670),
        ({"s1": -40, "s2": 100, "s15": 200, "s16": 900}, 870),
        ({"s1": 300, "s2": 300, "s3": 400, "s4": -900}, 0),
    ],
    ids=["twin", "extreme", "never negative"],
)
def test_only_price_risk_earns_a_credit(losses, price_risk):
    credits = m.span_credits(m.credit(1, 0.5, "W20", "W40"))
    array = published("CALL", 0.5, **losses)

    driver = m.span_book(*other_class("W40", 0.05), credits, array, *holding(CALL=1, FW40=-1))

    parts = driver.classes()["W20"].span
    assert (parts.price_risk, parts.inter_class_credit) == (price_risk, price_risk / 2)


def test_the_short_option_minimum_is_a_floor_on_short_options_alone():
    arrays = published("CALL", 0, s11=-30), published("PUT", 0), published("UNIT", 0)
    driver = m.span_book(*arrays, *holding(CALL=-3, PUT=1, UNIT=-5), short_option_minimum=100)

    report = driver.classes()["W20"]
    assert (report.span.scan_risk, report.margin) == (90, 300)
    assert report.span.net_option_value == -2 * 800 - 5 * 200
    assert driver.account().margin == 300 + 2_600


def test_long_option_value_offsets_other_classes_but_never_makes_the_margin_negative():
    driver = m.span_book(
        *other_class("W40", 0.05), published("CALL", 0.5, s14=600), *holding(CALL=4)
    )
    assert driver.account().margin == 0

    driver.send(*holding(FW40=1))
    assert driver.account().margin == 2_400 + 2_000 - 3_200


@pytest.mark.parametrize(
    ("settled", "traded", "margin", "premium", "requirement"),
    [
        (0, 2, 0, 1600, 1600),
        (0, -2, 3600, -1600, 2000),
        (-2, 2, 0, 1600, 1600),
        (1, -3, 3600, -1600, 1200),
    ],
    ids=["bought", "written", "bought back", "sold through zero"],
)
def test_todays_premiums_stand_beside_the_margin_with_their_sign(
    settled, traded, margin, premium, requirement
):
    driver = m.span_book(published("CALL", 0.5, s11=-1000, s14=600), *holding(CALL=settled))

    driver.fill(m.trade(traded, "CALL", 80))

    account = driver.account()
    assert (account.margin, account.premium, account.requirement) == (margin, premium, requirement)


@pytest.mark.parametrize(("quantity", "days"), [(2, 4), (-2, 9)])
def test_a_future_in_delivery_leaves_the_scan_and_takes_formula_16_at_the_margin_rate(
    quantity, days
):
    delivered = m.future("REAL", delivery="physical")
    driver = m.span_book(delivered, *holding(REAL=quantity, FAR=-quantity), price_scan_range=0.05)
    assert driver.account().margin == 0

    driver.send(*(m.session(f"2027-03-{day}") for day in range(22, 30)))

    report = driver.classes()["W20"]
    assert (report.span.scan_risk, report.delivery_margin) == (4_000, 8_000 * days**0.5)
    assert driver.account().margin == 4_000 + report.delivery_margin


def test_the_intraday_range_holds_only_while_the_class_has_no_settled_position():
    driver = m.span_book(m.clearing_account(intraday=True), intraday_price_scan_range=0.03)
    driver.fill(m.trade(2))
    margins = [driver.account().margin]
    for message in (*holding(FAR=1), *holding(FAR=0), m.session(m.TOMORROW)):
        driver.send(message)
        margins.append(driver.account().margin)

    assert margins == [2_400, 12_000, 2_400, 8_000]


def test_a_class_with_no_span_parameters_is_closed_to_span_accounts_alone():
    listing = m.class_update("OIL", margin_rate=0.1), m.future("FOIL", "OIL")
    driver = m.span_book(*listing, m.clearing_account("B", collateral_account="HOUSE"))

    decision = driver.decide(m.trade(1, "FOIL"))
    assert (decision.reason, decision.message) == (
        "unknown_series",
        "series: its class, OIL, has no SPAN parameters",
    )
    assert "no SPAN parameters" in driver.refusal(m.position("FOIL", 1))
    driver.fill(m.trade(1, "FOIL", account="B"))

    driver.send(m.span_class("OIL", price_scan_range=0.2))
    driver.fill(m.trade(1, "FOIL"))
    assert (driver.account().margin, driver.account("B").margin) == (8_000, 4_000)


def test_a_change_of_method_revalues_what_is_held_and_can_be_undone():
    driver = m.small_book(
        m.span_class(price_scan_range=0.2), *holding(FUT=1), m.account_limit(9_000)
    )
    driver.fill(m.trade(1, price=2010))
    before = driver.amounts()

    [notice] = driver.send(m.clearing_account(method="span"))

    assert (notice.state, driver.account().margin, driver.account().out_mtm) == (
        "overrun",
        16_000,
        200,
    )
    driver.send(m.clearing_account(method="prcm"))
    assert driver.amounts() == before


def test_an_account_that_holds_a_class_with_no_parameters_cannot_move_to_span():
    driver = m.small_book(*holding(FUT=1))

    refusal = driver.refusal(m.clearing_account(method="span", adjustment=5))

    assert refusal == "method: the account holds W20, which has no SPAN parameters"
    assert driver.account().requirement == 4_000
    assert not driver.book.portfolios.prices_span


def test_a_trade_is_rejected_for_the_credit_that_it_would_lose():
    credits = m.span_credits(m.credit(1, 0.75, "W20", "W40"))
    driver = m.span_book(
        *other_class("W40", 0.1), credits, *holding(FUT=2, FW40=-2), m.account_limit(7_000)
    )

    [breach] = driver.decide(m.trade(2, "FW40")).breaches
    room = headroom(driver.book, "P", "A", "FW40")

    assert (breach.before, breach.after) == (4_000, 8_000)
    assert (room.buy.quantity, room.sell.quantity) == (1, 0)


def test_headroom_stops_at_a_hump_that_larger_quantities_would_get_over():
    """Each of the first 3 sales saves 4,000 of scan risk but adds a spread of 6,000."""
    held = m.future("SEP", expiry=SEPTEMBER), *holding(FUT=3, SEP=27)
    driver = m.span_book(*held, m.account_limit(125_000), spreads=[m.spread(1, 6_000, 1, 2)])

    assert headroom(driver.book, "P", "A", "FAR").sell.quantity == 2
    assert driver.decide(m.trade(-3, "FAR")).reason == "limit_exceeded"
    driver.fill(m.trade(-20, "FAR"))


def test_a_book_prices_nothing_under_span_until_an_account_chooses_it(monkeypatch):
    calls, price_class = [], span_values.price_class
    monkeypatch.setattr(
        span_values, "price_class", lambda *args: calls.append(args) or price_class(*args)
    )
    driver = m.Driver()
    for message in random_messages(0, 400, prcm_only=True):
        driver.feed(message)
    assert calls == []

    driver.send(m.clearing_account("NEW", "P1", collateral_account="HOUSE", method="span"))
    assert len(calls) == len(driver.book.market.span.normal.classes) > 0
