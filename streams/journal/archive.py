"""One partition's stored journal and snapshots: restoring from them, and what to keep."""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Sequence
from typing import Protocol, TypeVar

from msgspec import Struct

from streams.journal import snapshots
from streams.journal.frames import Damaged, Frame, decode_frame
from streams.journal.partition import Partition
from streams.journal.snapshots import Position
from streams.journal.watermarks import Watermarks
from streams.process.failures import Failure

log = logging.getLogger(__name__)

LATEST_KEPT = 3
HOUR_MS = 3_600_000


class Packed(Struct):
    """A snapshot that is whole, and is left as it was stored."""

    number: int
    next_offset: int
    snapshot: bytes


_Start = TypeVar("_Start", Partition, Position, Packed)


class SnapshotInfo(Struct, frozen=True, order=True):
    offset: int
    """The first journal offset that it does not include."""
    time_ms: int
    rules_version: int
    """Of the release that saved it."""
    name: str


class Archive(Protocol):
    number: int

    async def bounds(self) -> tuple[int, int]:
        """The journal's first offset, and the one after its last."""

    def records(self, start: int) -> AsyncIterator[tuple[int, bytes]]:
        """With their offsets. One that is known to be damaged is empty."""

    async def frames(self, start: int) -> AsyncIterator[tuple[int, Frame]]:
        async for offset, record in self.records(start):
            yield offset, decode_frame(record, self.number, offset)

    async def follow(self, start: int) -> AsyncGenerator[tuple[int, bytes]]:
        """Has no end, so ask only for a record that is known to be written."""
        while True:
            first = start
            async for offset, record in self.records(start):
                yield offset, record
                start = offset + 1
            if start == first:
                raise Failure(f"journal partition {self.number} lacks offset {start}")

    async def snapshots(self) -> list[SnapshotInfo]:
        """Oldest first."""

    async def load(self, snapshot: SnapshotInfo) -> bytes: ...

    async def save(self, offset: int, snapshot: bytes) -> SnapshotInfo:
        """Returns once it is durable."""

    async def discard(self, snapshots: list[SnapshotInfo], journal_before: int) -> None: ...

    async def append(self, offset: int, records: list[bytes]) -> None:
        """At the journal's end, which `offset` must be. Returns once they are durable."""


async def restore(archive: Archive) -> tuple[Partition, SnapshotInfo | None]:
    """The book to serve from: the latest snapshot that is whole, and that the journal reaches."""
    known = await archive.snapshots()
    first, end = await archive.bounds()
    if known and known[-1].offset > end:
        raise Failure(
            f"journal partition {archive.number} ends at offset {end}, before its snapshot at "
            f"{known[-1].offset}: the journal was deleted or cut short"
        )
    return await first_usable(archive, known[::-1], first)


async def first_usable(
    archive: Archive, candidates: Sequence[SnapshotInfo], first_offset: int
) -> tuple[Partition, SnapshotInfo | None]:
    """With no snapshot to use, a journal that is still whole is replayed from its start."""
    partition, used = await _first_usable(archive, candidates, first_offset, snapshots.decode)
    return partition or Partition(archive.number), used


async def first_position(
    archive: Archive, candidates: Sequence[SnapshotInfo], first_offset: int
) -> Position:
    """The same, without the book."""
    position, _ = await _first_usable(archive, candidates, first_offset, snapshots.decode_position)
    return position or Position(archive.number, 0)


async def latest_packed(archive: Archive) -> Packed | None:
    def check(snapshot: bytes) -> Packed:
        position = snapshots.decode_position(snapshot)
        return Packed(position.number, position.next_offset, snapshot)

    known, (first, _) = await archive.snapshots(), await archive.bounds()
    return (await _first_usable(archive, known[::-1], first, check))[0]


async def final_marks(archive: Archive) -> Watermarks:
    """How far each source has come in the journal as it stands."""
    known = await archive.snapshots()
    position = await first_position(archive, known[::-1], (await archive.bounds())[0])
    marks = position.copy_marks()
    async for _, frame in archive.frames(position.next_offset):
        marks.admit(frame)
    return marks


async def _first_usable(
    archive: Archive,
    candidates: Sequence[SnapshotInfo],
    first_offset: int,
    decode: Callable[[bytes], _Start],
) -> tuple[_Start | None, SnapshotInfo | None]:
    for info in candidates:
        if info.offset < first_offset:
            continue
        try:
            start = await asyncio.to_thread(decode, await archive.load(info))
            if (start.number, start.next_offset) != (archive.number, info.offset):
                raise Damaged("it is of another partition or offset")
        except Damaged as damage:
            log.warning(
                "skipped a damaged snapshot", extra={"snapshot": info.name, "cause": damage}
            )
        else:
            return start, info
    if first_offset > 0:
        raise Failure(
            f"journal partition {archive.number} starts at offset {first_offset}, and no usable "
            "snapshot reaches that far. Refusing to start with an empty book: use `limitwatch "
            "restore` on a backup"
        )
    return None, None


def outdated(known: Sequence[SnapshotInfo], horizon_ms: int) -> list[SnapshotInfo]:
    """All but the latest few, the first of each hour, and one from before the horizon.

    Any moment since the horizon can then be reached by replaying about an hour of the journal.
    """
    hourly = sorted({each.time_ms // HOUR_MS: each for each in reversed(known)}.values())
    too_old = [each for each in hourly if each.time_ms <= horizon_ms][:-1]
    kept = (set(hourly) - set(too_old)) | set(known[-LATEST_KEPT:])
    return [each for each in known if each not in kept]
