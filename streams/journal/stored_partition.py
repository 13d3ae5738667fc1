"""A partition with its archive: takes snapshots when due, and trims what is no longer needed."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from streams.journal import snapshots
from streams.journal.applied import Applied
from streams.journal.archive import Archive, SnapshotInfo, outdated
from streams.journal.frames import Frame
from streams.journal.partition import Partition
from streams.journal.settings import JournalSettings
from streams.process.clock import now_ms, to_text
from streams.process.failures import Failure

log = logging.getLogger(__name__)

DAY_MS = 86_400_000
# Recovery replays what was applied since the last snapshot, and takes about as long again.
MAX_REPLAY_S = 4.0


def way_back(partition: int, offset: int, frame: Frame) -> str:
    """What to tell the operator of a record that the book fails on."""
    return (
        f"The book failed on journal record {partition}/{offset}. If it does so at every start, "
        f"take a backup, and restore it with --until {to_text(frame.time_ms - 1)}"
    )


class StoredPartition:
    def __init__(
        self,
        partition: Partition,
        archive: Archive,
        latest: SnapshotInfo | None,
        settings: JournalSettings,
    ) -> None:
        self.partition = partition
        self.archive = archive
        self.latest = latest
        self._replay_s = 0.0
        self._settings = settings
        self._packing_s = 0.0

    @property
    def unsaved_s(self) -> float:
        """The latest snapshot's age, or 0 if nothing has happened since."""
        if self.latest is None or self.latest.offset == self.partition.next_offset:
            return 0.0
        return abs(now_ms() - self.latest.time_ms) / 1000

    def is_due(self, partitions_in_process: int = 1) -> bool:
        """Unless snapshots would then take most of the time, a process's replay stays short."""
        is_long_replay = self._replay_s > max(MAX_REPLAY_S / partitions_in_process, self._packing_s)
        return is_long_replay or self.unsaved_s >= self._settings.snapshot_interval_s

    def apply(self, offset: int, frame: Frame) -> Applied:
        started = time.monotonic()
        try:
            applied = self.partition.apply(offset, frame)
        except Failure:
            raise
        except Exception as error:
            error.add_note(way_back(self.partition.number, offset, frame))
            raise
        self._replay_s += time.monotonic() - started
        return applied

    async def save(self, outputs_delivered: Callable[[], Awaitable[None]] | None = None) -> None:
        # 1. Fix the state and its offset.
        started, self._replay_s = time.monotonic(), 0.0
        offset, encode = self.partition.next_offset, snapshots.capture(self.partition)
        snapshot = await asyncio.to_thread(encode)
        self._packing_s = time.monotonic() - started
        # 2. Wait for the outputs before that offset: a restored book will not give them again.
        if outputs_delivered:
            await outputs_delivered()
        # 3. Store it. 4. Only then drop older ones, and the journal that none of the rest needs.
        self.latest = await self.archive.save(offset, snapshot)
        known = await self.archive.snapshots()
        dropped = outdated(known, now_ms() - round(self._settings.retention_days * DAY_MS))
        await self.archive.discard(dropped, min(set(known) - set(dropped)).offset)
        log.debug("saved a snapshot", extra={"snapshot": self.latest.name, "bytes": len(snapshot)})
