"""One future takes 4,000 PLN of margin, and each point of its price is worth 20."""

import pytest

from calc.book.trading.orders import MAX_OPEN_ORDERS
from calc.book.views.what_if import what_if
from schemas.decoding import decode
from schemas.outputs import Decision
from tests.support import messages as m
from tests.support.random_orders import TradingMarket


def limited(amount=10_000, *messages):
    return m.small_book(m.account_limit(amount), *messages)


def test_an_order_holds_room_apart_from_the_positions():
    book = limited(20_000, m.position("FUT", 1), placed := m.order(2))

    account, totals = book.details(), book.totals()
    assert (account.margin, account.held, account.requirement) == (4_000, 8_000, 12_000)
    assert (totals.margin, totals.held, totals.available_limit) == (4_000, 8_000, 988_000)
    assert totals.transaction_utilisation == 1.2
    assert [(each.id, each.side, each.quantity) for each in account.orders] == [
        (placed["id"], "buy", 2)
    ]


def test_room_held_stops_other_orders_and_trades():
    book = limited(10_000, m.order(2))

    for message in (m.order(1), m.trade(1)):
        decision = book.decide(message)
        assert (decision.subject, decision.reason) == (message["type"], "limit_exceeded")
        assert [(each.before, each.after) for each in decision.breaches] == [(8_000, 12_000)]
    assert book.account().requirement == 8_000


def test_opposite_orders_do_not_net_nor_add_up():
    assert limited(10_000, m.order(2), m.order(-2)).account().held == 8_000
    assert limited(10_000, m.order(2), m.order(-2, "FAR")).account().held == 8_000


def test_a_trade_that_looks_harmless_is_judged_with_the_orders_filled():
    book = limited(10_000, m.position("FUT", 2), m.order(-4))

    assert book.decide(m.trade(-1)).reason == "limit_exceeded"


def test_a_bad_limit_price_holds_its_loss_and_a_good_one_earns_nothing():
    assert limited(10_000, m.order(1, price=2010)).account().held == 4_200
    assert limited(10_000, m.order(1, price=1990)).account().held == 4_000


def test_an_option_sale_counts_the_premium_in_its_order():
    at_market, cheap = (m.span_book(m.order(-1, "CALL", price)) for price in (80, 70))
    sold = m.span_book(m.trade(-1, "CALL", 80))

    assert at_market.account().held == sold.account().requirement
    assert cheap.account().held == pytest.approx(at_market.account().held + 100)


def test_an_account_over_its_limit_may_place_an_order_to_close():
    book = limited(5_000, m.position("FUT", 3))

    assert book.decide(m.order(-3)).reason is None
    assert book.decide(m.order(-4)).reason == "limit_exceeded"


def test_room_is_recomputed_after_each_fill_and_the_last_closes_the_order():
    book = limited(12_000, placed := m.order(3))

    for margin, held in ((4_000, 8_000), (8_000, 4_000), (12_000, 0)):
        book.fill(m.fill(placed, 1))
        assert (book.account().margin, book.account().held) == (margin, held)
    assert book.details().orders == []
    assert book.decide(m.cancel(placed)).reason == "unknown_order"


def test_a_fill_within_its_order_passes_whatever_the_limit_and_the_price_have_become():
    book = limited(10_000, placed := m.order(2), m.account_limit(1), m.price("FUT", 1900))

    assert book.decide(m.fill(placed, 1, price=1999)).reason is None


@pytest.mark.parametrize(
    "changes", [{"quantity": 3}, {"price": 2001}, {"series": "FAR"}, {"order": "OTHER"}]
)
def test_a_fill_beyond_its_order_is_checked_for_what_it_adds(changes):
    book = limited(8_000, placed := m.order(2))

    assert book.decide(m.fill(placed) | changes).reason == "limit_exceeded"
    assert book.account().held == 8_000
    book.send(m.account_limit(16_000))
    assert book.decide(m.fill(placed) | changes).reason is None


def test_a_trade_on_the_other_side_does_not_fill_the_order_it_names():
    book = limited(20_000, placed := m.order(2), m.fill(placed, 1, side="sell"))

    assert [each.quantity for each in book.details().orders] == [2]


def test_cancel_frees_the_room_and_may_be_sent_again():
    book = limited(8_000, placed := m.order(2))

    outputs = book.send(m.cancel(placed))

    assert (outputs[0].subject, outputs[0].status, outputs[0].account) == (
        "cancel",
        "accepted",
        "A",
    )
    assert [each.state for each in m.notifications(outputs, "state_changed")] == ["ok"]
    assert book.decide(m.cancel(placed)).duplicate
    assert book.decide(placed).duplicate
    assert book.account().held == 0


