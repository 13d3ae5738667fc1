"""What has already happened is booked. One future takes 4,000 PLN of margin."""

import pytest

from calc.book import state
from schemas.outputs import Breach, Decision
from tests.support import messages as m
from tests.support.messages import executed, notifications, small_book


def test_a_fill_that_crosses_its_cancel_is_booked_and_its_breach_is_notified():
    first = m.order(5)
    book = small_book(m.account_limit(20_000), first, m.cancel(first), m.order(5))

    outputs = book.send(late := executed(m.fill(first, 2)))

    breaches = (Breach("PA", "A", 20_000, 20_000, 28_000),)
    assert (outputs[0].status, outputs[0].reason, outputs[0].breaches) == (
        "accepted",
        None,
        breaches,
    )
    [notice] = notifications(outputs, "booked_in_breach")
    assert (notice.reason, notice.trade_id, notice.breaches) == (
        "limit_exceeded",
        late["id"],
        breaches,
    )
    assert [each.state for each in notifications(outputs, "state_changed")] == ["overrun"]
    again = book.restart().decide(late)
    assert (again.duplicate, again.breaches, book.account().requirement) == (True, breaches, 28_000)


@pytest.mark.parametrize(
    ("setting", "price", "reason"),
    [
        (m.participant(status="suspended"), 2000, "suspended"),
        (m.participant(status="reduce_only"), 2000, "suspended"),
        (m.class_update(price_band=0.01), 1900, "price_out_of_band"),
    ],
)
def test_no_status_or_band_stops_it_and_the_limits_are_still_tested(setting, price, reason):
    book = small_book(m.account_limit(5_000), setting)

    outputs = book.send(executed(m.trade(2, price=price)))

    [notice] = notifications(outputs, "booked_in_breach")
    assert (notice.reason, [each.after for each in notice.breaches]) == (reason, [8_000])
    assert book.holdings() == {"FUT": 2}


def test_one_that_breaches_nothing_gets_a_plain_acceptance():
    trade = m.trade()

    assert small_book().send(executed(trade)) == [Decision(trade["id"], "P", "A", "accepted")]


def test_with_an_accepted_id_it_is_a_duplicate_and_with_a_rejected_one_it_is_booked_once():
    book, accepted, rejected = small_book(m.account_limit(5_000)), m.trade(), m.trade(3)
    book.send(accepted, rejected)

    sent = executed(accepted), executed(rejected), executed(rejected), rejected
    decisions = [book.decide(each) for each in sent]

    assert [(each.reason, each.duplicate) for each in decisions] == [
        (None, True),
        (None, False),
        (None, True),
        (None, True),
    ]
    assert book.holdings() == {"FUT": 4}


def test_a_snapshot_begun_before_a_rejection_is_overturned_still_has_the_rejection():
    book, trade = small_book(m.account_limit(1)), m.trade()
    book.send(trade)
    finish = state.freeze(book.book)
    book.send(executed(trade))

    book.book = state.restore(*finish())

    assert not book.decide(executed(trade)).duplicate
    assert book.holdings() == {"FUT": 1}


def test_an_overfill_is_booked_whole_and_closes_its_order():
    book = small_book(m.account_limit(8_000), order := m.order(2))

    assert book.decide(executed(m.fill(order, 3))).breaches[0].after == 12_000
    assert (book.holdings(), book.open_orders()) == ({"FUT": 3}, [])


@pytest.mark.parametrize(("fills", "left"), [((2,), 3), ((2, 2), 1), ((5,), 0), ((4, 4), 0)])
def test_an_order_that_its_fills_overtook_opens_with_only_the_rest(fills, left):
    order = m.order(5)
    book = small_book(*(executed(m.fill(order, each)) for each in fills)).restart()

    decision = book.decide(order)

    assert (decision.status, decision.open_quantity) == ("accepted", left)
    assert book.account().held == left * 4_000


