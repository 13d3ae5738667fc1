import subprocess
import sys

from tests.support.process import new_interpreters, patched

DEAF_CONSUMER = """
import asyncio, contextlib, aiokafka

async def stop(self, stop=aiokafka.AIOKafkaConsumer.stop):
    while self._group_id:
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.sleep(0.002)  # Its loop wakes even while the process ends.
    await stop(self)

aiokafka.AIOKafkaConsumer.stop = stop
"""

FAILURE_AMID_A_TAKE_OVER = """
import asyncio, sys, aiokafka
from streams.process.failures import Failure
from streams.kafka import book_agent, sequencer_agent

is_asking = asyncio.Event()

async def keep_asking(self, partitions):
    try:
        while True:
            await self._context.group.check()
            is_asking.set()
    finally:
        print("the sequencer has ended", file=sys.stderr)

async def restore(archive):
    await is_asking.wait()
    raise Failure("the book cannot be restored")

async def stop(self, stop=aiokafka.AIOKafkaConsumer.stop):
    if self._group_id:
        print("the consumer is closing", file=sys.stderr)
    await stop(self)

sequencer_agent.SequencerAgent.take_over = keep_asking
book_agent.restore = restore
aiokafka.AIOKafkaConsumer.stop = stop
"""

STUCK_SERVICE = """
import threading
from streams.process.runtime import exit_within

def wait_for_good():
    threading.Event().wait()

exit_within(0.1)
wait_for_good()
"""


def test_a_worker_exits_cleanly_though_its_consumer_never_closes(deployment):
    with new_interpreters(), patched(DEAF_CONSUMER):
        worker = deployment.start_worker().ready()

    worker.stop()

    assert "left without closing the consumer" in worker.log


def test_a_stop_that_hangs_is_ended_and_says_where():
    ended = subprocess.run(
        [sys.executable, "-c", STUCK_SERVICE], capture_output=True, text=True, timeout=60
    )

    assert ended.returncode == 1
    assert "did not stop within 0.1 s" in ended.stderr
    assert "in wait_for_good" in ended.stderr


def test_a_failed_worker_ends_its_agents_before_it_closes_their_consumer(deployment):
    with new_interpreters(), patched(FAILURE_AMID_A_TAKE_OVER):
        worker = deployment.start_worker()

    assert worker.process.wait(60) == 1
    assert [line for line in worker.log.splitlines() if not line.startswith("{")] == [
        "the sequencer has ended",
        "the consumer is closing",
        "Error: the book cannot be restored",
    ]
