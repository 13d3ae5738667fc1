"""Bad input is answered with its field and cause, changes nothing, and stops nothing."""

import math

import pytest

from calc.book.setup.repricing import Overflow
from schemas.decoding import decode
from schemas.outputs import Decision, Error
from tests.support import messages as m
from tests.support.messages import position, price, small_book, trade

CONTRACT_TOO_LARGE = "too large: one contract of"


def feed_expecting_no_change(driver, message):
    report, market = driver.book.report(), driver.book.market
    outputs = driver.feed(message)
    assert (driver.book.report(), driver.book.market) == (report, market)
    driver.fill(trade(-1))
    return outputs


@pytest.mark.parametrize(
    ("message", "field", "cause"),
    [
        (m.session("2027-03-16", mark_carried=False), "date", "before the open business day"),
        (m.class_update("NEW"), "margin_rate", "missing"),
        (m.class_update(margin_rate=7.4), "margin_rate", "<= 1"),
        (m.class_update(underlying="DAX"), "reference_price", "missing"),
        (
            m.class_update(margin_rate=0.2, reference_price=1e9),
            "reference_price",
            CONTRACT_TOO_LARGE,
        ),
        (m.future("NEW", "NOBODY"), "class", "unknown class NOBODY"),
        (m.series_update("NEW", kind="unit"), "class", "missing"),
        (m.future("NEW", strike=5), "strike", "a future has none"),
        (m.future(reference_price=0), "reference_price", "must be positive"),
        (m.future(multiplier=1e6), "multiplier", CONTRACT_TOO_LARGE),
        (m.future("NEW", reference_price=1e9), "reference_price", CONTRACT_TOO_LARGE),
        (m.option(expiry="9999-01-01", interest_rate=-1), "interest_rate", CONTRACT_TOO_LARGE),
        (m.series_update("CALL", kind="put"), "kind", "cannot change"),
        (m.future(expiry="2027-03-16"), "expiry", "before the business day"),
        (m.participant(deposited_margin=1e13), "deposited_margin", "<="),
        (m.collateral_account(participant="Q", kind="house"), "participant", "unknown participant"),
        (m.collateral_account("NEW"), "kind", "missing"),
        (m.collateral_account("NEW", kind="house", collateral=1e12), "collateral", "would pass"),
        (m.clearing_account(collateral_account="X", adjustment=5), "collateral_account", "unknown"),
        (m.clearing_account(adjustment=-1e12), "adjustment", "too large"),
        (m.account_limit(5, account="X"), "account", "unknown clearing account X"),
        (m.limit("PA", account="A", amount=5), "binding", "missing"),
        (m.limit("PA", account="A", amount=5, bindng=True), "bindng", "did you mean binding?"),
        (m.limit("credit", amount=5, binding=True), "amount", "has none"),
        (position("X", 1), "series", "unknown series X"),
        (position("FUT", 1, "X"), "account", "unknown clearing account X"),
        (position("FUT", -(2**63)), "quantity", "too large"),
        ({"type": "thresholds", "warning": 99}, "warning", "above critical"),
        (price("FUT", 0), "price", "must be positive"),
        (price("WIG20", 0), "price", "must be positive"),
        (price("FUT", math.nan), "price", "got NaN"),
        (price("FUT", 1e9, time="2030-01-01T00:00:00Z"), "price", CONTRACT_TOO_LARGE),
        (price("WIG20", 1e9), "price", CONTRACT_TOO_LARGE),
    ],
)
def test_a_bad_parameter_or_price_gives_one_error_and_changes_nothing(message, field, cause):
    [error] = feed_expecting_no_change(small_book(position("FUT", 1)), message)
    assert (error.field, error.input) == (field, m.encode(message).decode())
    assert error.message.startswith(f"{field}: ")
    assert cause in error.message