def test_a_cancel_that_overtakes_its_order_can_be_repeated():
    book, placed = limited(), m.order()

    assert book.decide(m.cancel(placed)).reason == "unknown_order"
    book.send(placed)
    assert book.decide(m.cancel(placed)).reason is None


def test_orders_have_ids_of_their_own():
    book = limited(20_000, m.order(id="1"))

    assert book.decide(m.trade(id="1")).reason is None
    assert book.decide(m.order(2, id="1")).reason == "id_conflict"


def test_orders_lapse_when_the_day_ends():
    book = limited(8_000, m.order(2))

    outputs = book.send(m.session(m.TOMORROW))

    assert [each.state for each in m.notifications(outputs, "state_changed")] == ["ok"]
    assert (book.account().held, book.totals().transaction_utilisation) == (0, 0)


def test_suspension_cancels_the_participants_orders_and_no_others():
    book = limited(8_000, placed := m.order(2), *m.member("Q"), m.order(participant="Q"))

    outputs = book.send(m.participant(status="suspended"))

    assert [each.trade_id for each in m.notifications(outputs, "order_cancelled")] == [placed["id"]]
    assert [each.state for each in m.notifications(outputs, "state_changed")] == ["ok"]
    assert (book.account().held, book.account("A", "Q").held) == (0, 4_000)
    assert book.decide(m.order()).reason == "suspended"


def test_reduce_only_takes_orders_until_together_they_could_add_risk():
    book = m.small_book(m.position("FUT", 2), m.participant(status="reduce_only"))

    reasons = [book.decide(m.order(quantity)).reason for quantity in (1, -1, -1, -1)]

    assert reasons == ["suspended", None, None, "suspended"]


@pytest.mark.parametrize("level", ["collateral", "credit", "transaction"])
def test_orders_hold_room_under_participant_wide_limits(level):
    funds = m.participant(deposited_margin=10_000), m.collateral_account(collateral=10_000)
    book = m.small_book(*funds, m.limit(level, binding=True), m.order(2))

    assert [each.level for each in book.decide(m.order(1)).breaches] == [level]


def test_a_price_move_changes_the_room_and_raises_notifications():
    book = limited(10_000, m.order(2))

    outputs = book.send(m.price("FUT", 1900))

    assert book.account().held == 2 * (3_800 + 2_000)
    assert [each.state for each in m.notifications(outputs, "state_changed")] == ["overrun"]


def test_what_if_counts_open_orders():
    book = limited(10_000, placed := m.order(2))

    other, filling = (
        what_if(book.book, [decode(m.encode(each))]) for each in (m.trade(), m.fill(placed))
    )

    assert (other.decision.reason, other.after.clearing_accounts[0].requirement) == (
        "limit_exceeded",
        12_000,
    )
    assert (filling.decision.reason, filling.before.held, filling.after.held) == (None, 8_000, 0)
    assert book.account().held == 8_000


def test_an_account_has_a_bounded_number_of_orders():
    book = m.small_book(*(m.order((-1) ** number) for number in range(MAX_OPEN_ORDERS)))

    assert book.account().held == 4_000 * MAX_OPEN_ORDERS / 2
    assert book.decide(m.order()).reason == "too_large"


def test_orders_count_towards_the_size_that_could_overflow():
    book = m.small_book(m.order(4_000_000))

    assert book.decide(m.order(4_000_000)).reason == "too_large"
    assert book.decide(m.order(10**30)).reason == "too_large"
    assert "too large" in book.refusal(m.price("FUT", 100_000))


def test_the_method_cannot_change_under_open_orders():
    assert "open orders" in m.span_book(m.order()).refusal(m.clearing_account(method="prcm"))


@pytest.mark.parametrize("seed", range(3))
def test_no_fill_within_its_order_exceeds_a_limit_in_a_random_market(seed):
    driver, promised = m.Driver(), 0
    for message in TradingMarket(seed).messages(900):
        is_within = False
        if "order" in message and message["type"] == "trade" and "NOBODY" not in message.values():
            orders = driver.details(message["account"], message["participant"]).orders
            is_within = any(
                each.id == message["order"]
                and each.quantity >= message["quantity"]
                and each.price == float(message["price"])
                for each in orders
            )
        decisions = m.of_type(Decision, driver.feed(message))
        if is_within and not decisions[0].duplicate:
            promised += 1
            assert decisions[0].reason not in ("limit_exceeded", "price_out_of_band", "suspended")
    assert promised > 5
