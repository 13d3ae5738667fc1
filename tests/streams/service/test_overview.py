"""What the overview and the gauges say of prices, unbooked executions and warnings."""

from types import SimpleNamespace

import msgspec
import pytest

from schemas.outputs import Caution
from streams.journal import snapshots
from streams.journal.frames import Entry, Frame
from streams.journal.logbook import WARNINGS_KEPT, Logbook
from streams.journal.partition import Partition
from streams.service import overview, queries
from streams.service.gauges import Gauges
from tests.support import messages as m
from tests.support import tiny

NOW_S = 1_000
DAY_S = 86_400
SESSION, W20, FUTURE = tiny.market()
OPTION_TERMS = {"credit_coefficient": 0.7, "volatility_shift": 0.04, "extreme_weight": 0.5}
MARKET = [
    SESSION,
    W20 | OPTION_TERMS | {"underlying": "WIG20", "reference_price": 2500},
    FUTURE,
    FUTURE | {"series": "FAR"},
    FUTURE | {"series": "UNHELD"},
    FUTURE | {"series": "PHYSICAL", "delivery": "physical", "expiry": "2027-03-17"},
    FUTURE
    | {"series": "CALL", "kind": "call", "strike": 2500, "volatility": 0.2, "reference_price": 90},
    *tiny.member(limit=1e6),
    *tiny.member("0902", limit=1e6),
]


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    for module in ("overview", "gauges"):
        monkeypatch.setattr(f"streams.service.{module}.now_ms", lambda: NOW_S * 1000)


def send(partition, time_s, *messages):
    for message in messages:
        offset, time_ms = partition.next_offset, time_s * 1000
        topic = {"price": "prices", "trade": "trades", "order": "trades"}.get(message["type"])
        entry = Entry(f"{topic or 'parameters'}/0", offset, time_ms, m.encode(message))
        partition.apply(offset, Frame(time_ms, [entry]))


def holding(*series, participant="0901"):
    partition = Partition(0, m.Driver().book)
    position = {"type": "position", "participant": participant, "account": "A", "quantity": 1}
    send(partition, 0, *MARKET, *(position | {"series": name} for name in series))
    return partition


def seen(*partitions, participant=None):
    question = queries.ShowOverview(60, participant=participant)
    return overview.joined([question.read(each) for each in partitions])


def stale(*partitions):
    return [(each.symbol, each.kind, each.age_seconds) for each in seen(*partitions).stale_symbols]


def test_a_held_series_is_stale_by_itself_and_a_repeated_price_is_fresh():
    partition = holding("FW20", "FAR")
    send(partition, 100, tiny.tick(2500), tiny.tick(2500, symbol="FAR"))
    send(partition, 990, tiny.tick(2500))

    assert [each.stale for each in seen(partition).prices] == [False]
    assert stale(partition) == [("FAR", "future", 900)]


def test_a_stale_class_speaks_for_its_series():
    whole = seen(holding("FW20", "FAR"))

    assert ([each.stale for each in whole.prices], whole.stale_symbols) == ([True], [])


def test_an_open_order_needs_ticks_and_an_option_needs_its_underlyings():
    partition = holding("CALL")
    send(partition, 500, tiny.trade("O1", type="order", series="FAR"), tiny.tick(90, symbol="CALL"))
    send(partition, 990, tiny.tick(2500))
    assert stale(partition) == [
        ("FAR", "future", 1000),
        ("WIG20", "underlying", 1000),
        ("CALL", "call", 500),
    ]

    send(partition, 995, tiny.tick(2500, symbol="WIG20"))

    assert [symbol for symbol, _, _ in stale(partition)] == ["FAR", "CALL"]


def test_neither_a_dropped_tick_nor_a_parameter_makes_a_series_fresh():
    partition = holding("FAR")
    send(partition, 100, tiny.tick(2500, symbol="FAR", time="1970-01-01T00:01:40Z"))
    send(partition, 990, tiny.tick(2400, symbol="FAR", time="1970-01-01T00:01:00Z"))
    send(partition, 990, tiny.tick(2500), FUTURE | {"series": "FAR", "delta_scaling": 1})

    assert partition.book.market_data.dropped_ticks["stale"] == 1
    assert stale(partition) == [("FAR", "future", 900)]


