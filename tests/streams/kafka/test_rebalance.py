"""Races of a rebalance, forced without a broker."""

import asyncio
from contextlib import suppress
from types import SimpleNamespace

import pytest
from aiokafka.errors import CommitFailedError

from streams.journal.settings import JournalSettings
from streams.kafka.faust_driver import JournalApp
from streams.kafka.group import Group
from streams.kafka.settings import KafkaSettings
from streams.kafka.worker import Worker
from streams.process.lifetime import Lifetime

SETTINGS = KafkaSettings(broker="127.0.0.1:1")


class Role:
    def __init__(self, cancellations_swallowed=0):
        self.calls = []
        self.cancellations_swallowed = cancellations_swallowed

    async def take_over(self, partitions):
        self.calls.append("take_over")
        for _ in range(self.cancellations_swallowed):
            with suppress(asyncio.CancelledError):
                await asyncio.Event().wait()
        await asyncio.Event().wait()

    async def hand_back(self):
        self.calls.append("hand_back")


def assign(app, *partitions):
    """Faust has yet to finish taking them up."""
    app.consumer = SimpleNamespace(assignment=lambda: set(partitions))
    app._has_assignment = True
    app.consumer_generation_id = app.tables.recovery._generation_id = 1


async def assigned_app(role, lifetime):
    app = JournalApp(SETTINGS, lifetime)
    app.add_agent("book", ("journal",), role)
    assign(app)
    return app


async def test_worker_is_not_ready_between_its_assignment_and_the_first_step_of_its_book():
    async with Lifetime() as lifetime:
        worker = Worker(SETTINGS, JournalSettings(), {"journal": 1}, None, None, None, lifetime)
        assign(worker.app, (SETTINGS.topic("journal"), 0))

        worker.app.on_rebalance_end()

        assert (worker.app.is_seated, worker.is_ready) == (True, False)


async def test_role_that_swallows_a_cancellation_still_hands_back():
    role, lifetime = Role(cancellations_swallowed=1), Lifetime()
    app = await assigned_app(role, lifetime)
    app.on_rebalance_end()
    await asyncio.sleep(0)

    async with asyncio.timeout(30):
        await app._on_partitions_revoked(set())

    assert role.calls == ["take_over", "hand_back"]
    assert not lifetime.has_failed


async def test_nothing_is_committed_in_a_rebalance_that_follows_a_failure():
    role, lifetime = Role(), Lifetime()
    app = await assigned_app(role, lifetime)
    app.on_rebalance_end()
    await asyncio.sleep(0)

    lifetime.fail(MemoryError())
    await app._on_partitions_revoked(set())

    assert role.calls == ["take_over"]


async def test_rebalance_that_ends_after_the_next_has_begun_seats_nobody():
    role, lifetime = Role(), Lifetime()
    app = await assigned_app(role, lifetime)

    await app._on_partitions_revoked(set())
    app.on_rebalance_end()
    await asyncio.sleep(0)

    assert (app.is_seated, role.calls) == (False, [])
    assert not lifetime.has_failed


@pytest.mark.parametrize("turns", range(1, 10))
async def test_cancellation_is_not_lost_in_a_commit_that_fails_at_that_moment(turns):
    """A woken worker's failed commit is what starts the rebalance that cancels it."""

    async def refuse(offsets):
        raise CommitFailedError

    async def commit_once_then_wait():
        await Group(SimpleNamespace(commit=refuse), asyncio.get_running_loop()).commit({})
        await asyncio.sleep(0.2)

    duty = asyncio.create_task(commit_once_then_wait())
    for _ in range(turns):
        await asyncio.sleep(0)
    duty.cancel()
    await asyncio.wait([duty])

    assert duty.cancelled()
