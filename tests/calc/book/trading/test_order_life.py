"""Amendments, and orders that outlast a day. One future takes 4,000 PLN of margin."""

import pytest

from schemas.decoding import decode
from tests.support import messages as m
from tests.support.messages import notifications, small_book, span_book


def told(decision):
    return decision.reason, decision.open_quantity


def cancelled(outputs):
    return [(each.trade_id, each.reason) for each in notifications(outputs, "order_cancelled")]


def test_an_amendment_needs_room_only_for_the_difference_and_counts_the_fills():
    book = small_book(m.account_limit(24_000), order := m.order(5), m.fill(order, 2)).restart()

    assert told(book.decide(m.amend(order, quantity=6))) == (None, 4)
    assert told(book.decide(m.amend(order, quantity=7))) == ("limit_exceeded", 4)
    assert (book.open_orders(), book.account().requirement) == ([(order["id"], 4)], 24_000)
    assert told(book.decide(m.amend(order, quantity=1))) == (None, 0)
    assert (book.open_orders(), book.account().requirement) == ([], 8_000)


def test_an_amended_price_holds_its_loss_and_is_what_a_fill_is_promised():
    book = small_book(order := m.order(2))

    book.fill(m.amend(order, price=2010))

    assert book.account().held == 8_400
    book.send(m.account_limit(1))
    assert [book.decide(m.fill(order, 1, price=each)).reason for each in (2011, 2010)] == [
        "limit_exceeded",
        None,
    ]


def test_lowering_an_order_passes_whatever_the_limit_the_status_and_the_market():
    book = small_book(order := m.order(5), m.account_limit(1), m.price("FUT", 3000))
    book.send(m.participant(status="reduce_only"))

    assert told(book.decide(m.amend(order, quantity=4))) == (None, 4)
    assert told(book.decide(m.amend(order, quantity=5))) == ("suspended", 4)


def test_a_resent_amendment_changes_nothing_and_one_before_its_order_can_be_sent_again():
    book, order = small_book(), m.order(5)
    first = m.amend(order, quantity=3)

    assert told(book.decide(first)) == ("unknown_order", 0)
    book.fill(order, first, m.amend(order, quantity=8))
    again = book.restart().decide(first)
    assert (again.duplicate, again.open_quantity) == (True, 8)
    assert book.decide(first | {"quantity": 4}).reason == "id_conflict"
    assert book.refusal(m.amend(order)).startswith("quantity: missing")


def test_a_resent_order_says_what_is_open_now():
    book = small_book(order := m.order(5), m.fill(order, 2))

    assert told(book.decide(order)) == (None, 3)
    assert cancelled(book.send(m.session(m.TOMORROW))) == []
    again = book.decide(order)
    assert (again.status, again.duplicate, again.open_quantity) == ("accepted", True, 0)


def test_an_order_is_open_through_its_last_day_and_its_lapse_is_announced():
    book = small_book(order := m.order(5, "FAR", good_till="2027-03-23"))
    for day in (18, 19, 22, 23):
        assert cancelled(book.restart().send(m.session(f"2027-03-{day}"))) == []

    again = book.decide(order)

    assert (again.duplicate, again.open_quantity, book.account().held) == (True, 5, 20_000)
    book.fill(m.fill(order, 1), m.amend(order, quantity=4))
    assert book.open_orders() == [(order["id"], 3)]
    assert cancelled(book.send(m.session("2027-03-24"))) == [(order["id"], "order_expired")]
    assert book.account().held == 0


@pytest.mark.parametrize("delivery", ["cash", "physical"])
def test_an_order_ends_with_its_series(delivery):
    book = small_book(m.future(delivery=delivery), order := m.order(good_till="2027-12-31"))

    assert cancelled(book.send(m.session("2027-03-22"))) == [(order["id"], "series_expired")]
    assert book.open_orders() == []


def test_an_order_that_outlasts_the_day_is_held_at_the_new_parameters():
    book = span_book(m.order(2, good_till=m.EXPIRY), m.session(m.TOMORROW))

    book.send(m.span_class(price_scan_range=0.15))

    assert book.account().held == 12_000


def test_a_last_day_in_the_past_is_refused():
    assert small_book().refusal(m.order(good_till="2027-03-16")).startswith("good_till: ")


def test_under_reduce_only_orders_together_cannot_close_more_than_is_held():
    book = small_book(
        m.position("FUT", -4), m.participant(status="reduce_only"), first := m.order(3)
    )

    second = book.decide(m.order(3))

    assert (second.reason, "would close more of FUT" in second.message) == ("suspended", True)
    assert told(book.decide(m.amend(first, quantity=5))) == ("suspended", 3)
    book.fill(m.order(1))


def test_under_reduce_only_an_account_cannot_trade_with_itself():
    book = small_book(m.position("FUT", -4), m.participant(status="reduce_only"))

    decision = book.decide(m.matched(seller=("P", "A")))

    assert (decision.reason, decision.side) == ("suspended", "seller")


@pytest.mark.parametrize(
    ("band", "reason"),
    [
        ({}, "price_out_of_band"),
        ({"order_price_band": None}, None),
        ({"order_price_band": 0.3}, None),
    ],
)
def test_orders_may_have_a_band_of_their_own(band, reason):
    book = small_book(m.class_update(**band))

    assert book.decide(m.order(price=1500)).reason == reason
    assert book.decide(m.trade(price=1500)).reason == "price_out_of_band"


def test_under_reduce_only_a_trade_cannot_close_what_an_order_is_closing():
    book = small_book(m.position("FUT", 5), m.participant(status="reduce_only"), m.order(-3))

    assert [book.decide(m.trade(each)).reason for each in (-3, -2)] == ["suspended", None]


def test_an_orders_price_cannot_change_while_a_hold_has_part_of_it():
    book = small_book(order := m.order(5))
    trade, amend = (
        decode(m.encode(m.matched(5, buyer=("P", "A", order["id"])))),
        m.amend(order, price=2100),
    )
    book.book.matching.hold(trade, "buyer")

    assert book.decide(amend).reason == "unknown_order"
    book.book.matching.resolve(trade, "buyer", is_booked=False)
    assert told(book.decide(amend)) == (None, 5)
