"""The worker's place in the consumer group, as its two agents see it."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Mapping
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import FetchError
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    InvalidSessionTimeoutError,
    KafkaError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
)
from msgspec import Struct

from streams.kafka.clients import RECONNECT_DELAY_S, require_alive
from streams.kafka.cluster import ANSWER_TIMEOUT_S
from streams.kafka.metadata import DescribeTopics, Topic, topics_in
from streams.process.clock import now_ms
from streams.process.failures import Failure

log = logging.getLogger(__name__)

COMMIT_TIMEOUT_S = 2
POLL_MS = 100
CURRENT_FOR_MS = 3 * POLL_MS
WARN_AGAIN_S = 5
# A connection of its own: on the fetcher's, a question would wait for the fetch before it.
_CHECKS_CONNECTION = "checks"

_Result = TypeVar("_Result")


class Progress(Struct, frozen=True):
    position: int
    end: int
    """The high watermark."""
    is_current: bool = True
    """False while the partition cannot be fetched, when `end` may have moved unseen."""


class Fetch(Struct):
    """One agent's share of one poll."""

    records: dict[TopicPartition, list[ConsumerRecord]]
    progress: dict[TopicPartition, Progress]


class Role(Protocol):
    """What an agent does. Its partitions stay unread until it calls `Group.read_from`."""

    async def take_over(self, partitions: set[TopicPartition]) -> None:
        """Runs until the next rebalance cancels it, beside the calls to `handle`."""

    async def handle(self, fetch: Fetch) -> None: ...

    async def hand_back(self) -> None:
        """The last chance to commit before a rebalance."""


