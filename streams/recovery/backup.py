"""Copies a store byte for byte. Nothing is replayed, so it works on a book that cannot start."""

import logging
import os
from collections.abc import AsyncIterator
from pathlib import Path

import msgspec

from streams.embedded.archive import FolderArchive, sync_folder
from streams.embedded.folder import BACKUP_FILE, open_for_writing
from streams.journal.archive import Archive, first_position
from streams.journal.frames import Frame, encode_frame
from streams.journal.merge import Merge, Source
from streams.kafka import clients
from streams.kafka.cluster import open_cluster
from streams.kafka.headers import to_arrival
from streams.kafka.input_positions import Starts, find_starts, topic_ids
from streams.kafka.settings import KafkaSettings
from streams.process.clock import now_ms, to_datetime
from streams.process.failures import Failure
from streams.recovery.archives import open_archives
from streams.recovery.backups import (
    BACKUP_VERSION,
    WAITING,
    Manifest,
    partition_folder,
    require_empty,
)

log = logging.getLogger(__name__)

RECORDS_PER_WRITE = 200
ENTRIES_PER_FRAME = 1_000


async def back_up(kafka: KafkaSettings | None, data_dir: Path, folder: Path) -> Manifest:
    require_empty(folder, None if kafka else data_dir)
    async with open_archives(kafka, data_dir) as archives:
        manifest = Manifest(BACKUP_VERSION, to_datetime(now_ms()), len(archives))
        # 1. Note how far the input is committed. All before that is in every journal already.
        starts = await find_waiting(kafka) if kafka else {}
        # 2. Copy the partitions. A running service leaves each at another point.
        for archive in archives:
            with open_for_writing(partition_folder(folder, archive.number), archive.number) as copy:
                await _copy(archive, copy)
    # 3. Copy the input since step 1, from which a restore tells what each partition lacks.
    with open_for_writing(folder / WAITING) as waiting:
        if kafka:
            await _write(waiting, waiting_records(kafka, starts))
    with (folder / BACKUP_FILE).open("wb") as file:
        file.write(msgspec.json.encode(manifest) + b"\n")
        file.flush()
        os.fsync(file.fileno())
    sync_folder(folder)
    return manifest


async def _copy(archive: Archive, copy: FolderArchive) -> None:
    for info in await archive.snapshots():
        if snapshot := await archive.load(info):
            await copy.save_copy(info, snapshot)
    first, end = await archive.bounds()
    if first == end > 0:
        await copy.append(end - 1, [b""])  # A folder's journal needs a row to say where it ends.
    await _write(copy, archive.records(first))
    # Raises if this copy could never be restored.
    await first_position(copy, (await copy.snapshots())[::-1], (await copy.bounds())[0])


async def _write(copy: FolderArchive, records: AsyncIterator[tuple[int, bytes]]) -> None:
    start, batch = None, list[bytes]()
    async for offset, record in records:
        start = offset if start is None else start
        if offset != start + len(batch):
            raise Failure(f"journal partition {copy.number} lacks offset {offset - 1}; try again")
        batch.append(record)
        if len(batch) == RECORDS_PER_WRITE:
            await copy.append(start, batch)
            start, batch = offset + 1, []
    await copy.append(start or 0, batch)


async def find_waiting(kafka: KafkaSettings) -> Starts:
    async with open_cluster(kafka) as cluster:
        return await clients.persistently(lambda: find_starts(cluster, kafka), "finding the input")


async def waiting_records(kafka: KafkaSettings, starts: Starts) -> AsyncIterator[tuple[int, bytes]]:
    """In the order that a sequencer would give them."""
    merge = Merge({start.source: Source(start.offset, 0) for start in starts.values()})
    async with clients.reader(kafka) as reader:
        for partition, start in starts.items():
            source = merge.sources[start.source]
            async for record in clients.read_range(reader, partition, start.offset):
                source.queue.append(to_arrival(start.source, record))
            source.position = source.end = await reader.position(partition)
            if source.end < start.end:
                log.warning(
                    "an open transaction hides the input of %s from offset %d; it is not copied",
                    start.source,
                    source.end,
                )
    entries = [arrival.entry for arrival in merge.steps]
    merge.steps.clear()
    while any(source.queue for source in merge.sources.values()):
        merge.learn_ends({}, merge.unfetched_predecessors())
        entries += (arrival.entry for arrival in merge.take())
    for number, first in enumerate(range(0, len(entries), ENTRIES_PER_FRAME)):
        part = entries[first : first + ENTRIES_PER_FRAME]
        yield number, encode_frame(Frame(now_ms(), part, topic_ids=topic_ids(starts)))
