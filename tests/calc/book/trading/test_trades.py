"""Verdicts at the edges. One future takes 4,000 PLN of margin, and a point on it is 20 PLN."""

import pytest

from limitwatch import Breach
from tests.support import messages as m
from tests.support.messages import account_limit, position, price, session, small_book, trade


def test_a_trade_landing_exactly_on_the_limit_is_accepted():
    driver = small_book(account_limit(8000))
    driver.fill(trade(2))
    assert driver.account().requirement == 8000


def test_a_trade_one_grosz_over_the_limit_is_rejected_with_the_figures():
    driver = small_book(account_limit(7999.99), trade(1))
    decision, notice = driver.send(trade(1, id="X"))
    assert (decision.status, decision.reason) == ("rejected", "limit_exceeded")
    assert decision.breaches == (Breach("PA", "A", 7999.99, 4000, 8000),)
    assert (notice.event, notice.trade_id, notice.available) == ("trade_rejected", "X", -0.01)
    assert driver.account().requirement == 4000


@pytest.mark.parametrize(("paid", "reason"), [(2000.0002, None), (2000.00025, "limit_exceeded")])
def test_the_use_is_rounded_half_up_to_the_grosz_before_it_is_compared(paid, reason):
    assert small_book(account_limit(4000)).decide(trade(1, price=paid)).reason == reason


def test_an_informational_limit_never_rejects():
    assert small_book(account_limit(1, binding=False)).decide(trade(5)).status == "accepted"


def test_an_account_over_its_limit_may_trade_down_but_not_up():
    driver = small_book(position("FUT", 5), account_limit(4000))
    assert driver.decide(trade(1)).reason == "limit_exceeded"
    driver.fill(trade(-1))
    assert driver.account().requirement == 16_000


@pytest.mark.parametrize(("sold", "reason"), [(9, None), (10, None), (11, "limit_exceeded")])
def test_over_the_limit_a_flip_passes_only_if_the_new_side_is_no_larger(sold, reason):
    driver = small_book(position("FUT", 5), account_limit(4000))
    assert driver.decide(trade(-sold)).reason == reason


def test_closing_one_leg_of_a_hedge_is_rejected_when_it_uncovers_the_other():
    driver = small_book(position("FUT", 5), position("FAR", -5), account_limit(4000))
    assert driver.decide(trade(-5)).breaches == (Breach("PA", "A", 4000, 0, 20_000),)


def test_over_the_limit_a_new_position_that_hedges_is_accepted():
    driver = small_book(position("FUT", 5), account_limit(4000))
    driver.fill(trade(-2, "FAR"))
    assert driver.account().margin == 12_000


def test_a_series_trades_on_its_expiry_day_and_drops_out_the_day_after():
    driver = small_book(session(m.EXPIRY))
    driver.fill(trade(1))
    assert driver.account().margin == 4000
    driver.send(session("2027-03-22"), price("FUT", 1))
    assert driver.decide(trade(-1)).reason == "series_expired"
    assert driver.account().requirement == 0
    assert driver.book.market_data.dropped_ticks == {"unlisted": 1}


def test_on_expiry_day_a_short_option_is_margined_at_intrinsic_value():
    driver = small_book(m.option(expiry=m.EXPIRY), position("CALL", -1), session(m.EXPIRY))
    assert driver.account().margin == 200 * 10


def test_delivery_counts_business_days_at_the_last_price_until_the_position_is_cleared():
    driver = small_book(m.future(delivery="physical"), position("FUT", -1), price("FUT", 1000))
    margins = []
    for day in ("2027-03-22", "2027-03-23", "2027-03-26", "2027-03-30"):
        driver.send(session(day), price("FUT", 3000))
        margins.append(driver.account().requirement)
    assert margins == [4000, 4000, 4000, 4472.14]  # 2,000 × √4, then 2,000 × √5
    assert driver.decide(trade(1)).reason == "series_expired"
    driver.send(position("FUT", 0))
    assert driver.account().requirement == 0


def test_a_new_day_settles_trades_and_takes_the_last_price_as_reference():
    driver = small_book(trade(1), trade(-10, "UNIT", 200), price("FUT", 1900))
    driver.send(session())
    assert driver.account().out_mtm == 2000
    driver.send(session(m.TOMORROW))
    account = driver.account()
    assert (account.out_mtm, account.carried_mtm, driver.totals().settlement) == (0, 0, 0)
    assert account.margin == 3800 + 10 * 180


def test_a_resent_trade_books_nothing_and_keeps_its_first_verdict():
    accepted, rejected = trade(1), trade(1)
    driver = small_book(account_limit(4000), accepted, rejected, account_limit(None))
    [first], [second] = driver.send(accepted), driver.send(rejected)
    assert (first.status, first.duplicate) == ("accepted", True)
    assert (second.reason, second.duplicate) == ("limit_exceeded", True)
    assert driver.account().margin == 4000