class Group:
    """Faust runs the consumer in a thread of its own, which keeps heartbeats going through a long
    computation. The public methods are for the main thread, and cross over."""

    def __init__(self, consumer: AIOKafkaConsumer, loop: asyncio.AbstractEventLoop) -> None:
        self._consumer = consumer
        self._loop = loop
        self._reading: set[TopicPartition] = set()
        self._topic_ids: dict[TopicPartition, str] = {}
        self._warned_at = -math.inf
        self.epoch = 0
        """Counts rebalances. What was fetched in an earlier epoch is void."""

    def on_revoked_in_thread(self) -> None:
        self.epoch += 1
        self._reading.clear()
        self._topic_ids = {}

    def on_assigned_in_thread(self) -> None:
        self._reading.clear()  # An agent may have asked to read before it heard of the rebalance.
        for partition in self._consumer.assignment():
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)  # Or the consumer would look for a place itself.

    def read_from(self, partition: TopicPartition, offset: int, topic_id: str = "") -> None:
        """With an id, only records of that very topic are ever delivered."""

        def seek() -> None:
            if topic_id:
                self._topic_ids[partition] = topic_id
            self._consumer.seek(partition, offset)
            self._consumer.resume(partition)
            self._reading.add(partition)

        self._soon(seek)

    def rebalance(self) -> None:
        """Makes every agent find its partitions and its place in them afresh."""
        self._soon(self._rebalance_in_thread)

    def pause(self, partitions: Iterable[TopicPartition]) -> None:
        self._soon(self._consumer.pause, *partitions)

    def resume(self, partitions: Iterable[TopicPartition]) -> None:
        self._soon(self._consumer.resume, *partitions)

    async def commit(self, offsets: Mapping[TopicPartition, int | tuple[int, str]]) -> bool:
        """A commit only saves repeats after a fault, so one that fails is let go."""
        try:
            async with asyncio.timeout(COMMIT_TIMEOUT_S):
                await self._call(self._consumer.commit(offsets))
        except (KafkaError, TimeoutError) as error:
            log.info("offsets were not committed", extra={"cause": type(error).__name__})
            return False
        return True

    async def poll(self) -> tuple[int, Fetch]:
        """With the epoch that it was fetched in."""
        return await self._call(self._poll_in_thread())

    async def check(self) -> None:
        """Raises what the consumer has met, which it would otherwise keep until the next poll."""

        async def check_in_thread() -> None:
            require_alive(self._consumer)
            try:
                self._consumer._coordinator.check_errors()
            except KafkaError as error:
                raise _explained(error, self._consumer._group_id) from None

        await self._call(check_in_thread())

    async def _poll_in_thread(self) -> tuple[int, Fetch]:
        fetched, refused = await self._fetch()
        epoch, progress = self.epoch, self._progress(refused)
        records = {key: batch for key, batch in fetched.items() if key in self._reading}
        # A fetch names its topic and nothing more, so it may have read a successor of that name.
        if not await self._are_from_known_topics(records):
            if epoch == self.epoch:
                self._rebalance_in_thread()
            return epoch, Fetch({}, {})
        return epoch, Fetch(records, progress)

    async def _fetch(self) -> tuple[dict[TopicPartition, list[ConsumerRecord]], str | None]:
        """The records, and the topic that may not be read. Only the two errors handled here are
        sure to have left every position as it was."""
        try:
            return await self._consumer.getmany(timeout_ms=POLL_MS), None
        except OffsetOutOfRangeError:
            self._rebalance_in_thread()  # The agent then finds out what has become of the topic.
            return {}, None
        except TopicAuthorizationFailedError as error:
            if time.monotonic() - self._warned_at > WARN_AGAIN_S:
                self._warned_at = time.monotonic()
                log.warning("Kafka refuses a read; still trying", extra={"cause": error})
            await asyncio.sleep(RECONNECT_DELAY_S)
            return {}, str(error.args[0])
        except KafkaError as error:
            raise _explained(error, self._consumer._group_id) from error

    def _progress(self, refused: str | None) -> dict[TopicPartition, Progress]:
        consumer, progress, now = self._consumer, {}, now_ms()
        for partition in self._reading:
            # The public `position` may wait, and a rebalance could slip in while it does.
            state = consumer._subscription.subscription.assignment.state_value(partition)
            if state is not None and state.has_valid_position:
                has_failed = partition.topic == refused or isinstance(
                    consumer._fetcher._records.get(partition), FetchError
                )
                is_current = not has_failed and abs(now - (state.timestamp or 0)) < CURRENT_FOR_MS
                progress[partition] = Progress(state.position, state.highwater or 0, is_current)
        return progress

    async def _are_from_known_topics(self, fetched: Iterable[TopicPartition]) -> bool:
        """Asks the brokers that gave the records, since the others may learn of a change later."""
        expected, by_leader = self._topic_ids, dict[int | None, set[str]]()
        for each in fetched:
            if each in expected:
                leader = self._consumer._client.cluster.leader_for_partition(each)
                by_leader.setdefault(leader, set()).add(each.topic)
        for leader, names in by_leader.items():
            for name, topic in (await self._describe(leader, names)).items():
                ids = {expected.get(TopicPartition(name, number)) for number in topic.leaders}
                if ids != {topic.id}:  # It is gone, is made anew, or has gained a partition.
                    return False
        return True

    async def _describe(self, node: int | None, names: set[str]) -> dict[str, Topic]:
        network = self._consumer._client
        while True:
            with suppress(KafkaError, TimeoutError):
                async with asyncio.timeout(ANSWER_TIMEOUT_S):
                    request = DescribeTopics(names)
                    return topics_in(await network.send(node, request, group=_CHECKS_CONNECTION))
            await asyncio.sleep(RECONNECT_DELAY_S)
            node = network.get_random_node()

    def _rebalance_in_thread(self) -> None:
        self._reading.clear()
        self._consumer.pause(*self._consumer.assignment())
        self._consumer._client.force_metadata_update()
        self._consumer._coordinator.request_rejoin()

    def _soon(self, action: Callable[..., None], *arguments: Any) -> None:
        epoch = self.epoch

        def unless_rebalanced() -> None:
            if self.epoch == epoch:
                action(*arguments)

        self._loop.call_soon_threadsafe(unless_rebalanced)

    def _call(self, work: Coroutine[Any, Any, _Result]) -> Awaitable[_Result]:
        return asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop))


def _explained(error: KafkaError, group: str) -> Failure:
    if isinstance(error, GroupAuthorizationFailedError):
        return Failure(f"the group {group} is not open to this user: allow it Read")
    if isinstance(error, InvalidSessionTimeoutError):
        return Failure(
            "Kafka does not allow this --session-timeout; see the brokers' "
            "group.min.session.timeout.ms and group.max.session.timeout.ms"
        )
    return Failure(f"cannot read from Kafka: {error}")
