"""One future is worth 40,000 PLN."""

import random
from collections import Counter

import pytest

from calc.book.controls.kinds import KINDS
from calc.book.views import reports
from calc.book.views.headroom import headroom
from calc.book.views.what_if import copy_accounts, what_if
from schemas.decoding import decode
from schemas.inputs import ControlMessage
from tests.support import messages as m
from tests.support.messages import control, notifications, small_book
from tests.support.random_market import CLEARING_ACCOUNTS, PARTICIPANTS
from tests.support.random_orders import TradingMarket

OTHERS = [
    m.clearing_account("B", collateral_account="HOUSE"),
    m.class_update("OIL", margin_rate=0.1),
    m.future("FOIL", "OIL"),
]


def refusal(decision):
    return (decision.control, decision.bound, decision.value) if decision.reason else None


def used(book, participant="P"):
    owner = book.book.ledger.participant_row(participant)
    return {
        (report.account, report.class_name, each.control): each.used
        for report in reports.controls(book.book.clearing.controls, owner)
        for each in report.controls
    }


def test_every_field_of_the_message_is_a_kind():
    fields = set(ControlMessage.__struct_fields__) - {
        "time",
        "participant",
        "account",
        "class_name",
    }

    assert {each.field for each in KINDS} == fields


@pytest.mark.parametrize(
    "scope", [{}, {"account": "A"}, {"class_name": "W20"}, {"account": "A", "class_name": "W20"}]
)
@pytest.mark.parametrize("deal", [m.trade, m.order])
@pytest.mark.parametrize(
    ("field", "bound", "passes", "fails", "value"),
    [
        ("max_order_quantity", 5, (5,), (-6,), 6),
        ("max_order_value", 80_000, (2,), (2, "FUT", 2000.01), 80_000.4),
        ("price_collar", 0.05, (1, "FUT", 2100), (-1, "FUT", 1898), 0.051),
        ("max_long", 3, (3,), (1, "FAR"), 4),
        ("max_short", 3, (-3,), (-2, "FAR"), 5),
        ("max_daily_value", 120_000, (3,), (-1,), 160_000),
    ],
)
def test_equal_passes_and_more_is_refused_by_name(scope, deal, field, bound, passes, fails, value):
    book = small_book(control(**scope, **{field: bound}))
    book.fill(deal(*passes))
    before = book.restart().amounts()

    decision, notice = book.send(sent := deal(*fails))

    assert (decision.reason, refusal(decision)) == ("control_exceeded", (field, bound, value))
    assert (decision.message.split(":")[0], notice.control) == (field, field)
    assert refusal(book.restart().decide(sent)) == (field, bound, value)
    assert book.amounts() == before


def test_a_control_reaches_only_its_own_participant_account_and_class():
    book = small_book(
        *OTHERS, *m.member("Q"), control(account="A", class_name="W20", max_order_quantity=0)
    )

    book.fill(m.trade(account="B"), m.trade(1, "FOIL"), m.trade(participant="Q"))

    assert book.decide(m.trade()).reason == "control_exceeded"


def test_a_participants_positions_add_up_over_accounts_without_netting_and_by_class():
    book = small_book(
        OTHERS[0], m.position("FUT", 4), m.position("FUT", -9, "B"), m.order(2, "FAR", account="B")
    )
    book.send(control(max_long=7), *OTHERS[1:])

    book.fill(m.trade(7, "FOIL"), m.trade(9, account="B"), m.trade(1, account="B"))

    assert refusal(book.decide(m.order(1, "CALL", 80))) == ("max_long", 7, 8)


def test_what_lowers_a_position_always_passes():
    book = small_book(m.position("FUT", 10), control(max_long=2, max_short=0))

    book.fill(m.trade(-1), m.order(-9))

    assert refusal(book.decide(m.order(-1))) == ("max_short", 0, 1)


def test_in_a_restricted_class_positions_can_only_be_closed():
    book = small_book(m.position("FUT", 5), control(class_name="W20", restricted=True))
    deals = m.trade(1), m.trade(-8), m.trade(-1, "FAR"), m.order(-3), m.order(-3), m.trade(-2)

    opened = [refusal(book.decide(each)) for each in deals]

    assert [each and each[2] for each in opened] == [1, 3, 1, None, 1, None]
    book.send(control(class_name="W20", restricted=False))
    book.fill(m.trade(1))


@pytest.mark.parametrize("scope", [{}, {"account": "A"}, {"class_name": "W20"}])
def test_open_orders_are_counted_until_they_are_filled_or_cancelled(scope):
    book = small_book(first := m.order(), control(max_open_orders=2, **scope), second := m.order())

    assert refusal(book.decide(m.order())) == ("max_open_orders", 2, 3)
    book.fill(
        m.amend(first, quantity=3), m.trade(), m.fill(second), m.order(), m.cancel(first), m.order()
    )
    assert book.restart().decide(m.order()).reason == "control_exceeded"


