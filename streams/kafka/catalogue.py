"""A small compacted topic that lists the snapshots, so that none need be read to find one."""

import asyncio

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition
from msgspec import Struct

from streams.journal.archive import SnapshotInfo
from streams.kafka.clients import read_range
from streams.kafka.outbox import Destination, Record
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import CATALOGUE

_KEY_PREFIX = b"snapshot/"


class Manifest(Struct, frozen=True):
    partition: int
    info: SnapshotInfo
    chunk_count: int
    span: tuple[int, int] | None = None
    """Where in the snapshots topic the chunks lie. None while they are being written."""


class Catalogue:
    def __init__(self, settings: KafkaSettings, reader: AIOKafkaConsumer) -> None:
        self.destination: Destination = settings.topic(CATALOGUE), 0
        self._reader = reader
        self._lock = asyncio.Lock()
        self._position = 0
        self._manifests: dict[bytes, Manifest] = {}

    async def manifests(self, partition: int) -> dict[str, Manifest]:
        """By name, as they stand now."""
        async with self._lock:
            source = TopicPartition(*self.destination)
            if (await self._reader.end_offsets([source]))[source] < self._position:
                self._position, self._manifests = 0, {}  # The topic was deleted and made anew.
            async for record in read_range(self._reader, source, self._position):
                self._position = record.offset + 1
                if record.value is None:
                    self._manifests.pop(record.key, None)
                elif record.key.startswith(_KEY_PREFIX):
                    self._manifests[record.key] = msgspec.json.decode(record.value, type=Manifest)
        manifests = self._manifests.values()
        return {each.info.name: each for each in manifests if each.partition == partition}


def entry(manifest: Manifest) -> Record:
    return _KEY_PREFIX + manifest.info.name.encode(), msgspec.json.encode(manifest), []


def removal(name: str) -> Record:
    return _KEY_PREFIX + name.encode(), None, []
