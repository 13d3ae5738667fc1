"""One future takes 4,000 PLN of margin, and one option at 80 costs 800."""

from datetime import date

import pytest

from schemas.outputs import DayEnd, Exercise
from tests.support import messages as m


def closing(book, next_day=m.TOMORROW):
    return m.of_type(DayEnd, book.send(m.session(next_day)))


def test_margins_are_split_by_the_kind_of_collateral_account_at_the_last_prices():
    book = m.small_book(
        m.collateral_account("OMNI", kind="client"),
        m.clearing_account("B", collateral_account="OMNI"),
        m.position("FUT", 1),
        m.trade(-3, account="B"),
        m.order(5),
        m.price("FUT", 2100),
        *m.member("IDLE"),
    )

    assert closing(book, "2027-03-22") == [
        DayEnd("IDLE", date(2027, 3, 17), 0, 0, 0, 0, 0),
        DayEnd("P", date(2027, 3, 17), 4_200, 12_600, 0, 0, 0),
    ]


def test_premiums_are_gross_of_options_and_units_that_stayed_booked_that_day():
    book = m.small_book(*m.member("Q"), m.account_limit(100_000))
    book.send(m.trade(3, "CALL", 80), m.trade(-2, "CALL", 81), m.trade(10, "UNIT", 200), m.trade(1))
    book.send(mistake := m.trade(-7, "PUT", 80), m.reversal(mistake["id"]), m.matched(1, "PUT", 80))
    assert book.decide(m.trade(1_000, "CALL", 80)).reason == "limit_exceeded"

    today, tomorrow = closing(book), closing(book, "2027-03-19")

    assert [(each.premium_purchases, each.premium_sales) for each in today + tomorrow] == [
        (2_400 + 2_000 + 800, 1_620),
        (0, 800),
        (0, 0),
        (0, 0),
    ]


def test_no_day_ends_unless_a_later_one_opens():
    book = m.Driver(m.participant())

    assert closing(book, m.TODAY) == closing(book, m.TODAY) == []
    assert m.of_type(DayEnd, book.feed(m.session("2020-01-02"))) == []


def test_margin_on_shares_is_apart_from_what_the_funds_cover():
    shares = m.cash_class(kind="liquidity", specific_risk=0.03, market_risk=0.07), m.share()
    book = m.small_book(*shares, m.price("SHARE", 100), m.trade(900, "SHARE", 100), m.trade())

    [record] = closing(book)

    assert (record.house_margin, record.client_margin, record.cash_margin) == (4_000, 0, 9_000)


@pytest.mark.parametrize(("hedge", "margin"), [(0, 2_000_000), (-1000, 3_000_000)])
def test_the_expiry_days_record_has_the_delivery_margin(hedge, margin):
    terms = {"multiplier": 100, "reference_price": 100, "delivery": "physical"}
    book = m.small_book(m.future("D", expiry=m.TODAY, **terms), m.future("E", **terms))
    book.send(m.position("D", 400), m.trade(600, "D", 100), m.position("E", hedge))

    assert closing(book)[0].house_margin == margin
    assert book.account().margin == margin


@pytest.mark.parametrize("session_comes_first", [True, False])
def test_a_book_started_during_delivery_counts_the_weekdays_before_it(session_comes_first):
    listing = (
        m.index_class(),
        m.future("D", multiplier=100, reference_price=100, delivery="physical"),
    )
    opening = [[m.session("2027-03-29")], listing][:: 1 if session_comes_first else -1]

    book = m.Driver(*opening[0], *opening[1], *m.member("P"), m.position("D", -1))

    assert book.account().requirement == 2_645.75


def test_holders_and_writers_of_physical_options_in_the_money_are_told_what_is_due():
    terms = {"expiry": m.TODAY, "delivery": "physical"}
    book = m.small_book(*m.member("Q"), m.option("C", **terms), m.option("OUT", "put", **terms))
    book.send(m.option("IN", "put", strike=2100, **terms), m.option("CASH", expiry=m.TODAY))
    book.send(*(m.position(name, 2) for name in ("IN", "OUT", "CASH")), m.matched(3, "C", 80))

    outputs = book.send(m.price("WIG20", 2050), m.session(m.TOMORROW))

    assert [
        (each.participant, each.account, each.delivery)
        for each in m.notifications(outputs, "delivery_due")
    ] == [
        ("P", "A", Exercise("C", 3, "WIG20", 30, -60_000)),
        ("P", "A", Exercise("IN", 2, "WIG20", -20, 42_000)),
        ("Q", "A", Exercise("C", -3, "WIG20", -30, 60_000)),
    ]
