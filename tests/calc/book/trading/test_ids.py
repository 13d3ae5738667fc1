"""Trade dates, ids that are numbers, and how earlier rules read such messages."""

import pytest

from schemas.outputs import Decision, Error
from tests.support import messages as m
from tests.support.messages import EXPIRY, TODAY, TOMORROW, of_type, small_book


def dated(message, date):
    return message | {"trade_date": date}


def test_yesterdays_id_does_not_swallow_todays_and_each_is_still_booked_once():
    trade = m.trade(id="1")
    book = small_book(dated(trade, TODAY), m.session(TOMORROW)).restart()

    sent = dated(trade, TOMORROW), dated(trade, TOMORROW), dated(trade, TODAY), trade

    assert [book.decide(each).duplicate for each in sent] == [False, True, True, True]
    assert book.holdings() == {"FUT": 2}


def test_a_trade_without_a_date_is_of_the_business_day():
    book = small_book(trade := m.trade())

    assert book.decide(dated(trade, TODAY)).duplicate


def test_a_trade_dated_ahead_is_remembered_through_the_day_after_its_date():
    book = small_book(trade := dated(m.trade(), TOMORROW), m.session(TOMORROW), m.session(EXPIRY))

    assert book.restart().decide(trade).duplicate


@pytest.mark.parametrize(
    ("date", "cause"), [(TODAY, "cannot tell if this is a repeat"), ("2072-03-19", "too far")]
)
def test_a_date_that_the_book_has_forgotten_or_that_is_far_ahead_is_refused(date, cause):
    book = small_book(m.session(TOMORROW), m.session(EXPIRY))

    assert cause in book.refusal(m.executed(dated(m.trade(), date)))
    assert book.holdings() == {}


def test_two_open_orders_with_one_id_are_told_apart_by_their_dates():
    old, new = m.order(5, id="1", good_till=EXPIRY), m.order(3, id="1")
    book = small_book(dated(old, TODAY), m.session(TOMORROW))
    book.fill(
        dated(m.fill(old, 1), TOMORROW), dated(new, TOMORROW), dated(m.fill(new, 1), TOMORROW)
    )
    assert book.restart().open_orders() == [("1", 4), ("1", 2)]

    cancels = [book.decide(dated(m.cancel(new), TOMORROW)) for _ in range(2)]

    assert ([each.duplicate for each in cancels], book.open_orders()) == ([False, True], [("1", 4)])
    book.fill(dated(m.cancel(old), TODAY))
    assert book.open_orders() == []


def test_a_reversal_takes_todays_trade_unless_it_names_another_date():
    book = small_book(
        m.session(TOMORROW), dated(m.trade(1, id="1"), TOMORROW), dated(m.trade(4, id="1"), TODAY)
    )

    book.fill(m.reversal("1"))
    assert book.holdings() == {"FUT": 4}
    book.fill(dated(m.reversal("1"), TODAY))
    assert book.holdings() == {}


def test_a_whole_number_is_the_same_id_as_its_digits():
    book, long = small_book(m.order(2, id=7), *m.member("Q")), 10**30

    book.fill(m.trade(id=long, order=7.0), m.matched(buyer=("P", "A", 7), id=8))

    assert (book.decide(m.trade(id=str(long), order="7")).duplicate, book.open_orders()) == (
        True,
        [],
    )
    assert book.decide(m.reversal(long, id=9)).id == "9"


@pytest.mark.parametrize("not_whole", [1.5, True, 1e22])
def test_other_numbers_are_no_ids(not_whole):
    assert small_book().refusal(m.trade(id=not_whole)).startswith("id: expected a string")


@pytest.mark.parametrize(
    "raw", [m.encode(m.trade(id=12, side="up")), m.encode(m.trade(id=12))[:-9]]
)
def test_a_bad_trade_with_a_number_for_its_id_still_gets_a_decision(raw):
    assert [(each.id, each.reason) for each in of_type(Decision, small_book().feed(raw))] == [
        ("12", "invalid")
    ]


def test_under_earlier_rules_the_new_words_mean_what_they_did():
    book = small_book(m.account_limit(5_000))
    book.book.use_rules(3)
    escaped = m.encode(m.executed(m.trade(2))).replace(b"executed", b"\\u0065xecuted")

    assert [book.decide(each).reason for each in (m.executed(m.trade(2)), escaped)] == [
        "limit_exceeded"
    ] * 2
    assert book.decide(m.trade(trade_date="17.03.2027")).status == "accepted"
    assert book.refusal(m.position("FUT", 1) | {"net": True}) == "net: unknown field"
    assert [type(each) for each in book.feed(m.trade(id=1))] == [Error]
    error, decision, _ = book.feed(m.amend(m.order(), quantity=1))
    assert (error.field, "amend" in error.message, decision.subject) == ("type", False, "trade")


def test_under_earlier_rules_an_ignored_field_need_not_be_text():
    book = small_book()
    book.book.use_rules(3)

    book.fill(m.encode(m.executed(m.trade(note="?"))).replace(b"?", "ł".encode("latin2")))

    assert book.holdings() == {"FUT": 1}


@pytest.mark.parametrize(
    ("rejected", "first", "again"),
    [(TODAY, None, TODAY), (TOMORROW, TODAY, None), (EXPIRY, None, None)],
)
def test_an_execution_is_booked_once_whichever_date_its_rejection_has(rejected, first, again):
    trade = m.trade()
    book = small_book(m.account_limit(1), dated(trade, rejected), m.session(TOMORROW))

    book.send(*(m.executed(dated(trade, each)) for each in (first, again)))

    assert book.holdings() == {"FUT": 1}


def test_todays_trade_does_not_clear_the_alert_for_yesterdays_with_its_id():
    trade = m.executed(m.trade(id=1))
    book = small_book(dated(trade, TODAY) | {"account": "NEW"}, m.session(TOMORROW))

    book.send(today := dated(trade, TOMORROW))
    book.feed(today | {"side": "up"})
    assert len(book.book.clearing.unbooked) == 2
    book.send(today)
    assert len(book.restart().book.clearing.unbooked) == 1


def test_a_late_trade_in_shares_settles_with_its_own_day():
    shares = m.cash_class(kind="liquidity", specific_risk=0.03, market_risk=0.07), m.share()
    late = m.executed(dated(m.trade(500, "SHARE", 100), TODAY))
    book = small_book(*shares, m.session(TOMORROW), late, m.trade(7, "SHARE", 100))

    book.restart().send(m.correction(late, quantity=400), m.settlement(TODAY))

    assert book.holdings() == {"SHARE": 7}


def test_the_last_fill_of_an_earlier_days_order_takes_nothing_from_todays():
    order = m.order(5, id=1)
    book = small_book(dated(order, TODAY) | {"good_till": EXPIRY}, m.session(TOMORROW))
    book.send(m.cancel(order), m.executed(dated(m.fill(order), TOMORROW)))

    assert book.decide(dated(order, TOMORROW)).open_quantity == 5


def test_an_order_dated_tomorrow_is_open_through_tomorrow():
    book = small_book(dated(m.order(id="1"), TOMORROW), m.session(TOMORROW))

    assert book.open_orders() == [("1", 1)]
    book.send(m.session(EXPIRY))
    assert book.open_orders() == []
