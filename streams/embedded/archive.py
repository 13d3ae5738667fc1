"""A data folder: `journal.sqlite`, and one file for each snapshot in `snapshots/`."""

import asyncio
import os
import re
import sqlite3
import zlib
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from calc.book.rules import RULES_VERSION
from streams.journal.archive import Archive, SnapshotInfo
from streams.process.clock import now_ms
from streams.process.failures import Failure

JOURNAL_FILE = "journal.sqlite"
_SNAPSHOT_NAME = re.compile(r"(\d+)-(\d+)-r(\d+)\.snapshot")
_ROWS_AT_ONCE = 500

_Result = TypeVar("_Result")


class NotStored(Failure):
    """The disk refused a write."""


class FolderArchive(Archive):
    def __init__(
        self, folder: Path, number: int, database: sqlite3.Connection, thread: ThreadPoolExecutor
    ) -> None:
        self.number = number
        self._folder = folder
        self._snapshots = folder / "snapshots"
        self._database = database
        self._thread = thread

    async def append(self, offset: int, records: list[bytes]) -> None:
        """All or none."""
        rows = [(number, each, zlib.crc32(each)) for number, each in enumerate(records, offset)]
        await self._write(
            lambda: self._database.executemany("INSERT INTO journal VALUES (?, ?, ?)", rows)
        )

    async def bounds(self) -> tuple[int, int]:
        ((first, last),) = await self._query(
            'SELECT (SELECT min("offset") FROM journal), (SELECT max("offset") FROM journal)'
        )
        return (0, 0) if first is None else (first, last + 1)

    async def records(self, start: int) -> AsyncIterator[tuple[int, bytes]]:
        query = 'SELECT * FROM journal WHERE "offset" >= ? ORDER BY "offset" LIMIT ?'
        while rows := await self._query(query, start, _ROWS_AT_ONCE):
            for offset, record, checksum in rows:
                yield offset, record if zlib.crc32(record) == checksum else b""
                start = offset + 1

    async def snapshots(self) -> list[SnapshotInfo]:
        found = [_SNAPSHOT_NAME.fullmatch(path.name) for path in self._snapshots.glob("*")]
        return sorted(
            SnapshotInfo(int(name[1]), int(name[2]), int(name[3]), name[0])
            for name in found
            if name
        )

    async def load(self, snapshot: SnapshotInfo) -> bytes:
        """Empty for one that a running service has dropped since it was listed."""
        try:
            return await asyncio.to_thread((self._snapshots / snapshot.name).read_bytes)
        except FileNotFoundError:
            return b""

    async def save(self, offset: int, snapshot: bytes) -> SnapshotInfo:
        return await self.save_copy(SnapshotInfo(offset, now_ms(), RULES_VERSION, ""), snapshot)

    async def save_copy(self, info: SnapshotInfo, snapshot: bytes) -> SnapshotInfo:
        name = f"{info.offset:012}-{info.time_ms}-r{info.rules_version}.snapshot"
        await asyncio.to_thread(self._write_file, name, snapshot)
        return replace(info, name=name)

    async def discard(self, snapshots: list[SnapshotInfo], journal_before: int) -> None:
        for each in snapshots:
            (self._snapshots / each.name).unlink(missing_ok=True)
        first, end = await self.bounds()
        # The last row stays, to say where the journal ends. Small steps let trades in between.
        stop = min(journal_before, end - 1)
        for start in range(first, stop, _ROWS_AT_ONCE):
            await self._delete_before(min(start + _ROWS_AT_ONCE, stop))

    async def _delete_before(self, offset: int) -> None:
        statement = 'DELETE FROM journal WHERE "offset" < ?'
        await self._write(lambda: self._database.execute(statement, (offset,)))

    def _write_file(self, name: str, data: bytes) -> None:
        partial = self._snapshots / "partial"
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.rename(self._snapshots / name)
            sync_folder(self._snapshots)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise NotStored(
                f"cannot write a snapshot in {self._folder}: {error.strerror}"
            ) from None

    async def _write(self, statement: Callable[[], object]) -> None:
        def commit() -> None:
            try:
                with self._database:
                    statement()
            except sqlite3.OperationalError as error:
                raise NotStored(f"cannot write the journal in {self._folder}: {error}") from None

        await self._run(commit)

    async def _query(self, query: str, *values: int) -> list[sqlite3.Row]:
        return await self._run(lambda: self._database.execute(query, values).fetchall())

    async def _run(self, work: Callable[[], _Result]) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except sqlite3.DatabaseError as error:
            raise Failure(f"{self._folder / JOURNAL_FILE}: {error}") from None


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