def test_an_id_is_remembered_for_the_next_business_day_and_no_longer():
    once = trade(1)
    driver = small_book(once, session(m.TOMORROW))
    assert driver.decide(once).duplicate
    driver.send(session(m.EXPIRY))
    assert not driver.decide(once).duplicate


def test_an_id_reused_with_other_terms_conflicts_and_leaves_the_first_verdict():
    driver = small_book(trade(1, id="X"))
    conflict = driver.decide(trade(2, id="X"))
    assert (conflict.reason, "quantity" in conflict.message) == ("id_conflict", True)
    assert driver.decide(trade(1, id="X")).duplicate


def test_an_invalid_trade_leaves_its_id_free():
    driver = small_book()
    driver.feed(trade(1, price=0, id="X"))
    decision = driver.decide(trade(1, id="X"))
    assert (decision.status, decision.duplicate) == ("accepted", False)


@pytest.mark.parametrize(
    ("quantity", "series", "paid", "reason"),
    [
        (1, "FUT", 1800, None),
        (1, "FUT", 1799.99, "price_out_of_band"),
        (-1, "FUT", 2200.01, "price_out_of_band"),
        (1, "FUT", 9000, None),
        (-1, "CALL", 280, None),
        (-1, "CALL", 280.01, "price_out_of_band"),
    ],
)
def test_only_a_price_too_far_in_the_accounts_favour_is_out_of_band(quantity, series, paid, reason):
    assert small_book().decide(trade(quantity, series, paid)).reason == reason


def test_a_null_band_lets_any_price_through():
    assert small_book(m.class_update(price_band=None)).decide(trade(1, price=1)).reason is None


def test_a_good_price_cannot_buy_a_trade_in_but_counts_once_booked():
    driver = small_book(account_limit(4000))
    assert driver.decide(trade(2, price=1800)).breaches == (Breach("PA", "A", 4000, 0, 8000),)
    driver.fill(trade(1, price=1900))
    assert driver.account().requirement == 2000


def test_a_bad_price_counts_against_the_limit_even_on_a_closing_trade():
    driver = small_book(position("FUT", 1), account_limit(4000))
    assert driver.decide(trade(-1, price=1700)).breaches == (Breach("PA", "A", 4000, 4000, 6000),)


@pytest.mark.parametrize(("mark_carried", "carried"), [(True, 2000), (False, 0)])
def test_a_fall_in_a_carried_future_counts_only_if_marked(mark_carried, carried):
    driver = small_book(session(mark_carried=mark_carried), position("FUT", 1), price("FUT", 1900))
    assert driver.account().requirement == 3800 + carried
    assert driver.totals().settlement == -2000


@pytest.mark.parametrize(("mark_carried", "total"), [(True, 0), (False, -2000)])
def test_selling_out_a_carried_future_gains_from_a_fall_only_if_unmarked(mark_carried, total):
    driver = small_book(position("FUT", 1), trade(-1), price("FUT", 1900))
    driver.send(session(mark_carried=mark_carried))
    assert driver.account().out_mtm + driver.account().carried_mtm == total


@pytest.mark.parametrize(("mark_carried", "carried"), [(True, -1600), (False, 0)])
def test_selling_a_carried_option_credits_its_value_only_if_marked(mark_carried, carried):
    driver = small_book(session(mark_carried=mark_carried), position("CALL", 2))
    driver.fill(trade(-3, "CALL", 80))
    assert driver.account().carried_mtm == carried


def test_a_reduce_only_participant_may_only_lower_an_accounts_exposure():
    driver = small_book(position("FUT", 2), m.participant(status="reduce_only"))
    reasons = [driver.decide(trade(quantity)).reason for quantity in (1, -4, -1)]
    assert reasons == ["suspended", "suspended", None]


def test_of_several_faults_the_first_in_the_documented_order_is_the_reason():
    driver = m.Driver()
    terms = {"signed_quantity": 10**15, "price": 1}
    reasons = [driver.decide(trade(**terms)).reason]
    for messages in (
        [session()],
        [m.participant(status="suspended"), *m.small_market()[-2:]],
        [m.index_class(), m.future(expiry="2027-03-01")],
        [m.future(), account_limit(0)],
        [m.participant(status="active")],
    ):
        driver.send(*messages)
        reasons.append(driver.decide(trade(**terms)).reason)
    reasons += [driver.decide(trade(1, price=paid)).reason for paid in (1, 2000)]
    assert reasons == [
        "no_session",
        "unknown_account",
        "unknown_series",
        "series_expired",
        "suspended",
        "too_large",
        "price_out_of_band",
        "limit_exceeded",
    ]
