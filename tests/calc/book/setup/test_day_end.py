"""One future takes 4,000 PLN of margin, and one option at 80 costs 800."""

from datetime import date

from schemas.outputs import DayEnd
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
        DayEnd("IDLE", date(2027, 3, 17), 0, 0, 0, 0),
        DayEnd("P", date(2027, 3, 17), 4_200, 12_600, 0, 0),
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