@pytest.mark.parametrize(
    ("message", "field", "cause"),
    [
        (m.encode(trade(id="X"))[:-9], None, "malformed JSON"),
        (trade(id="X", quantity="two"), "quantity", "expected an integer"),
        (trade(id="X", price=math.nan), "price", "got NaN"),
        (trade(id="X", price=0), "price", "must be positive"),
        (trade(id="X", note="x" * 65_536), None, "64 KiB"),
        (
            b'{"note": %b, %b' % (b"[" * 9999 + b"]" * 9999, m.encode(trade(id="X"))[1:]),
            None,
            "nests",
        ),
        (
            {"client": {"id": "Y", "participant": "Q"}} | trade(id="X", side="?"),
            "side",
            "buy, sell",
        ),
    ],
    ids=["truncated", "wrong type", "NaN", "zero", "oversized", "deep", "nested id"],
)
def test_a_malformed_trade_gets_an_error_and_an_invalid_decision(message, field, cause):
    error, decision, notice = feed_expecting_no_change(small_book(), message)
    assert (type(error), error.field) == (Error, field)
    assert cause in error.message
    assert decision == Decision("X", "P", "A", "rejected", "invalid", error.message)
    assert (notice.event, notice.participant, notice.trade_id) == ("trade_rejected", "P", "X")


@pytest.mark.parametrize(
    ("fields", "reason", "message"),
    [
        ({"participant": "Q"}, "unknown_account", "participant: unknown participant Q"),
        ({"account": "HOUSE"}, "unknown_account", "account: unknown clearing account HOUSE"),
        ({"series": "WIG20"}, "unknown_series", "series: unknown series WIG20"),
        ({"quantity": 10**9}, "too_large", "quantity: too large"),
        ({"quantity": 2**64}, "too_large", "quantity: too large"),
        ({"quantity": 10**400}, "too_large", "quantity: too large"),
        ({"quantity": 2**63, "series": "CALL", "price": 0}, "too_large", "quantity: too large"),
        ({"quantity": 100, "price": 1e9}, "too_large", "price: too large"),
    ],
)
def test_a_trade_that_cannot_be_booked_is_rejected_and_remembered(fields, reason, message):
    driver, bad = small_book(), trade(**fields)
    decision, _ = feed_expecting_no_change(driver, bad)
    assert (decision.reason, decision.message[: len(message)]) == (reason, message)
    assert driver.decide(bad).duplicate


def test_trades_that_each_fit_are_refused_once_together_they_would_not():
    driver = small_book()
    reasons = [driver.decide(trade(2_000_000)).reason for _ in range(3)]
    assert reasons == [None, None, "too_large"]
    assert driver.account().margin == 4_000_000 * 4000
    driver.fill(trade(-4_000_000))


@pytest.mark.parametrize(
    ("message", "field"),
    [
        (price("FUT", 2_000_000), "price"),
        (m.future(multiplier=1000), "multiplier"),
        (m.class_update(margin_rate=1, futures_factor=10), "futures_factor"),
    ],
)
def test_a_change_that_would_overflow_the_positions_held_is_refused(message, field):
    driver = small_book(position("FUT", 7_000_000))
    with pytest.raises(Overflow):
        driver.book.apply(decode(m.encode(message)))
    [error] = feed_expecting_no_change(driver, message)
    assert (error.field, "gross positions would pass" in error.message) == (field, True)


def test_one_bad_tick_keeps_its_whole_run_out():
    driver = small_book(position("FUT", 1))
    ticks = [decode(m.encode(tick)) for tick in (price("FUT", 1000), price("FAR", 0))]
    with pytest.raises(ValueError, match="price: must be positive"):
        driver.book.apply_ticks(ticks)
    assert driver.account().margin == 4000


def test_an_option_cannot_be_listed_before_its_class_has_the_option_parameters():
    driver = small_book(m.class_update("BARE", margin_rate=0.1))
    [error] = driver.feed(m.option("NEW", class_name="BARE"))
    assert "BARE needs its credit_coefficient" in error.message
    assert driver.decide(trade(1, "NEW")).reason == "unknown_series"
