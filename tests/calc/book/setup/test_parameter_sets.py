"""SPAN's tables change singly, or as a set that takes effect whole or not at all."""

import pytest

from tests.support import messages as m

CHEAP, DEAR = (m.span_class(price_scan_range=rate) for rate in (0.05, 0.2))
W40 = m.span_class("W40", price_scan_range=0.1)
CREDITS = m.span_credits(m.credit(1, 0.5, "W20", "W40"))


@pytest.fixture
def driver():
    """Long one W20 future and short one W40, for a margin of 8,000."""
    listing = m.class_update("W40", margin_rate=0.1), W40, m.future("FW40", "W40")
    return m.span_book(*listing, m.position("FUT", 1), m.position("FW40", -1))


def test_a_set_changes_nothing_until_it_is_closed_and_then_stays_in_force(driver):
    *parts, closing = m.parameter_set("S", DEAR, W40, CREDITS)

    driver.send(*parts)
    assert driver.account().margin == 8_000
    driver.send(closing)
    assert driver.account().margin == 6_000
    driver.send(m.session(m.TOMORROW), *m.parameter_set("NEXT", CHEAP, W40)[:-1])
    assert driver.account().margin == 6_000


def test_a_set_with_a_refused_part_waits_for_it_and_counts_a_repeat_once(driver):
    first, second, closing = m.parameter_set("S", DEAR, W40)
    driver.send(first, first)
    assert "price_scan_range" in driver.refusal(second | {"price_scan_range": 10})

    assert driver.refusal(closing) == "parts: set S does not take effect: 1 of its 2 parts are here"
    assert driver.account().margin == 8_000
    driver.send(second, closing)
    assert driver.account().margin == 12_000


def test_the_parts_of_an_abandoned_set_never_count_towards_another(driver):
    *abandoned, closing = m.parameter_set("OLD", DEAR, CREDITS)

    driver.send(*abandoned, *m.parameter_set("NEW", CHEAP, W40))

    assert "0 of its 2 parts" in driver.refusal(closing)
    assert driver.account().margin == 6_000


def test_a_set_that_clashes_with_the_listings_changes_nothing(driver):
    clash = m.cash_class("W40", kind="liquidity", specific_risk=0.1, market_risk=0.1)
    *parts, closing = m.parameter_set("S", DEAR, clash)
    driver.send(*parts)

    assert "FW40 is a future" in driver.refusal(closing)
    assert driver.account().margin == 8_000


def test_a_single_message_keeps_the_other_fields_and_a_set_does_not(driver):
    driver.send(m.span_class(extreme_weight=1), DEAR, CREDITS)
    assert driver.account().margin == (24_000 + 4_000) / 2

    driver.send(*m.parameter_set("S", DEAR, W40))
    assert driver.account().margin == 12_000


def test_a_class_that_a_set_leaves_out_is_still_valued_but_cannot_be_traded(driver):
    driver.send(*m.parameter_set("S", CHEAP), m.price("FW40", 2100))

    assert driver.account().margin == 2_000 + 4_200
    assert driver.decide(m.trade(1, "FW40", 2100)).reason == "unknown_series"
    driver.send(W40)
    driver.fill(m.trade(1, "FW40", 2100))


@pytest.mark.parametrize(
    ("message", "refusal"),
    [
        (m.span_class("NEW", short_option_minimum=5), "price_scan_range: missing"),
        (m.span_class(set="S", short_option_minimum=5), "price_scan_range: missing"),
        (m.cash_class(kind="liquidity", market_risk=0.1), "specific_risk: missing"),
        (
            m.span_class(levels=m.levels(["FUT"]), spreads=[m.spread(1, 5, 1, 2)]),
            "spreads: level 2",
        ),
        (m.span_class(spreads=[m.spread(1, 5, 0, 1)]), "spreads: level 0"),
        (m.span_class(spreads=[m.spread(1, 1e9, 1, 2, (0.001, 1))]), "too large"),
    ],
)
def test_a_table_that_could_not_be_used_is_refused(driver, message, refusal):
    market = driver.book.market

    assert refusal in driver.refusal(message)
    assert driver.book.market is market
