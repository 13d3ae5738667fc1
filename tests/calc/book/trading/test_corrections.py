import pytest

from schemas.outputs import DayEnd
from tests.support import messages as m
from tests.support.messages import notifications, of_type, small_book


def test_a_correction_leaves_the_book_as_if_the_trade_had_been_right():
    book = small_book(trade := m.trade(-3, "CALL", 80))

    book.fill(m.correction(trade, quantity=5), m.correction(trade, price=82))

    right = small_book(m.trade(-5, "CALL", 82))
    assert book.restart().amounts() == right.amounts()
    assert book.send(m.session(m.TOMORROW)) == right.send(m.session(m.TOMORROW))


def test_no_limit_or_status_stops_it_and_it_is_made_once():
    book = small_book(trade := m.trade(), m.account_limit(5_000), m.participant(status="suspended"))

    outputs = book.send(correction := m.correction(trade, quantity=10))

    assert [each.state for each in notifications(outputs, "state_changed")] == ["overrun"]
    assert [book.decide(each).duplicate for each in (correction, trade)] == [True, True]
    assert book.holdings() == {"FUT": 10}


def test_a_reversal_takes_back_the_trade_as_corrected_and_ends_it():
    book = small_book(trade := m.trade(), m.correction(trade, quantity=4, price=2010)).restart()

    book.fill(m.reversal(trade["id"]))

    assert book.amounts() == small_book().amounts()
    assert book.decide(m.correction(trade, quantity=1)).reason == "not_reversible"


def test_after_a_split_a_corrected_price_is_in_the_trades_own_terms():
    split = m.series_update("FUT", multiplier=200, reference_price=200)
    book = small_book(trade := m.trade(), split)

    book.fill(m.correction(trade, price=2010))

    assert book.account().out_mtm == 200


@pytest.mark.parametrize(("terms", "field"), [({}, "quantity"), ({"price": 0}, "price")])
def test_a_correction_with_nothing_usable_is_refused(terms, field):
    book = small_book(trade := m.trade())

    assert book.refusal(m.correction(trade, **terms)).startswith(f"{field}: ")


def test_one_that_is_too_large_or_too_late_changes_nothing():
    book = small_book(trade := m.trade())

    assert book.decide(m.correction(trade, quantity=10**30)).reason == "too_large"
    assert of_type(DayEnd, book.send(m.session(m.TOMORROW)))[0].house_margin == 4_000
    assert book.decide(m.correction(trade, quantity=2)).reason == "not_reversible"


def test_one_that_overtakes_its_trade_can_be_sent_again():
    book, correction = small_book(), m.correction(trade := m.trade(), quantity=3)

    assert book.decide(correction).reason == "unknown_trade"
    book.fill(trade, correction)
    assert book.holdings() == {"FUT": 3}
