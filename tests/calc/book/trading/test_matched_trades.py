"""P buys from Q. One future takes 4,000 PLN of margin, and each may use 10,000."""

import msgspec
import pytest

from schemas.decoding import decode
from schemas.outputs import Decision, Error
from tests.support import messages as m


def market(*messages):
    return m.small_book(m.account_limit(10_000), *m.member("Q", 10_000), *messages)


def both(book):
    return book.holdings(), book.holdings("A", "Q")


def test_both_sides_are_booked_with_one_decision():
    book = market()

    decision = book.decide(m.matched(2, price=2010))

    assert (decision.subject, decision.status, decision.participant) == (
        "matched_trade",
        "accepted",
        "P",
    )
    assert both(book) == ({"FUT": 2}, {"FUT": -2})
    assert (book.account().out_mtm, book.account("A", "Q").out_mtm) == (400, -400)


@pytest.mark.parametrize(("side", "failing", "other"), [("buyer", "P", "Q"), ("seller", "Q", "P")])
def test_if_one_side_fails_neither_is_booked_and_the_other_learns_no_figure(side, failing, other):
    book = market(m.account_limit(4_321) | {"participant": failing})

    outputs = book.send(m.matched(2))

    [decision] = m.of_type(Decision, outputs)
    assert (decision.reason, decision.side, decision.participant) == (
        "limit_exceeded",
        side,
        failing,
    )
    assert both(book) == ({}, {})
    notices = {each.participant: each for each in m.notifications(outputs, "trade_rejected")}
    assert (notices[failing].limit, notices[failing].used) == (4_321, 8_000)
    said = {name: value for name, value in msgspec.to_builtins(notices[other]).items() if value}
    assert said == {
        "type": "notification",
        "participant": other,
        "event": "trade_rejected",
        "account": "A",
        "trade_id": decision.id,
        "reason": "counterparty",
        "subject": "matched_trade",
    }


@pytest.mark.parametrize(
    ("changes", "reason", "side"),
    [
        ({"seller": ("NOBODY", "A")}, "unknown_account", "seller"),
        ({"buyer": ("P", "NOBODY")}, "unknown_account", "buyer"),
        ({"series": "NOTHING"}, "unknown_series", "buyer"),
        ({"price": 2201}, "price_out_of_band", "seller"),
        ({"price": 1799}, "price_out_of_band", "buyer"),
        ({"quantity": 10**30}, "too_large", "buyer"),
    ],
)
def test_each_side_gets_every_check_of_a_trade(changes, reason, side):
    book = market()

    decision = book.decide(m.matched(**changes))

    assert (decision.reason, decision.side, both(book)) == (reason, side, ({}, {}))


def test_a_malformed_one_gets_an_error_and_a_decision():
    trade = m.matched() | {"seller": {"participant": "Q"}}

    error, decision = market().feed(trade)

    assert isinstance(error, Error)
    assert error.field == "seller.account"
    assert (decision.id, decision.subject, decision.reason) == (
        trade["id"],
        "matched_trade",
        "invalid",
    )


def test_a_resend_gets_the_first_verdict_and_books_nothing():
    book = market(accepted := m.matched(), m.account_limit(1) | {"participant": "Q"})
    first = book.decide(rejected := m.matched())
    book.send(m.account_limit(50_000) | {"participant": "Q"})

    assert (book.decide(accepted).duplicate, book.decide(accepted).reason) == (True, None)
    assert book.decide(rejected) == msgspec.structs.replace(first, duplicate=True)
    assert both(book) == ({"FUT": 1}, {"FUT": -1})


def test_its_id_is_taken_for_both_participants():
    book = market(*m.member("R"), m.matched(id="X"))

    for again in (
        m.matched(2, id="X"),
        m.matched(seller=("R", "A"), id="X"),
        m.matched(buyer=("R", "A"), id="X"),
        m.trade(id="X"),
        m.trade(id="X", participant="Q"),
    ):
        assert book.decide(again).reason == "id_conflict"
    assert book.decide(m.reversal("X")).reason == "not_reversible"
    assert both(book) == ({"FUT": 1}, {"FUT": -1})


def one_pb(limit, *messages):
    second = m.clearing_account("B", collateral_account="HOUSE")
    return m.small_book(
        second, m.limit("PB", account="HOUSE", amount=limit, binding=True), *messages
    )


def test_two_sides_in_one_pb_cannot_each_use_the_same_room():
    trade = m.matched(seller=("P", "B"))

    outputs = one_pb(7_999).send(trade)

    assert [(each.level, each.after) for each in outputs[0].breaches] == [("PB", 8_000)]
    assert len(m.notifications(outputs, "trade_rejected")) == 1
    assert one_pb(8_000).decide(trade).reason is None


def test_a_position_may_move_between_two_accounts_of_a_full_pb():
    book = one_pb(4_000, m.position("FUT", 1, "B"))

    assert book.decide(m.matched(seller=("P", "B"))).reason is None
    assert (book.holdings("A"), book.holdings("B")) == ({"FUT": 1}, {})


