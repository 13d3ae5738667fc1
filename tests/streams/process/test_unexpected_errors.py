"""An error in the middle of a step stops the service, and the half-done step is never stored."""

from contextlib import suppress
from http.client import HTTPException

from tests.support import tiny
from tests.support.process import patched
from tests.support.tiny import held

OPENING = [*tiny.market(), *tiny.member(), tiny.trade("first")]

BOOK_FAILS = """
from streams.journal.partition import Partition

def apply_one(self, entry, *more, apply_one=Partition._apply_one):
    if b"unlucky" in entry.raw:
        raise MemoryError
    apply_one(self, entry, *more)

Partition._apply_one = apply_one
"""

SEQUENCER_FAILS = """
from streams.kafka import sequencer_agent

def encode_frame(frame, encode_frame=sequencer_agent.encode_frame):
    if any(b"unlucky" in entry.raw for entry in frame.entries):
        raise MemoryError
    return encode_frame(frame)

sequencer_agent.encode_frame = encode_frame
"""

TIMER_FAILS = """
import asyncio
from streams.kafka.sequencer_agent import SequencerAgent

def advance(self, advance=SequencerAgent._advance, **options):
    if asyncio.current_task() is None:
        raise MemoryError
    advance(self, **options)

SequencerAgent._advance = advance
"""


def fail_on_a_trade(start, fault):
    """The trade's open request prolongs the service's stop."""
    with patched(fault):
        server = start("--snapshot-interval", 2).ready()
    server.ok("/v1/messages", OPENING)
    with suppress(OSError, HTTPException):
        server.request("/v1/messages", [tiny.trade("unlucky")])
    assert server.process.wait(60) == 1
    assert "MemoryError" in server.log


def test_a_trade_that_the_book_failed_on_is_booked_after_a_restart(serve):
    fail_on_a_trade(serve, BOOK_FAILS)

    assert held(serve().ready()) == 2


def test_a_trade_that_the_sequencer_failed_on_is_read_by_the_next(deployment):
    fail_on_a_trade(deployment.start_worker, SEQUENCER_FAILS)

    worker = deployment.start_worker().ready()
    deployment.await_idle()

    assert held(worker) == 2


def test_an_error_in_the_sequencers_timer_stops_the_worker(deployment):
    with patched(TIMER_FAILS):
        worker = deployment.start_worker("--conflation-ms", 10_000).ready()

    deployment.send([*OPENING, tiny.tick(2400)])
    deployment.send([tiny.tick(2401)])  # Held, for the timer to release.

    assert worker.process.wait(60) == 1
    assert "MemoryError" in worker.log
