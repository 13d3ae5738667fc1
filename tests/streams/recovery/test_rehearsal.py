"""A running cluster's partitions are copied at different moments, with trades between them."""

import itertools
import json

import pytest

from streams.journal.frames import Entry, Frame, encode_frame
from streams.journal.merge import Arrival, Merge, Source
from streams.journal.partition import Partition
from streams.journal.routing import partition_of
from streams.journal.sequencer import Sequencer
from streams.journal.steps import RELAY_SOURCE, encode_step
from streams.process.failures import Failure
from streams.recovery.live_copy import End, Record, Start, Waiting
from streams.recovery.rehearsal import Rehearsal
from tests.support import messages as m
from tests.support import tiny

NAMES = "0901", "0904"


def raw(message):
    return json.dumps(message).encode()


def run_a_matched_trade():
    """The journals of two partitions, and every input and step."""
    opening = [*tiny.market(), *(each for name in NAMES for each in tiny.member(name))]
    trade = m.matched(2, "FW20", 2500, *((name, "A") for name in NAMES))
    entries = [Entry("parameters/0", n, 1, raw(each)) for n, each in enumerate(opening)]
    entries.append(Entry("trades/0", 0, 1, raw(trade)))
    sequencer, merge = Sequencer(2), Merge({RELAY_SOURCE: Source(0, 0)})
    partitions, journals = [Partition(0), Partition(1)], [[], []]
    for entry in list(entries):
        sequencer.add(entry)
        while frames := sequencer.take_frames(1):
            for number, frame in frames:
                offset = len(journals[number])
                journals[number].append(Record(offset, encode_frame(frame)))
                for step in partitions[number].apply(offset, frame).steps:
                    entries.append(Entry(RELAY_SOURCE, len(entries), 1, encode_step(step)))
                    merge.steps.append(Arrival(entries[-1]))
            sequencer.draw_from(merge)
    return journals, entries


def test_wherever_the_partitions_were_cut_a_trade_in_flight_is_booked_once_on_both_sides():
    assert {partition_of(name, 2) for name in NAMES} == {0, 1}
    journals, entries = run_a_matched_trade()
    waiting = Waiting(encode_frame(Frame(1, entries)))
    # Each account holds two contracts, and so has room to go to two the other way, but no further.
    tries = [("0901", -5), ("0904", 5), ("0901", -4), ("0904", 4)]
    probes = [raw(tiny.trade(f"T{n}", n, name)) for name, n in tries]

    for first, second in itertools.product(
        *(range(len(each) - 4, len(each) + 1) for each in journals)
    ):
        cut = [Start(None), *journals[0][:first], Start(None), *journals[1][:second]]
        rehearsal = Rehearsal([*cut, waiting, End(1)])

        statuses = [outputs[0].status for outputs in rehearsal.submit(probes)]
        assert statuses == ["rejected", "rejected", "accepted", "accepted"], (first, second)


def test_copy_that_was_cut_short_is_refused():
    with pytest.raises(Failure, match="cut short"):
        Rehearsal([Start(None)])
