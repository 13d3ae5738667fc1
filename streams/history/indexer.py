"""Keeps one partition's file up with its journal, from wherever the file has come to."""

import asyncio
import logging
import time
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, closing, suppress
from pathlib import Path

from streams.history import database
from streams.history.database import Progress
from streams.history.indexed import Indexed
from streams.history.recorder import Recorder
from streams.history.settings import HistorySettings
from streams.history.writer import Batch, Overtaken, Writer
from streams.journal.archive import Archive, first_usable
from streams.journal.frames import Damaged, decode_frame
from streams.journal.partition import Partition
from streams.journal.stored_partition import DAY_MS
from streams.process.back_off import BackOff
from streams.process.clock import now_ms

log = logging.getLogger(__name__)

BATCH_S = 0.25
RETRY_S = 1
LONGEST_RETRY_S = 60
TRIM_INTERVAL_S = 60

Records = AsyncIterator[tuple[int, bytes]]


class Indexer:
    def __init__(
        self, archive: Archive, settings: HistorySettings, report: Callable[[Indexed], None]
    ) -> None:
        self._archive = archive
        self._settings = settings
        self._report = report
        self._path = database.path_of(Path(settings.folder), archive.number)
        self._indexed = Indexed()
        self._target = 0
        self._has_moved = asyncio.Event()
        self._trim_at = 0.0

    def follow_to(self, offset: int) -> None:
        """No further than the real book, so it never meets a record that the book failed on."""
        self._target = offset
        self._has_moved.set()

    async def run(self) -> None:
        """Outlasts every fault, since the history can always be made again."""
        back_off = BackOff(RETRY_S, LONGEST_RETRY_S)
        while True:
            started = time.monotonic()
            try:
                with closing(Writer(self._path, self._settings.reserve_mb)) as writer:
                    await self._keep_up(writer)
            except Overtaken:
                self._tell(Indexed())
                continue
            except Exception as error:
                if database.is_damage(error):
                    self._tell(Indexed())
                    with suppress(OSError):
                        database.remove(self._path)
                self._fail(error)
            await back_off.pause(started)

    async def _keep_up(self, writer: Writer) -> None:
        if writer.progress is None:
            await self._write(writer, Batch(), Progress(await self._oldest_offset()))
        elif await self._is_of_this_journal(writer.progress):
            self._tell(Indexed(writer.progress.next_offset))
        else:
            database.remove(self._path)
            raise Overtaken
        partition = await self._book_near(writer.end.next_offset)
        while True:
            try:
                async with aclosing(self._archive.follow(partition.next_offset)) as records:
                    await self._index(writer, partition, records)
            except Damaged as damage:
                log.error("the history skips part of the journal", extra={"cause": damage})
                partition = await self._book_after(partition.next_offset, damage)

    async def _index(self, writer: Writer, partition: Partition, records: Records) -> None:
        """Brings the copy of the book to where the file ends, and records what follows."""
        while partition.next_offset < writer.end.next_offset:
            offset, record = await anext(records)
            partition.apply(offset, decode_frame(record, partition.number, offset))
            await asyncio.sleep(0)
        has_gap = partition.next_offset > writer.end.next_offset
        known = Progress(0) if has_gap else writer.end
        recorder = Recorder(partition, known.last_ms, known.unopened)
        while True:
            await self._trim_if_due(writer)
            if partition.next_offset < self._target:
                await self._index_batch(writer, recorder, records)
            elif time.monotonic() < self._trim_at:
                await self._wait_for_more(writer)
            await asyncio.sleep(0)

    async def _index_batch(self, writer: Writer, recorder: Recorder, records: Records) -> None:
        partition, progress, ends_at = recorder.partition, writer.end, time.monotonic() + BATCH_S
        damage = None
        while partition.next_offset < self._target and time.monotonic() < ends_at:
            offset, record = await anext(records)
            try:
                frame = decode_frame(record, partition.number, offset)
            except Damaged as error:
                damage = error
                break
            recorder.apply(offset, frame)
            progress = Progress(
                partition.next_offset,
                zlib.crc32(record),
                progress.first_ms or frame.time_ms,
                recorder.last_ms,
                recorder.unopened,
                frame.time_ms if offset > progress.next_offset else progress.gap_until_ms,
            )
        await self._write(writer, recorder.batch, progress)
        recorder.batch = Batch()
        if damage:
            raise damage

    async def _wait_for_more(self, writer: Writer) -> None:
        """For a second at most, so that a lost file is noticed on a quiet day too."""
        self._has_moved.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(RETRY_S):
                await self._has_moved.wait()
        writer.require_file()

    async def _write(self, writer: Writer, batch: Batch, progress: Progress) -> None:
        """Waits out a disk that is full or busy. Trimming goes on, and may make the room."""
        while True:
            try:
                writer.write(batch, progress)
            except Overtaken:
                raise
            except Exception as error:
                if database.is_damage(error):
                    raise
                self._fail(error)
                await asyncio.sleep(RETRY_S)
                await self._trim_if_due(writer)
            else:
                self._tell(Indexed(progress.next_offset))
                return

    async def _trim_if_due(self, writer: Writer) -> None:
        """What the journal still has stays, so that a rebuilt file would hold the same."""
        if time.monotonic() < self._trim_at:
            return
        horizon_ms = now_ms() - round(self._settings.retention_days * DAY_MS)
        has_more = False
        if writer.progress and (writer.progress.first_ms or horizon_ms) < horizon_ms:
            saved_ms = (each.time_ms for each in await self._archive.snapshots())
            has_more = writer.trim(min([horizon_ms, *saved_ms]))
        self._trim_at = time.monotonic() + (0 if has_more else TRIM_INTERVAL_S)

    async def _is_of_this_journal(self, progress: Progress) -> bool:
        """Not after a restore, say, or if the journal has been trimmed past the file's end."""
        if progress.checksum is None:  # It holds nothing yet.
            return progress.next_offset == await self._oldest_offset()
        last = progress.next_offset - 1
        if last >= await self._oldest_offset() - 1:
            async for offset, record in self._archive.records(last):
                return (offset, zlib.crc32(record)) == (last, progress.checksum)
        return False

    async def _oldest_offset(self) -> int:
        """From which the journal can be replayed."""
        first, _ = await self._archive.bounds()
        reached = (each.offset for each in await self._archive.snapshots() if each.offset >= first)
        return first and next(reached, first)

    async def _book_near(self, offset: int) -> Partition:
        """At or before it, unless all such snapshots are damaged."""
        (first, _), known = await self._archive.bounds(), await self._archive.snapshots()
        earlier = [each for each in reversed(known) if each.offset <= offset]
        later = [each for each in known if each.offset > offset and first]
        return (await first_usable(self._archive, earlier + later, first))[0]

    async def _book_after(self, offset: int, damage: Damaged) -> Partition:
        if not (
            later := [each for each in await self._archive.snapshots() if each.offset > offset]
        ):
            raise damage
        return (await first_usable(self._archive, later, offset + 1))[0]

    def _fail(self, error: Exception) -> None:
        fault = str(error) or type(error).__name__
        if self._indexed.fault is None:
            log.error(
                "the history is not being kept; trading goes on",
                extra={"partition": self._archive.number, "cause": fault},
            )
        self._tell(Indexed(self._indexed.next_offset, fault))

    def _tell(self, indexed: Indexed) -> None:
        self._indexed = indexed
        self._report(indexed)