def test_a_series_in_delivery_needs_no_ticks_and_a_new_day_freshens_no_other():
    partition = holding("PHYSICAL", "FAR")
    send(partition, 990, SESSION | {"date": "2027-03-18"}, tiny.tick(2500))

    assert stale(partition) == [("FAR", "future", 1000)]


def test_a_participant_learns_nothing_of_what_others_hold_or_failed_to_book():
    partition = holding("FAR", participant="0902")
    lost = tiny.trade("T1", participant="0902", account="NONE", executed=True)
    send(partition, 990, tiny.tick(2500), lost)
    partition.logbook.note_warning(0, Caution("date", "odd"))

    other, own = (seen(partition, participant=name) for name in ("0901", "0902"))

    assert (other.stale_symbols, other.unbooked_executions, other.warnings) == ([], [], [])
    assert (stale(partition), len(seen(partition).warnings)) == ([("FAR", "future", 1000)], 1)
    assert [(each.participant, each.count) for each in own.unbooked_executions] == [("0902", 1)]


def test_partitions_give_each_symbol_once_and_add_up_their_unbooked_trades():
    first, second = holding("FAR"), holding("FAR", "UNHELD")
    send(first, 100, tiny.tick(2500, symbol="FAR"))
    for partition in (first, second):
        send(partition, 990, tiny.tick(2500), tiny.trade("T1", account="NONE", executed=True))

    assert stale(first, second) == [("FAR", "future", 1000), ("UNHELD", "future", 1000)]
    assert [each.count for each in seen(first, second).unbooked_executions] == [2]


def test_held_back_prices_are_given_once_to_anyone_beside_those_in_force():
    partitions = holding("FW20"), holding()
    for each in partitions:
        send(each, 990, W20 | {"max_price_move": 0.1}, tiny.tick(2510), tiny.tick(25_100))
        send(each, 990, tiny.tick(250, symbol="WIG20"))

    for whole in (seen(*partitions), seen(partitions[0], participant="0902")):
        assert [msgspec.structs.astuple(each) for each in whole.held_back] == [
            ("FW20", "W20", 25_100, 2510),
            ("WIG20", "W20", 250, 2500),
        ]


def test_ages_and_warnings_outlast_a_restart():
    partition = holding("FW20", "FAR")
    send(partition, 990, tiny.tick(2500))
    partition.logbook.note_warning(0, Caution("date", "odd"))

    restarted = snapshots.decode(snapshots.capture(partition)())

    assert stale(restarted) == [("FAR", "future", 1000)]
    assert [each.warning.message for each in seen(restarted).warnings] == ["odd"]


def test_after_an_earlier_releases_snapshot_a_series_ages_from_its_classs_last_tick():
    partition = holding("FW20", "FAR")
    partition.logbook = msgspec.convert({"priced_at_ms": {"W20": 950_000}}, Logbook)
    assert stale(partition) == []

    partition.logbook.priced_at_ms["W20"] = 700_000
    send(partition, 990, tiny.tick(2500))

    assert stale(partition) == [("FAR", "future", 300)]


def test_only_the_latest_warnings_of_the_last_day_are_shown():
    partition = holding()
    partition.logbook.note_warning((NOW_S - DAY_S) * 1000, Caution("date", "yesterday's"))
    assert seen(partition).warnings == []

    for number in range(WARNINGS_KEPT + 1):
        partition.logbook.note_warning(number, Caution("date", str(number)))

    shown = [int(each.warning.message) for each in seen(partition).warnings]
    assert shown == list(range(WARNINGS_KEPT, 0, -1))


def test_the_gauge_gives_the_oldest_of_each_kind_and_names_no_series():
    partition = holding("FW20", "FAR", "CALL")
    send(partition, 100, tiny.tick(2500, symbol="FAR"))
    send(partition, 990, tiny.tick(2500), tiny.tick(2500, symbol="WIG20"))
    send(partition, 0, MARKET[6] | {"series": "PUT", "kind": "put"})
    service = SimpleNamespace(stored_partitions=lambda: [SimpleNamespace(partition=partition)])

    (gauge,) = Gauges(service)._held_prices()

    assert [(each.labels, each.value) for each in gauge.samples] == [
        ({"class": "W20", "kind": "call"}, 1000),
        ({"class": "W20", "kind": "future"}, 900),
        ({"class": "W20", "kind": "put"}, 0),
        ({"class": "W20", "kind": "underlying"}, 10),
    ]