def test_the_rate_is_of_any_one_second_and_counts_amendments_but_not_cancels_or_trades():
    def at(ms, message):
        return message | {"time": f"2027-03-17T09:00:{ms / 1000:06.3f}Z"}

    book, first = small_book(control(max_orders_per_second=3)), m.order(5)
    book.fill(at(900, first), at(950, m.amend(first, quantity=4)), at(1000, m.order()))
    book.restart()

    assert refusal(book.decide(at(1899, m.order()))) == ("max_orders_per_second", 3, 4)
    assert book.decide(at(1899, m.amend(first, quantity=3))).reason == "control_exceeded"
    book.fill(at(1899, m.cancel(first)), at(1899, m.trade()), at(1900, m.order()))


def test_in_a_service_the_rate_follows_the_journal_and_not_the_message():
    book = small_book(control(max_orders_per_second=1))
    reasons = []
    for clock_ms, minute in ((5_000, 1), (5_999, 2), (6_000, 0)):
        book.book.note_origin(clock_ms, None)
        reasons.append(book.decide(m.order(time=f"2027-03-17T09:0{minute}:00Z")).reason)

    assert reasons == [None, "control_exceeded", None]


def test_orders_without_a_time_count_as_one_instant():
    book = small_book(control(max_orders_per_second=1), m.order())

    assert book.decide(m.order()).reason == "control_exceeded"


def test_the_daily_value_counts_what_came_before_the_control_and_starts_again_each_day():
    book = small_book(
        m.trade(2), m.trade(-2), wrong := m.trade(9), order := m.order(3), m.fill(order, 1)
    )
    book.restart().send(m.correction(wrong, quantity=1), control(max_daily_value=1e6))
    assert used(book) == {(None, None, "max_daily_value"): 320_000}

    book.send(m.reversal(wrong["id"]), m.cancel(order))
    assert set(used(book).values()) == {200_000}
    book.send(m.session(m.TOMORROW))
    assert set(used(book).values()) == {0}


def test_both_sides_of_a_trade_within_a_participant_count_towards_its_daily_value():
    book = small_book(*OTHERS, control(max_daily_value=70_000))

    assert refusal(book.decide(m.matched(seller=("P", "B")))) == ("max_daily_value", 70_000, 80_000)


def test_an_amendment_is_checked_in_its_orders_place_and_may_always_shrink():
    book = small_book(
        order := m.order(8), control(max_long=6, price_collar=0.01, max_order_quantity=6)
    )

    book.fill(m.amend(order, quantity=7), m.amend(order, quantity=5), m.amend(order, quantity=6))

    assert refusal(book.decide(m.amend(order, price=2040))) == ("price_collar", 0.01, 0.02)
    assert book.open_orders() == [(order["id"], 6)]


def test_no_control_stops_an_accepted_orders_fill_or_an_executed_trade():
    book = small_book(order := m.order(2), control(restricted=True))
    book.fill(m.fill(order))

    outputs = book.send(m.executed(m.trade(3)))

    assert (outputs[0].status, outputs[0].control, book.holdings()) == (
        "accepted",
        "restricted",
        {"FUT": 5},
    )
    assert notifications(outputs, "booked_in_breach")[0].reason == "control_exceeded"


def test_controls_come_before_the_limits():
    book = small_book(m.account_limit(1), control(max_order_quantity=1))

    assert book.decide(m.trade(2)).reason == "control_exceeded"


def test_what_if_and_headroom_obey_them_with_the_other_accounts_use():
    book = small_book(
        *OTHERS, m.position("FUT", 4, "B"), control(max_long=7), control(account="A", max_short=2)
    )

    answer = what_if(book.book, [decode(m.encode(m.trade(2))) for _ in range(2)])
    room = headroom(copy_accounts(book.book, "P", ["A"]), "P", "A", "FUT")

    assert [refusal(each) for each in answer.decisions] == [None, ("max_long", 7, 8)]
    assert [(each.quantity, each.control) for each in (room.buy, room.sell)] == [
        (3, "max_long"),
        (2, "max_short"),
    ]
    assert used(book)[None, None, "max_long"] == 4


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"max_long": -1}, "max_long: "),
        ({"max_long": 1.5}, "max_long: "),
        ({"price_collar": 50}, "price_collar: "),
        ({"max_lung": 1}, "max_lung: unknown field; did you mean max_long?"),
        ({"account": "TYPO"}, "account: "),
        ({"class": "TYPO"}, "class: "),
        ({"participant": "TYPO"}, "participant: "),
    ],
)
def test_a_bad_setting_names_its_field_and_changes_nothing(fault, named):
    book = small_book(control(max_short=5))

    assert book.refusal(control(max_short=None) | fault).startswith(named)
    assert list(used(book)) == [(None, None, "max_short")]


