"""Ceilings, changes that end, and graded action. One future takes 4,000 PLN of margin."""

import pytest

from calc.book.views.what_if import what_if
from schemas.decoding import decode
from tests.support import messages as m
from tests.support.messages import EXPIRY, TODAY, TOMORROW, notifications, small_book


def on_account(**fields):
    return m.limit("PA", account="A", **fields)


def changes(outputs):
    return [
        (notice.change.cause, each.field, each.before, each.after)
        for notice in notifications(outputs, "setting_changed")
        for each in notice.change.fields
    ]


def bound(book):
    breaches = what_if(book.book, [decode(m.encode(m.trade(1_000)))]).decision.breaches
    return breaches[0].limit if breaches else None


@pytest.mark.parametrize(
    ("own", "shown", "binds"),
    [
        ({"amount": None}, 10_000, 10_000),
        ({"amount": 1e6, "binding": True}, 10_000, 10_000),
        ({"amount": 1e6, "binding": False}, 10_000, 10_000),
        ({"amount": 5_000, "binding": True}, 5_000, 5_000),
        ({"amount": 5_000, "binding": False}, 5_000, 10_000),
    ],
)
def test_the_ceiling_stands_whatever_the_participant_sets(own, shown, binds):
    book = small_book(on_account(ceiling=10_000), on_account(**own)).restart()
    book.send({"type": "thresholds", "warning": 50})

    limit = book.account().limit

    assert (limit.limit, limit.binding, limit.ceiling, limit.own_amount) == (
        shown,
        shown == binds,
        10_000,
        own["amount"],
    )
    assert bound(book) == book.decide(m.trade(3)).breaches[0].limit == binds
    assert (book.decide(m.trade(2)).reason is None) == (binds == 10_000)


def test_without_its_ceiling_a_limit_is_the_participants_own_again():
    book = small_book(
        on_account(amount=50_000, binding=True, ceiling=10_000), on_account(ceiling=None)
    )

    assert bound(book) == 50_000


def test_a_change_of_a_limit_or_a_status_is_notified_with_who_made_it():
    book = small_book()
    assert (
        book.send(m.account_limit(5_000), m.account_limit(5_000), m.participant(status="active"))
        == []
    )
    book.book.note_origin(0, "bank")

    outputs = book.send(on_account(amount=None), m.participant(status="reduce_only"))

    assert [(each.level, each.account, each.change.actor) for each in outputs] == [
        ("PA", "A", "bank"),
        (None, None, "bank"),
    ]
    assert [each[1:] for each in changes(outputs)] == [
        ("amount", 5_000, None),
        ("binding", True, False),
        ("status", "active", "reduce_only"),
    ]


def test_a_raise_ends_by_itself_and_that_is_notified():
    book = small_book(m.account_limit(5_000), on_account(amount=20_000, until=TOMORROW), m.trade(3))
    assert changes(book.restart().send(m.session(TOMORROW))) == []

    outputs = book.send(m.session(EXPIRY))

    assert changes(outputs) == [
        ("until", "amount", 20_000, 5_000),
        ("until", "until", TOMORROW, None),
    ]
    assert [each.state for each in notifications(outputs, "state_changed")] == ["overrun"]


@pytest.mark.parametrize(
    ("later", "by_day"),
    [
        ({"amount": 300, "until": TODAY}, [300, 200, 100]),
        ({"amount": 300, "until": TOMORROW}, [300, 300, 100]),
        ({"amount": 300}, [300, 300, 300]),
        ({"binding": True}, [200, 200, 100]),
        ({"ceiling": 50}, [50, 50, 50]),
        ({"amount": None, "until": TODAY}, [None, 200, 100]),
    ],
)
def test_a_later_change_replaces_only_what_it_outlasts(later, by_day):
    book = small_book(
        m.account_limit(100), on_account(amount=200, until=TOMORROW), on_account(**later)
    )
    found = []
    for day in (TODAY, TOMORROW, EXPIRY):
        book.send(m.session(day))
        found.append(bound(book))

    assert found == by_day


@pytest.mark.parametrize(
    ("message", "field"),
    [
        (on_account(ceiling=5, until="2027-03-16"), "until"),
        (on_account(ceiling=5, until="2072-03-18"), "until"),
        (on_account(ceiling=5, binding=True), "amount"),
        (on_account(ceiling=5, on_overrun="suspend"), "on_overrun"),
        (m.limit("credit", binding=True, ceiling=5), "ceiling"),
        (m.limit("credit", on_overrun="stop"), "on_overrun"),
        ({"type": "thresholds", "participant": "P", "warning": 99}, "warning"),
        ({"type": "thresholds", "reset": True}, "reset"),
    ],
)
def test_a_bad_setting_names_its_field_and_changes_nothing(message, field):
    book = small_book()

    assert book.refusal(message).startswith(f"{field}: ")
    assert book.book.report() == small_book().book.report()


def graded(action):
    return small_book(
        m.participant(deposited_margin=10_000), m.limit("transaction", on_overrun=action)
    ).restart()


@pytest.mark.parametrize(
    ("action", "status", "orders"),
    [("notify", "active", 1), ("reduce_only", "reduce_only", 1), ("suspend", "suspended", 0)],
)
def test_an_overrun_by_the_market_takes_the_step_asked_for_and_it_stays(action, status, orders):
    book = graded(action)
    book.fill(m.trade(), m.order())

    outputs = book.send(m.price("FUT", 1800), m.price("FUT", 2000))

    assert changes(outputs) == [("on_overrun", "status", "active", status)] * (action != "notify")
    assert (book.totals().status, len(book.open_orders())) == (status, orders)


def test_an_order_that_suspends_its_participant_is_not_left_open():
    book = graded("suspend")

    outputs = book.send(m.order(3))

    assert (outputs[0].status, outputs[0].open_quantity) == ("accepted", 0)
    assert len(notifications(outputs, "order_cancelled")) == 1
    assert [each.state for each in notifications(outputs, "state_changed")] == ["overrun", "ok"]


def test_an_action_set_during_an_overrun_is_taken_and_an_operator_can_lift_it():
    book = graded("notify")
    book.send(m.trade(3), m.limit("transaction", on_overrun="reduce_only"))
    assert book.totals().status == "reduce_only"

    book.send(m.participant(status="active"), m.price("FUT", 1990))

    assert book.totals().status == "active"


def test_an_action_never_eases_a_suspension():
    book = graded("reduce_only")

    book.send(m.participant(status="suspended"), m.executed(m.trade(3)))

    assert book.totals().status == "suspended"


def test_a_participants_own_thresholds_hold_for_it_alone_until_they_are_reset():
    book = small_book(
        m.account_limit(10_000), *m.member("Q", 10_000), m.trade(), m.trade(participant="Q")
    )

    def states(*messages):
        return [
            (each.participant, each.state)
            for each in notifications(book.restart().send(*messages), "state_changed")
        ]

    assert states({"type": "thresholds", "participant": "Q", "warning": 30, "critical": 70}) == [
        ("Q", "warning")
    ]
    assert states({"type": "thresholds", "warning": 85}) == []
    assert states(m.trade(), m.trade(participant="Q")) == [("Q", "critical")]
    assert states({"type": "thresholds", "participant": "Q", "reset": True}) == [("Q", "ok")]


def test_a_limit_that_was_new_for_a_day_stays_binding_once_its_amount_is_for_good():
    book = small_book(on_account(amount=5_000, binding=True, until=TODAY), on_account(amount=6_000))

    book.send(m.session(TOMORROW))

    assert bound(book) == 6_000