def test_an_early_fill_on_another_side_takes_nothing_from_the_order():
    order = m.order(5)

    assert small_book(executed(m.fill(order, 2, side="sell"))).decide(order).open_quantity == 5


@pytest.mark.parametrize(
    "trade", [m.trade(account="NEW"), m.matched(buyer=("P", "A"), seller=("P", "NEW"))]
)
def test_one_that_cannot_be_booked_is_counted_until_it_is_sent_again(trade):
    book = small_book()

    outputs = book.send(executed(trade), executed(trade))

    assert [each.reason for each in notifications(outputs, "execution_not_booked")] == [
        "unknown_account"
    ] * 2
    assert book.restart().book.clearing.unbooked.by_participant() == {"P": 1}
    book.send(m.clearing_account("NEW", collateral_account="HOUSE"))
    assert book.decide(executed(trade)).status == "accepted"
    assert not book.book.clearing.unbooked


@pytest.mark.parametrize(
    "fault", [{"quantity": 0}, {"price": 0}, {"executed": "yes"}, {"quantity": 10**15}]
)
def test_a_malformed_one_is_counted_through_the_next_business_day(fault):
    book = small_book()

    assert notifications(book.feed(executed(m.trade()) | fault), "execution_not_booked")
    book.send(m.session(m.TOMORROW))
    assert len(book.book.clearing.unbooked) == 1
    book.send(m.session(m.EXPIRY))
    assert not book.book.clearing.unbooked


def test_a_transfer_out_of_a_suspended_member_tells_each_side_only_its_own_breach():
    book = small_book(
        *m.member("Q", limit=5_000), m.position("FUT", 3), m.participant(status="suspended")
    )

    outputs = book.send(executed(m.matched(3, buyer=("Q", "A"), seller=("P", "A"))))

    assert (outputs[0].status, outputs[0].participant, outputs[0].side) == (
        "accepted",
        "Q",
        "buyer",
    )
    told = notifications(outputs, "booked_in_breach")
    assert [(each.participant, each.reason, len(each.breaches)) for each in told] == [
        ("Q", "limit_exceeded", 1),
        ("P", "suspended", 0),
    ]
    assert (book.holdings(), book.holdings("A", "Q")) == ({}, {"FUT": 3})


def test_both_sides_in_one_participant_are_tested_together():
    second = m.clearing_account("B", collateral_account="HOUSE")
    book = small_book(second, m.limit("PB", account="HOUSE", amount=6_000, binding=True))

    decision = book.decide(executed(m.matched(seller=("P", "B"))))

    assert (decision.status, decision.breaches) == (
        "accepted",
        (Breach("PB", "HOUSE", 6_000, 0, 8_000),),
    )


def test_a_late_fill_of_a_future_in_delivery_is_booked():
    book = small_book(m.future("D", delivery="physical", expiry=m.TODAY), m.session(m.TOMORROW))

    book.send(executed(m.trade(1, "D", trade_date=m.TODAY)))

    assert book.account().margin == 8_000
    book.send(m.position("D", 0))
    assert book.account().margin == 0


def test_an_accepted_orders_fill_is_not_refused_for_the_band():
    book = small_book(m.class_update(margin_rate=0.05), order := m.order(), m.price("FUT", 2110))

    assert book.decide(m.fill(order, 2)).reason == "price_out_of_band"
    book.fill(m.fill(order))
    book.send(m.session(m.TOMORROW))
    assert book.account().requirement == 2_110


def test_an_accepted_orders_fill_is_not_refused_for_reduce_only():
    book = small_book(order := m.order(), m.participant(status="reduce_only"))

    assert [book.decide(m.fill(order)).reason for _ in range(2)] == [None, "suspended"]


def test_a_rejections_notification_lists_every_limit():
    book = small_book(m.account_limit(1), m.limit("PB", account="HOUSE", amount=2, binding=True))

    [notice] = notifications(book.send(m.trade()), "trade_rejected")

    assert [each.level for each in notice.breaches] == ["PA", "PB"]