def test_a_change_is_notified_with_who_made_it_and_null_removes():
    book = small_book()
    assert book.send(*[control(class_name="W20", max_long=0, max_short=5)] * 2) == []
    book.book.note_origin(0, "risk-desk")

    [notice] = book.send(control(class_name="W20", max_long=None, max_short=None))

    change = notice.change
    assert (notice.event, change.setting, change.actor, change.class_name) == (
        "setting_changed",
        "control",
        "risk-desk",
        "W20",
    )
    assert [(each.field, each.before, each.after) for each in change.fields] == [
        ("max_long", 0, None),
        ("max_short", 5, None),
    ]
    book.fill(m.trade())
    assert not book.book.clearing.controls.by_owner


def test_a_closed_accounts_controls_go_with_it():
    book = small_book(
        *OTHERS, control(account="B", max_long=0), m.clearing_account("B", closed=True)
    )

    book.send(OTHERS[0])

    assert book.decide(m.trade(account="B")).status == "accepted"


def recounted(book, participant):
    """By class, from the accounts' reports."""
    sums = Counter()
    for account in CLEARING_ACCOUNTS:
        report = book.details(account, participant)
        held = {each.series: each.settled + each.today for each in report.positions}
        for series in {*held, *(each.series for each in report.orders)}:
            name = book.book.market.class_of[series]
            orders = [each for each in report.orders if each.series == series]
            sums[name, "max_open_orders"] += len(orders)
            for field, side, sign in (("max_long", "buy", 1), ("max_short", "sell", -1)):
                ordered = sum(each.quantity for each in orders if each.side == side)
                sums[name, field] += max(sign * held.get(series, 0) + ordered, 0)
    return +sums


@pytest.mark.parametrize("seed", range(3))
def test_in_a_random_market_the_running_use_equals_a_recount_and_a_restored_books(seed):
    messages, book, dice = TradingMarket(seed).messages(700), m.Driver(), random.Random(seed)
    bounds = {"max_long": 2_500, "max_short": 2_500, "max_open_orders": 8}
    for number, message in enumerate(messages):
        if message["type"] != "control":
            book.feed(message)
        if number == 200:
            classes = book.book.market.listings
            book.send(*(control(name, each, **bounds) for name in PARTICIPANTS for each in classes))
            book.send(*(control(name, max_daily_value=1e9) for name in PARTICIPANTS))
        if number > 200 and number % 20 == 0:
            running = used(book, name := dice.choice(PARTICIPANTS))
            by_class = {key[1:]: use for key, use in running.items() if use and key[1]}
            assert by_class == recounted(book, name), number
            if number % 100 == 0:
                assert used(book.restart(), name) == running
    assert any(running.values())


def test_an_accounts_open_orders_in_one_class_leave_out_those_in_another():
    book = small_book(*OTHERS, control(account="A", class_name="W20", max_open_orders=1))

    book.fill(m.order(1, "FOIL"), m.order(1, "FOIL"), m.order())

    assert refusal(book.decide(m.order())) == ("max_open_orders", 1, 2)


def test_several_rates_each_keep_their_own_second():
    bounds, dice = {None: 40, "A": 25, "B": 10}, random.Random(0)
    book = small_book(
        *OTHERS, *(control(account=name, max_orders_per_second=bounds[name]) for name in bounds)
    )
    accepted, now_ms = [], 0
    for number in range(600):
        account, now_ms = dice.choice("AB"), now_ms + dice.choice([0, 1, 20, 40])
        recent = Counter(
            name for then_ms, own in accepted if then_ms > now_ms - 1000 for name in (None, own)
        )
        (book.restart() if number % 150 == 0 else book).book.note_origin(now_ms, None)

        passes = book.decide(m.order(account=account)).reason is None

        assert passes == all(recent[name] < bounds[name] for name in (None, account)), number
        accepted += [(now_ms, account)] * passes
    assert 200 < len(accepted) < 500


@pytest.mark.parametrize(
    ("messages", "value"),
    [
        ([m.matched(seller=("P", "A"))], 80_000),
        ([m.order(id="1"), m.matched(buyer=("P", "A", "1"), seller=("P", "B"))], 80_000),
        ([m.trade(2, id="1"), m.clearing_account(method="span"), m.reversal("1")], 0),
    ],
)
def test_each_side_counts_once_towards_the_daily_value(messages, value):
    book = small_book(
        *OTHERS, m.span_class(price_scan_range=0.1), control(max_daily_value=80_000), *messages
    )

    assert used(book) == used(book.restart()) == {(None, None, "max_daily_value"): value}


def test_an_opening_order_cannot_be_repriced_once_its_class_is_restricted():
    book = small_book(order := m.order(price=1900), control(restricted=True))

    assert refusal(book.decide(m.amend(order, price=2000))) == ("restricted", 0, 1)
