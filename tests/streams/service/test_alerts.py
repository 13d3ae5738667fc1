"""Which alerts are open, and what becomes of their acknowledgements."""

import pytest
from msgspec import UNSET

from calc.limits import STATES
from streams.journal import snapshots
from streams.journal.alerts import ACKNOWLEDGEMENTS_KEPT, TIDY_EVERY
from streams.journal.frames import Entry, Frame
from streams.journal.logbook import NOTICES_KEPT, Logbook
from streams.journal.partition import Partition
from streams.journal.stored_partition import DAY_MS
from streams.process.clock import now_ms
from streams.service import open_alerts, queries
from tests.support import messages as m
from tests.support.random_orders import TradingMarket

TRADING = {"trade", "order", "amend", "cancel", "matched_trade"}


def send(partition, *messages, actor=None, age_ms=0):
    """In one frame."""
    offset, time_ms, entries = partition.next_offset, now_ms() - age_ms, []
    for number, message in enumerate(messages):
        kind = message.get("type") if isinstance(message, dict) else None
        topic = "trades" if kind in TRADING else "prices" if kind == "price" else "parameters"
        raw = m.encode(message)
        entries.append(Entry(f"{topic}/0", offset * 10_000 + number, time_ms, raw, actor=actor))
    return partition.apply(offset, Frame(time_ms, entries)).outputs


def started(*messages, number=0):
    """Account A uses 20,000."""
    partition = Partition(number, m.Driver().book)
    send(partition, *m.small_market(), m.position("FUT", 5), *messages)
    return partition


def restarted(partition):
    return snapshots.decode(snapshots.capture(partition)())


def listed(*partitions, participant=None, offset=0, count=100):
    question = queries.ListAlerts(0, offset + count, participant=participant)
    return open_alerts.joined([question.read(each) for each in partitions], 0, offset, count)


def acknowledgement(event_id, note=None):
    return {"type": "acknowledgement", "event_id": event_id, "note": note}


def notes(partition):
    return [[each.note for each in alert.acknowledgements] for alert in listed(partition).alerts]


def test_a_limit_stays_acknowledged_while_it_gets_better_and_not_when_it_gets_worse():
    partition = started()
    notice = send(partition, m.account_limit(19_000))[-1]
    (alert,) = listed(partition).alerts
    assert (alert.event_id, alert.participant, alert.limit.state) == (
        notice.event_id,
        "P",
        "overrun",
    )

    for actor, note in (("ann", "called them"), ("bob", None), ("ann", "called them")):
        assert send(partition, acknowledgement(alert.event_id, note), actor=actor) == []
    send(partition := restarted(partition), m.account_limit(21_900))

    (better,) = listed(partition).alerts
    assert (better.limit.state, better.event_id != alert.event_id) == ("warning", True)
    taken = [(each.actor, each.note) for each in better.acknowledgements]
    assert (taken, listed(partition).unacknowledged) == ([("ann", "called them"), ("bob", None)], 0)
    send(partition, m.account_limit(20_500))
    assert (notes(partition), listed(partition).unacknowledged) == ([[]], 1)
    send(partition, m.account_limit(None) | {"binding": False})
    assert notes(partition) == []


def test_a_limit_raised_in_an_earlier_releases_snapshot_has_an_id_that_lasts():
    old = started(m.account_limit(19_000))
    old.logbook = Logbook()
    partition = restarted(old)

    (alert,) = listed(partition).alerts
    send(partition, acknowledgement(alert.event_id, "seen"))

    assert (alert.time, listed(restarted(old)).alerts) == (None, [alert])
    assert open_alerts.find(partition, alert.event_id)[0].participant == "P"
    assert notes(restarted(partition)) == [["seen"]]


def test_alerts_come_gravest_first_across_partitions_and_a_participant_sees_its_own():
    first = started(m.account_limit(22_000), m.class_update(max_price_move=0.1))
    send(first, m.series_update("FAR", expiry="2027-09-17"), age_ms=DAY_MS)
    send(first, m.price("FUT", 9), m.executed(m.trade(id="lost", series="NONE")))
    send(first, {"type": "trade", "executed": True})
    second = Partition(1, m.Driver().book)
    send(second, *m.small_market()[:3], *m.member("Q", 20_500), *m.member("R", 0.01))
    send(second, *(m.position("FUT", 5, participant=name) for name in "QR"))
    send(second, m.collateral_account(participant="Q", collateral=0))

    answer = listed(second, first)

    assert [
        (each.kind, each.participant, each.limit and each.limit.level) for each in answer.alerts[2:]
    ] == [
        ("limit", "Q", "collateral"),
        ("limit", "Q", "credit"),
        ("limit", "R", "PA"),
        ("limit", "Q", "PA"),
        ("warning", None, UNSET),
        ("limit", "P", "PA"),
    ]
    assert [(each.kind, each.participant, each.trade_id or None) for each in answer.alerts[:2]] == [
        ("unbooked_execution", "P", "lost"),
        ("unbooked_execution", None, None),
    ]
    assert "held back" in answer.alerts[-2].message
    assert listed(first, second, offset=3, count=4).alerts == answer.alerts[3:7]
    own = listed(first, participant="P")
    assert (own.alerts, own.page.total) == ([answer.alerts[0], answer.alerts[-1]], 2)
    assert listed(first, participant="NOBODY").alerts == []

    send(first, *(acknowledgement(each.event_id) for each in listed(first).alerts))
    assert [
        listed(first, second).unacknowledged,
        listed(first, participant="P").unacknowledged,
    ] == [4, 0]
    send(first, m.future("NONE"), m.executed(m.trade(id="lost", series="NONE")))
    assert "lost" not in [each.trade_id for each in listed(first).alerts]


def test_acknowledgements_are_bounded_and_an_open_alerts_outlast_the_feed_and_the_day():
    partition = started(m.account_limit(19_000))
    rejection = send(partition, m.trade())[-1].event_id
    (alert,) = listed(partition).alerts
    many = [str(number) for number in range(ACKNOWLEDGEMENTS_KEPT + 1)]

    send(partition, acknowledgement(rejection, "fine"))
    assert queries.ListNotices(1).read(partition)[0].acknowledgements[0].note == "fine"
    send(partition, *(acknowledgement(alert.event_id, note) for note in many))
    send(partition, *(m.trade() for _ in range(NOTICES_KEPT)))
    send(partition, *(acknowledgement(f"unknown {number}") for number in range(2 * TIDY_EVERY)))

    assert len(partition.logbook.acknowledgements) < TIDY_EVERY
    assert open_alerts.find(partition, rejection) == []
    send(partition, m.session(m.TOMORROW))
    assert (list(partition.logbook.acknowledgements), notes(partition)) == (
        [alert.event_id],
        [many[1:]],
    )


@pytest.mark.parametrize("seed", range(2))
def test_whatever_happens_each_raised_limit_has_its_latest_event_and_no_other_is_kept(seed):
    partition, latest, seen = Partition(0, m.Driver().book), {}, set()
    for message in TradingMarket(seed).messages(500):
        for notice in m.notifications(send(partition, message), "state_changed"):
            latest[notice.participant, notice.level, notice.account] = notice
        raised = {each.event_id: each.state for each in latest.values() if each.state != "ok"}
        shown = {each.event_id: each.limit.state for each in listed(partition).alerts if each.limit}
        assert (shown, partition.alerts.limit_of.keys()) == (raised, raised.keys())
        seen.update(shown.values())
    assert seen == set(STATES[1:])
