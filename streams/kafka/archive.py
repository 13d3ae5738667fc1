"""A partition's journal and snapshots, in Kafka. A snapshot is cut into chunks of any number."""

import uuid
from collections.abc import AsyncGenerator, AsyncIterator

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from msgspec.structs import replace

from calc.book.rules import RULES_VERSION
from streams.journal.archive import HOUR_MS, Archive, SnapshotInfo
from streams.kafka import catalogue, clients
from streams.kafka.catalogue import Catalogue, Manifest
from streams.kafka.outbox import Record, send_all
from streams.kafka.settings import KafkaSettings
from streams.kafka.side_loop import aside
from streams.kafka.topics import JOURNAL, SNAPSHOTS
from streams.process.clock import now_ms
from streams.process.failures import Failure

CHUNK_BYTES = 500_000


class KafkaArchive(Archive):
    """Opens connections of its own for each job, so that decisions never queue behind one."""

    def __init__(self, settings: KafkaSettings, listing: Catalogue, number: int) -> None:
        self.number = number
        self._settings = settings
        self._catalogue = listing
        self._journal = TopicPartition(settings.topic(JOURNAL), number)
        self._chunks = TopicPartition(settings.topic(SNAPSHOTS), number)
        self._trimmed_to = 0

    async def bounds(self) -> tuple[int, int]:
        async with clients.reader(self._settings) as reader:
            firsts = await reader.beginning_offsets([self._journal])
            ends = await reader.end_offsets([self._journal])
        return firsts[self._journal], ends[self._journal]

    async def records(self, start: int) -> AsyncIterator[tuple[int, bytes]]:
        async with clients.reader(self._settings) as reader:
            async for record in clients.read_range(reader, self._journal, start):
                yield record.offset, record.value or b""

    async def follow(self, start: int) -> AsyncGenerator[tuple[int, bytes]]:
        async with clients.reader(self._settings) as reader:
            reader.assign([self._journal])
            reader.seek(self._journal, start)
            while True:
                clients.require_alive(reader)
                for record in (await reader.getmany(timeout_ms=1000)).get(self._journal, ()):
                    yield record.offset, record.value or b""

    async def append(self, offset: int, records: list[bytes]) -> None:
        async with clients.producer(self._settings) as producer:
            last = await send_all(
                producer, [(self._journal, [(None, each, []) for each in records])]
            )
        if last != offset + len(records) - 1:
            raise Failure(f"another process is writing to {self._journal.topic}")

    async def snapshots(self) -> list[SnapshotInfo]:
        manifests = await self._catalogue.manifests(self.number)
        return sorted(each.info for each in manifests.values() if each.span)

    async def load(self, snapshot: SnapshotInfo) -> bytes:
        """Missing chunks are left out, which the checksum then shows."""
        manifest = (await self._catalogue.manifests(self.number)).get(snapshot.name)
        if manifest is None or manifest.span is None:
            return b""
        async with clients.reader(self._settings) as reader:
            records = clients.read_range(reader, self._chunks, *manifest.span)
            chunks = {record.key: record.value async for record in records}
        return b"".join(chunks.get(key) or b"" for key in _chunk_keys(manifest))

    async def save(self, offset: int, snapshot: bytes) -> SnapshotInfo:
        return await aside(self._save(offset, snapshot))

    async def _save(self, offset: int, snapshot: bytes) -> SnapshotInfo:
        name = f"{self.number}-{offset}-{uuid.uuid4().hex[:8]}"
        info = SnapshotInfo(offset, now_ms(), RULES_VERSION, name)
        starts = range(0, len(snapshot), CHUNK_BYTES)
        manifest = Manifest(self.number, info, len(starts))
        chunks: list[Record] = [
            (key, snapshot[start : start + CHUNK_BYTES], [])
            for key, start in zip(_chunk_keys(manifest), starts, strict=True)
        ]
        listed = self._catalogue.destination
        async with clients.producer(self._settings) as producer:
            # Listed first as unfinished, so that chunks left by a crash can be found and removed.
            await send_all(producer, [(listed, [catalogue.entry(manifest)])])
            offsets = [await send_all(producer, [(self._chunks, [chunk])]) for chunk in chunks]
            manifest = replace(manifest, span=(offsets[0], offsets[-1] + 1))
            await send_all(producer, [(listed, [catalogue.entry(manifest)])])
        return info

    async def discard(self, snapshots: list[SnapshotInfo], journal_before: int) -> None:
        unwanted = [
            each
            for each in (await self._catalogue.manifests(self.number)).values()
            if each.info in snapshots or (not each.span and now_ms() - each.info.time_ms > HOUR_MS)
        ]
        await aside(self._discard(unwanted, journal_before))

    async def _discard(self, unwanted: list[Manifest], journal_before: int) -> None:
        if unwanted:
            tombstones: list[Record] = [
                (key, None, []) for each in unwanted for key in _chunk_keys(each)
            ]
            removals = [catalogue.removal(each.info.name) for each in unwanted]
            async with clients.producer(self._settings) as producer:
                await send_all(producer, [(self._chunks, tombstones)])
                await send_all(producer, [(self._catalogue.destination, removals)])
        if journal_before > self._trimmed_to:
            async with clients.admin_client(self._settings) as admin:
                await admin.delete_records({self._journal: RecordsToDelete(journal_before)})
            self._trimmed_to = journal_before


def _chunk_keys(manifest: Manifest) -> list[bytes]:
    return [f"{manifest.info.name}/{index}".encode() for index in range(manifest.chunk_count)]
