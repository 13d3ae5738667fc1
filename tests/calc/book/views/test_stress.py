"""The stress test and the market what-if, on a captured book."""

import pytest

from calc.book import state
from calc.book.views.stress import market_what_if, stress_test
from limitwatch import option_price
from schemas.refusals import Refused, Unknown
from schemas.views import Shock, StressResult
from tests.support import messages as m
from tests.support.random_market import random_messages

HARSH = m.span_class(price_scan_range=0.25, stress=True)
SHARES = m.cash_class(kind="liquidity", specific_risk=0.03, market_risk=0.07)
W40 = [
    m.class_update("W40", margin_rate=0.1),
    m.span_class("W40", price_scan_range=0.1),
    m.future("FW40", "W40"),
]
HEDGE = [
    *W40,
    m.span_credits(m.credit(1, 0.5, "W20", "W40")),
    m.position("FUT", 1),
    m.position("FW40", -1),
]


def stressed(driver):
    [result] = stress_test(state.capture(driver.book)[0])
    return result


def shocked(driver, *shocks, participant=None):
    return market_what_if(state.capture(driver.book)[0], shocks, participant)


@pytest.mark.parametrize("book", [m.small_book, m.span_book])
def test_uncovered_risk_is_the_stress_margin_less_the_margin_and_the_book_is_untouched(book):
    driver = book(m.position("FUT", 2), HARSH)

    assert stressed(driver) == StressResult("P", 8_000, 20_000, 12_000, [])
    assert driver.account().margin == 8_000


def test_prcm_takes_the_scan_ranges_for_its_margin_rate_and_volatility_shift():
    held = m.position("CALL", -3)
    driver = m.small_book(held, HARSH | {"volatility_scan_range": 0.15})
    expected = m.small_book(held, m.class_update(margin_rate=0.25, volatility_shift=0.15))

    assert stressed(driver).stress_margin == expected.account().margin


def test_one_collateral_accounts_surplus_does_not_cover_anothers_risk():
    client = (
        m.collateral_account("CLIENT", kind="client"),
        m.clearing_account("B", collateral_account="CLIENT"),
    )
    mild = m.span_class("W40", price_scan_range=0.05, stress=True)

    driver = m.small_book(
        *W40, *client, m.position("FUT", 1), m.position("FW40", 1, "B"), HARSH, mild
    )

    assert stressed(driver) == StressResult("P", 8_000, 12_000, 6_000, [])


def test_a_published_array_gives_way_to_one_computed_from_the_stress_range():
    driver = m.span_book(m.series_update("FUT", risk_array=[700] * 16), m.position("FUT", 1), HARSH)

    assert stressed(driver) == StressResult("P", 700, 10_000, 9_300, [])


def test_securities_take_the_stress_coefficients_and_keep_their_marks():
    driver = m.small_book(
        SHARES | {"cd2": 0.02}, m.share(), SHARES | {"market_risk": 0.27, "stress": True}
    )
    driver.fill(m.trade(100, "SHARE", 100))

    assert stressed(driver) == StressResult("P", 1_200, 3_200, 2_000, [])


def test_a_stressed_class_earns_only_the_stress_tables_credits():
    driver = m.span_book(*HEDGE, HARSH)
    assert stressed(driver) == StressResult("P", 4_000, 14_000, 10_000, ["W40"])

    driver.send(m.span_credits(m.credit(1, 0.1, "W20", "W40"), stress=True))
    assert stressed(driver).stress_margin == 12_600


def test_classes_with_no_stress_parameters_are_named_and_keep_their_normal_margin():
    driver = m.span_book(*HEDGE, SHARES, SHARES | {"stress": True})

    assert stressed(driver) == StressResult("P", 4_000, 4_000, 0, ["W20", "W40"])


def test_with_no_stress_parameters_there_is_no_result():
    with pytest.raises(Refused, match="no stress parameters"):
        stressed(m.span_book())


def test_a_fall_shows_who_would_be_over_which_limit():
    driver = m.span_book(m.position("FUT", 2), m.account_limit(10_000))

    answer = shocked(driver, Shock("WIG20", -0.08))

    [standing], [overrun] = answer.participants, answer.overruns
    assert (standing.before.state, standing.after.state) == ("ok", "overrun")
    assert (standing.after.margin, standing.after.settlement) == (7_360, -6_400)
    assert (overrun.limit.account, overrun.limit.used, overrun.was_overrun) == ("A", 13_760, False)
    assert driver.account().requirement == 8_000


@pytest.mark.parametrize("book", [m.small_book, m.span_book])
def test_an_option_moves_by_as_much_as_its_model_price(book):
    driver = book(m.position("PUT", -4))
    before, after = (
        float(option_price(False, s, 2000, 93 / 365, v)) for s, v in ((2000, 0.2), (1840, 0.25))
    )

    [standing] = shocked(driver, Shock("WIG20", -0.08, 0.05)).participants

    driver.send(m.price("WIG20", 1840), m.price("PUT", 80 + after - before, volatility=0.25))
    assert standing.after.margin == driver.account().margin > standing.before.margin


@pytest.mark.parametrize(
    ("shocks", "settlement"),
    [
        ([Shock(None, 0.1)], 12_000),
        ([Shock("W40", 0.1)], 4_000),
        ([Shock("WIG20", 0.1)], 8_000),
        ([Shock("W20", 0.1), Shock("FAR", -0.05)], 2_000),
        ([Shock("FAR", -0.05), Shock("W20", 0.1)], 8_000),
    ],
)
def test_of_the_shocks_that_reach_a_series_the_last_counts(shocks, settlement):
    driver = m.small_book(*W40, *(m.position(name, 1) for name in ("FUT", "FAR", "FW40")))

    assert shocked(driver, *shocks).participants[0].after.settlement == settlement


def test_a_shock_to_an_unknown_symbol_is_refused():
    with pytest.raises(Unknown, match="WIG30"):
        shocked(m.small_book(), Shock("WIG30", -0.1))


@pytest.mark.parametrize("seed", range(4))
def test_no_shock_changes_nothing_and_stress_starts_from_the_books_margins(seed):
    driver = m.Driver()
    for message in random_messages(seed, 400):
        driver.feed(message)

    answer, results = shocked(driver, Shock()), stress_test(state.capture(driver.book)[0])

    assert [each.after for each in answer.participants] == [
        each.before for each in answer.participants
    ]
    assert {each.was_overrun for each in answer.overruns} == {True}
    assert [each.margin for each in results] == [each.margin for each in driver.book.utilisation()]
