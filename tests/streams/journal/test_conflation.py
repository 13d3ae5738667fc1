import json

import pytest

from streams.journal.conflation import Conflation, backlog_ms
from streams.journal.frames import Entry
from streams.journal.sequencer import Sequencer
from tests.support import tiny

TICK, TRADE = (json.dumps(each).encode() for each in (tiny.tick(2500), tiny.trade("T")))


@pytest.mark.parametrize(
    ("behind_ms", "interval_ms"), [(-9, 50), (30, 50), (400, 400), (9e9, 1000)]
)
def test_interval_follows_the_backlog_between_its_bounds(behind_ms, interval_ms):
    conflation = Conflation(50, 1000)

    conflation.widen_to(behind_ms, 0)

    assert conflation.interval_ms(0) == interval_ms


def test_maximum_below_the_least_fixes_the_interval():
    conflation = Conflation(250, 0)

    conflation.widen_to(5000, 0)

    assert conflation.interval_ms(0) == 250


def test_interval_outlasts_a_lesser_need_and_then_halves_every_second():
    conflation = Conflation(50, 1000)
    conflation.note_sweep(0.2, 0)
    conflation.widen_to(60, 100)

    intervals = [conflation.interval_ms(now) for now in (2800, 3800, 4800, 60_000)]

    assert intervals == [800, 400, 200, 50]


def test_clock_set_back_does_not_keep_the_interval_wide():
    conflation = Conflation(50, 1000)
    conflation.widen_to(1000, 3_600_000)

    assert conflation.interval_ms(0) == 50


def test_backlog_counts_unfetched_records_and_not_a_slow_clock():
    assert backlog_ms([0, 100], unfetched=18, now_ms=60_000) == 1000
    assert backlog_ms([0, 100], unfetched=18, now_ms=300) == 300
    assert backlog_ms([0, 2], unfetched=0, now_ms=60_000) == 2


def test_change_of_interval_applies_to_ticks_already_held():
    sequencer = Sequencer(1)
    for offset in range(2):
        sequencer.add(Entry("prices/0", offset, 1000, TICK))
        sequencer.take_frames(1000)

    sequencer.conflation_ms = 200
    assert (sequencer.take_frames(1100), sequencer.next_due_ms()) == ([], 1200)
    sequencer.conflation_ms = 100
    assert [len(frame.entries) for _, frame in sequencer.take_frames(1100)] == [1]


@pytest.mark.parametrize(
    ("source", "message", "follows_ticks"),
    [("parameters/0", tiny.market()[0], False), ("trades/0", tiny.trade("T"), True)],
)
def test_wide_interval_lets_nothing_ordered_overtake_a_tick(source, message, follows_ticks):
    sequencer = Sequencer(1, conflation_ms=1000)
    sequencer.add(Entry("prices/0", 0, 0, TICK))
    sequencer.add(Entry(source, 0, 1, json.dumps(message).encode()), follows_ticks)

    ((_, frame),) = sequencer.take_frames(1)

    assert [entry.source for entry in frame.entries] == ["prices/0", source]


def run_slow_book(conflation, sweep_ms, trade_ms, start_ms):
    """A tick and a trade come every 10 ms for a minute, to a worker whose clock moves only by what
    its book does. Gives the last trade's wait, and the most that any trade's price was older."""
    sequencer, now, fetched, priced_at, oldest = Sequencer(1), start_ms, 0, 0, 0
    while fetched < 60_000:
        now = max(now, fetched)
        times = range(fetched, min(now + 1, fetched + 2_000), 10)
        fetched = times[-1] + 10
        conflation.widen_to(backlog_ms(times, (now - times[-1]) // 10, now), now)
        sequencer.conflation_ms = conflation.interval_ms(now)
        for time_ms in times:
            sequencer.add(Entry("prices/0", time_ms, time_ms, TICK))
            sequencer.add(Entry("trades/0", time_ms, time_ms, TRADE))
        for entry in (each for _, frame in sequencer.take_frames(now) for each in frame.entries):
            if entry.raw == TICK:
                now, priced_at = now + sweep_ms, entry.time_ms
                conflation.note_sweep(sweep_ms / 1000, now)
            else:
                now += trade_ms
                wait, oldest = now - entry.time_ms, max(oldest, entry.time_ms - priced_at)
    return wait, oldest


@pytest.mark.parametrize(
    ("sweep_ms", "trade_ms", "start_ms"),
    [(100, 1, 0), (100, 1, 20_000), (20, 9, 0)],
    ids=["slow sweeps", "and a backlog", "trades take nine tenths"],
)
def test_book_that_falls_behind_at_a_fixed_interval_keeps_up(sweep_ms, trade_ms, start_ms):
    fixed_wait, _ = run_slow_book(Conflation(50, 50), sweep_ms, trade_ms, start_ms)
    wait, price_age = run_slow_book(Conflation(50, 1000), sweep_ms, trade_ms, start_ms)

    assert fixed_wait > 10_000
    assert wait < 300
    assert price_age <= 1000 + 10
