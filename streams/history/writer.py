"""Adds to a partition's file, and trims it. Records and progress are committed together, so no
event is kept twice, even if two workers share the file."""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from streams.history import database, moments
from streams.history.database import COUNTER_BITS, Progress, first_key, read_progress
from streams.history.kinds import KINDS, KindName, Record, words
from streams.history.moments import Moment
from streams.process.clock import now_ms
from streams.process.failures import Failure

ROWS_PER_TRIM = 5_000
THIN_INTERVAL_S = 10

_SET_UP = """
    PRAGMA auto_vacuum = INCREMENTAL;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 16000000;
    PRAGMA synchronous = NORMAL;
    PRAGMA foreign_keys = ON;
"""
_encode = msgspec.json.Encoder().encode


class Row(NamedTuple):
    time_ms: int
    input_offset: int | None
    """The journal record with the input that a decision is about, where that is known."""
    record: Record


class Batch:
    def __init__(self) -> None:
        self.rows: dict[KindName, list[Row]] = {name: [] for name in KINDS}
        self.moments: list[Moment] = []


class Overtaken(Exception):
    """The file is no longer as this writer left it."""


class Writer:
    def __init__(self, path: Path, reserve_mb: int) -> None:
        self.path = path
        self._reserve_mb = reserve_mb
        self._thin_at = 0.0
        self._compress = database.compressor().compress
        path.parent.mkdir(parents=True, exist_ok=True)
        self._connection = sqlite3.connect(path, timeout=1, isolation_level=None)
        try:
            self._connection.executescript(_SET_UP)
            self._lay_out()
            self.progress = read_progress(self._connection)
            self._files = database.file_ids(path)
        except BaseException:
            self.close()
            raise

    @property
    def end(self) -> Progress:
        """For a file that has been written to."""
        assert self.progress
        return self.progress

    def close(self) -> None:
        self._connection.close()

    def require_file(self) -> None:
        """SQLite would go on writing to files that have been deleted or emptied."""
        if (files := database.file_ids(self.path)) != self._files:
            if files[0] == self._files[0]:  # Or another worker has made it again already.
                database.remove(self.path)
            raise Overtaken

    def write(self, batch: Batch, progress: Progress) -> None:
        if (free_mb := shutil.disk_usage(self.path.parent).free // 10**6) < self._reserve_mb:
            raise Failure(
                f"its disk has {free_mb:,} MB free, and --history-reserve-mb keeps "
                f"{self._reserve_mb:,} for the journal"
            )
        with self._advancing(progress):
            for name, rows in batch.rows.items():
                self._add(name, rows)
            for moment in batch.moments:
                self._add_moment(moment)
            if batch.moments and time.monotonic() > self._thin_at:
                self._thin_moments(batch.moments[-1].fineness)

    def trim(self, before_ms: int) -> bool:
        """Drops some of what is older. Returns whether there may be more."""
        if self.progress is None or (self.progress.first_ms or before_ms) > before_ms:
            return False
        gap_ms = self.progress.gap_until_ms
        gap_ms = gap_ms if gap_ms and gap_ms > before_ms else None
        with self._advancing(replace(self.progress, first_ms=before_ms, gap_until_ms=gap_ms)):
            counts = [self._drop(name, before_ms) for name in KINDS]
            # The latest open stays, however long its day lasts.
            self._connection.execute(
                "DELETE FROM moments WHERE to_ms < ? AND id IS NOT "
                "(SELECT max(id) FROM moments WHERE opens NOT NULL)",
                (before_ms,),
            )
        self._connection.executescript("PRAGMA incremental_vacuum")
        return ROWS_PER_TRIM in counts

    def _lay_out(self) -> None:
        (layout,) = self._connection.execute("PRAGMA user_version").fetchone()
        if layout == 0:
            self._connection.executescript(
                f"BEGIN; {database.TABLES} PRAGMA user_version = {database.LAYOUT}; COMMIT;"
            )
        elif layout != database.LAYOUT:
            raise sqlite3.DatabaseError("another release wrote it")

    @contextmanager
    def _advancing(self, progress: Progress) -> Iterator[None]:
        self.require_file()
        with self._connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            if read_progress(connection) != self.progress:
                raise Overtaken
            yield
            connection.execute("DELETE FROM progress")
            connection.execute("INSERT INTO progress VALUES (?)", (_encode(progress),))
        self.progress = progress

    def _add(self, name: KindName, rows: list[Row]) -> None:
        facets, compress = KINDS[name].facets, self._compress
        free: dict[int, int] = {}
        keyed = [(self._next_key(name, row.time_ms, free), row) for row in rows]
        self._connection.executemany(
            f"INSERT INTO {name} VALUES (?, ?, ?)",
            [(key, row.input_offset, compress(_encode(row.record))) for key, row in keyed],
        )
        self._connection.executemany(
            f"INSERT INTO {name}_index (rowid, words) VALUES (?, ?)",
            [(key, words(facets(row.record))) for key, row in keyed],
        )

    def _next_key(self, name: KindName, time_ms: int, free: dict[int, int]) -> int:
        """A millisecond may have records already: frames share one, and clocks are set back."""
        if (key := free.get(time_ms)) is None:
            start = first_key(time_ms)
            (key,) = self._connection.execute(
                f"SELECT coalesce(max(key) + 1, ?1) FROM {name} WHERE key >= ?1 AND key < ?2",
                (start, first_key(time_ms + 1)),
            ).fetchone()
        if key >> COUNTER_BITS > time_ms:
            return self._next_key(name, time_ms + 1, free)
        free[time_ms] = key + 1
        return int(key)

    def _drop(self, name: KindName, before_ms: int) -> int:
        """An index with no copy of its own must be told which words each record had."""
        kind, decompress = KINDS[name], database.decompressor().decompress
        decode = msgspec.json.Decoder(kind.record).decode
        rows = self._connection.execute(
            f"SELECT key, body FROM {name} WHERE key < ? ORDER BY key LIMIT ?",
            (first_key(before_ms), ROWS_PER_TRIM),
        ).fetchall()
        if rows:
            self._connection.executemany(
                f"INSERT INTO {name}_index ({name}_index, rowid, words) VALUES ('delete', ?, ?)",
                [(key, words(kind.facets(decode(decompress(body))))) for key, body in rows],
            )
            self._connection.execute(f"DELETE FROM {name} WHERE key <= ?", (rows[-1][0],))
        return len(rows)

    def _add_moment(self, moment: Moment) -> None:
        added = self._connection.execute(
            "INSERT INTO moments VALUES (NULL, ?, ?, ?)",
            (moment.from_ms, moment.to_ms, moment.opens and moment.opens.isoformat()),
        )
        self._connection.executemany(
            "INSERT INTO shares VALUES (?, ?, ?, ?)",
            [
                (
                    added.lastrowid,
                    name,
                    its.requirement,
                    self._compress(msgspec.msgpack.encode(its)),
                )
                for name, its in moment.shares.items()
            ],
        )

    def _thin_moments(self, fineness: int) -> None:
        self._thin_at = time.monotonic() + THIN_INTERVAL_S
        ends = self._connection.execute("SELECT id, to_ms FROM moments WHERE opens IS NULL")
        spare = [(each,) for each in moments.surplus(ends.fetchall(), now_ms(), fineness)]
        self._connection.executemany("DELETE FROM moments WHERE id = ?", spare)