def test_within_one_participant_the_side_under_the_breached_limit_is_named():
    book = one_pb(50_000, m.account_limit(1, account="B"))

    decision = book.decide(m.matched(price=2010, seller=("P", "B")))

    assert (decision.side, decision.account) == ("seller", "B")


def test_an_account_that_trades_with_itself_fills_its_orders_and_holds_nothing():
    book = market(m.order(2, id="BID"), m.order(-2, id="ASK"))

    assert (
        book.decide(m.matched(2, buyer=("P", "A", "BID"), seller=("P", "A", "ASK"))).reason is None
    )
    assert (book.holdings(), book.details().orders, book.account().requirement) == ({}, [], 0)


def test_each_side_may_fill_an_order():
    book = market(m.order(2, id="BID"), m.order(-2, id="ASK", participant="Q"))

    assert (
        book.decide(m.matched(1, buyer=("P", "A", "BID"), seller=("Q", "A", "ASK"))).reason is None
    )
    assert (book.account().held, book.account("A", "Q").held) == (4_000, 4_000)


def held(book, message, party="buyer"):
    trade = decode(m.encode(message))
    assert book.book.matching.hold(trade, party) is None
    return lambda is_booked: book.book.matching.resolve(trade, party, is_booked)


def test_a_hold_takes_room_until_it_is_released():
    book = market()
    resolve = held(book, waiting := m.matched(2))

    assert book.decide(m.trade()).reason == "limit_exceeded"
    assert book.decide(m.trade(-1, id=waiting["id"])).reason == "id_conflict"
    resolve(False)
    assert book.decide(m.trade()).reason is None


def test_a_hold_that_would_lower_the_risk_lends_no_room():
    book = market(m.position("FUT", -2))
    resolve = held(book, m.matched(2))

    assert book.account().requirement == 8_000
    assert book.decide(m.trade(-1)).reason == "limit_exceeded"
    resolve(True)
    assert book.decide(m.trade(-1)).reason is None


def test_a_hold_is_confirmed_whatever_has_happened_since():
    book = market()
    resolve = held(book, m.matched(2))
    book.send(m.account_limit(1), m.participant(status="suspended"), m.session(m.TOMORROW))

    assert book.account().held == 8_000
    resolve(True)
    assert (book.holdings(), book.account().held) == ({"FUT": 2}, 0)


@pytest.mark.parametrize(("delivery", "left"), [("cash", {}), ("physical", {"FUT": 2})])
def test_a_hold_that_outlasts_its_series_ends_as_the_position_would_have(delivery, left):
    book, reference = (market(m.series_update("FUT", delivery=delivery)) for _ in range(2))
    resolve = held(book, trade := m.matched(2))
    book.send(after_expiry := m.session("2027-03-22"))

    resolve(True)

    reference.send(trade, after_expiry)
    assert (book.holdings(), book.account()) == (left, reference.account())


def test_two_holds_cannot_both_fill_one_order_and_a_release_gives_it_back():
    book = market(m.order(2, id="BID"))
    resolve = held(book, m.matched(2, buyer=("P", "A", "BID")))

    assert book.account().held == 8_000
    assert book.decide(m.matched(2, buyer=("P", "A", "BID"))).reason == "limit_exceeded"
    resolve(False)
    assert [(each.id, each.quantity) for each in book.details().orders] == [("BID", 2)]


@pytest.mark.parametrize(("party", "sign", "name"), [("buyer", 1, "P"), ("seller", -1, "Q")])
@pytest.mark.parametrize("is_booked", [False, True])
def test_a_hold_at_a_better_price_than_its_order_frees_nothing_yet(party, sign, name, is_booked):
    book = market(m.order(sign, price=2000 + sign * 200, id="O", participant=name))
    resolve = held(book, m.matched(**{party: (name, "A", "O")}), party)

    assert book.account("A", name).held == 8_000
    assert book.decide(m.trade(sign, participant=name)).reason == "limit_exceeded"
    resolve(is_booked)
    assert book.account("A", name).requirement == (4_000 if is_booked else 8_000)


def test_a_released_hold_gives_nothing_to_a_later_order_with_the_same_id():
    book = market(m.order(2, id="BID"))
    resolve = held(book, m.matched(2, buyer=("P", "A", "BID")))
    book.send(m.session(m.TOMORROW), m.session(m.EXPIRY), m.account_limit(12_000))
    book.fill(m.order(1, id="BID"))

    resolve(False)

    assert [(each.id, each.quantity) for each in book.details().orders] == [("BID", 1)]


@pytest.mark.parametrize("parameters_first", [True, False])
def test_a_hold_whose_series_is_listed_anew_takes_room_until_it_is_released(parameters_first):
    book = m.span_book(*m.member("Q"), m.class_update("NEW", margin_rate=0.1))
    trade = decode(m.encode(m.matched()))
    assert book.book.matching.hold(trade, "buyer") is None
    changes = [
        m.span_class("NEW", price_scan_range=0.1),
        m.future("FUT", "NEW", expiry="2027-06-18"),
    ]

    book.send(m.session("2027-03-22"), *changes[:: 1 if parameters_first else -1])

    assert book.account().held == 4_000
    book.book.matching.resolve(trade, "buyer", is_booked=False)
    assert book.account().held == 0
