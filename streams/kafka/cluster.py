"""Questions to the cluster about topics and offsets. Each is tried once, within a deadline."""

import asyncio
import random
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import OffsetAndMetadata, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, KafkaTimeoutError, LeaderNotAvailableError, for_code
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.offset import OffsetRequest

from streams.kafka import clients
from streams.kafka.metadata import DescribeTopics, Topic, topics_in
from streams.kafka.settings import KafkaSettings

ANSWER_TIMEOUT_S = 3

_LATEST, _EARLIEST = -1, -2
_READ_UNCOMMITTED, _READ_COMMITTED = 0, 1

Offsets = dict[TopicPartition, int]


class Cluster:
    def __init__(self, admin: AIOKafkaAdminClient, group: str) -> None:
        self._admin = admin
        self._network = admin._client
        self._group = group
        self._leaders: Offsets = {}

    async def topics(self, names: Iterable[str], with_rights: bool = False) -> dict[str, Topic]:
        topics = topics_in(await self._ask_any(DescribeTopics(names, with_rights)))
        for name, topic in topics.items():
            self._leaders |= {TopicPartition(name, each): by for each, by in topic.leaders.items()}
        return topics

    async def configurations(self, names: Iterable[str]) -> dict[str, dict[str, str]]:
        wanted = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
        async with _in_time():
            responses = await self._admin.describe_configs(wanted)
        found = {}
        for code, _, _, name, entries in (each for many in responses for each in many.resources):
            _check(code, name)
            found[name] = {key: value for key, value, *_ in entries}
        return found

    async def firsts(self, partitions: Collection[TopicPartition]) -> Offsets:
        return await self._offsets(partitions, _EARLIEST, _READ_UNCOMMITTED)

    async def ends(self, partitions: Collection[TopicPartition]) -> Offsets:
        """The high watermarks, which count what stands behind an open transaction too."""
        return await self._offsets(partitions, _LATEST, _READ_UNCOMMITTED)

    async def readable_ends(self, partitions: Collection[TopicPartition]) -> Offsets:
        """The last stable offsets: where the oldest open transaction starts, if there is one."""
        return await self._offsets(partitions, _LATEST, _READ_COMMITTED)

    async def committed(
        self, partitions: Iterable[TopicPartition]
    ) -> dict[TopicPartition, OffsetAndMetadata]:
        """Without those that have none. aiokafka's own method overlooks an error that concerns
        the whole group, such as a coordinator that has moved, and then finds none at all."""
        found = await self._ask_any(FindCoordinatorRequest(self._group, 0))
        _check(found.error_code, self._group)
        numbers = defaultdict(list)
        for topic, number in partitions:
            numbers[topic].append(number)
        request = OffsetFetchRequest(self._group, list(numbers.items()))
        response = await self._ask(found.coordinator_id, request)
        _check(response.error_code, self._group)
        offsets = {}
        for topic, answers in response.topics:
            for number, offset, metadata, code in answers:
                _check(code, topic)
                if offset >= 0:
                    offsets[TopicPartition(topic, number)] = OffsetAndMetadata(offset, metadata)
        return offsets

    async def _offsets(
        self, partitions: Collection[TopicPartition], which: int, isolation: int
    ) -> Offsets:
        if any(self._leaders.get(each, -1) < 0 for each in partitions):
            await self.topics({each.topic for each in partitions})
        by_leader: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(dict)
        for each in partitions:
            if (leader := self._leaders.get(each, -1)) < 0:
                raise LeaderNotAvailableError(f"{each.topic} partition {each.partition}")
            by_leader[leader].setdefault(each.topic, []).append((each.partition, which))
        requests = [
            self._ask(leader, OffsetRequest(-1, isolation, list(wanted.items())))
            for leader, wanted in by_leader.items()
        ]
        offsets = {}
        try:
            for response in await asyncio.gather(*requests):
                for topic, answers in response.topics:
                    for number, code, _, offset, *_ in answers:
                        _check(code, topic)
                        offsets[TopicPartition(topic, number)] = offset
        except KafkaError:
            self._leaders = {}
            raise
        return offsets

    async def _ask_any(self, request: Any) -> Any:
        nodes = [each.nodeId for each in self._network.cluster.brokers()]
        *others, last = random.sample(nodes, len(nodes))
        for node in others:
            with suppress(KafkaError):
                return await self._ask(node, request)
        return await self._ask(last, request)

    async def _ask(self, node: int, request: Any) -> Any:
        async with _in_time():
            return await self._network.send(node, request)


@asynccontextmanager
async def open_cluster(settings: KafkaSettings) -> AsyncIterator[Cluster]:
    async with clients.admin_client(settings) as admin:
        yield Cluster(admin, settings.prefix)


def partitions_of(topics: dict[str, Topic]) -> list[TopicPartition]:
    return sorted(TopicPartition(name, each) for name in topics for each in topics[name].leaders)


@asynccontextmanager
async def _in_time() -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(ANSWER_TIMEOUT_S):
            yield
    except TimeoutError:
        raise KafkaTimeoutError(f"no answer in {ANSWER_TIMEOUT_S} s") from None


def _check(code: int, about: str) -> None:
    if code:
        raise for_code(code)(about)
