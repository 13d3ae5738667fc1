"""The sequencer's clock is given to it, so these follow a matched trade to the millisecond."""

from schemas.decoding import decode
from streams.journal.frames import Entry
from streams.journal.pending_matches import GIVE_UP_MS, MAX_OPEN, TIMEOUT_MS
from streams.journal.routing import partition_of, step_destinations
from streams.journal.sequencer import Sequencer
from streams.journal.steps import Attempt, Closed, Outcome, Proposal
from tests.support import messages as m

BUYER, SELLER = "P1", "P2"
ATTEMPT = Attempt(("trades/0", 0), partition_of(BUYER, 4), partition_of(SELLER, 4), 1)


def add(sequencer, message, offset=1, in_order=False):
    source = {"session": "parameters/0", "price": "prices/0"}.get(message["type"], "trades/0")
    return sequencer.add(Entry(source, offset, 0, m.encode(message)), in_order=in_order)


def matched_trade():
    return m.matched(buyer=(BUYER, "A"), seller=(SELLER, "A"))


def with_one_open(in_order):
    sequencer = Sequencer(4)
    assert add(sequencer, matched_trade(), 0, in_order)
    return sequencer


def test_a_proposal_times_out_and_is_read_again_by_a_successor_until_it_is_decided():
    sequencer = with_one_open(False)
    pending_matches = sequencer.pending_matches
    pending_matches.follow(7, Proposal(ATTEMPT, decode(m.encode(m.matched())), None))

    assert (
        pending_matches.take_timeouts(1_000)
        == pending_matches.take_timeouts(999 + TIMEOUT_MS)
        == []
    )
    assert pending_matches.next_due_ms() == 1_000 + TIMEOUT_MS < 10_000
    [timeout] = pending_matches.take_timeouts(1_000 + TIMEOUT_MS)
    assert timeout.rejection.reason == "timeout"
    assert sequencer.first_held_offsets() == {"trades/0": 0, "relay/0": 7}
    pending_matches.follow(8, timeout)
    assert step_destinations(timeout, 4) == [ATTEMPT.buyer, ATTEMPT.seller]
    assert (sequencer.first_held_offsets(), pending_matches.next_due_ms()) == ({}, None)


def test_only_what_it_could_affect_waits_for_one_sent_in_order():
    sequencer = with_one_open(True)
    affected = m.trade(participant=SELLER), m.order(participant=BUYER), m.price("FUT", 1)

    assert [add(sequencer, each) for each in affected] == [False] * 3
    assert add(sequencer, m.trade(participant="OTHER"))
    sequencer.pending_matches.follow(0, Outcome(ATTEMPT, None))
    assert [add(sequencer, each) for each in affected] == [True] * 3


def test_only_a_new_day_waits_for_a_live_one_and_not_for_ever():
    sequencer = with_one_open(False)

    assert add(sequencer, m.trade(participant=SELLER))
    assert not add(sequencer, m.session())
    for now_ms in (0, GIVE_UP_MS):
        sequencer.pending_matches.take_timeouts(now_ms)
    assert add(sequencer, m.session())


def test_a_backlog_of_matched_trades_is_let_in_as_earlier_ones_end():
    sequencer = Sequencer(4)

    taken = [add(sequencer, matched_trade(), offset) for offset in range(MAX_OPEN + 1)]

    assert taken == [True] * MAX_OPEN + [False]
    sequencer.pending_matches.follow(0, Closed(("trades/0", 0)))
    assert add(sequencer, matched_trade(), MAX_OPEN)
