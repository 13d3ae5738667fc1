"""Reads a partition's file as it stands at one instant. It never holds its writer up."""

import datetime
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from calc.book.views.contributions import Shares
from streams.history import database
from streams.history.database import Progress, read_progress
from streams.history.kinds import KindName

PAGE_BYTES = 4 * 1024 * 1024
"""So that a page fits in one Kafka record."""


class Found(Struct, array_like=True, gc=False):
    key: int
    input_offset: int | None
    record: msgspec.Raw


class Past(NamedTuple):
    """A stored moment."""

    id: int
    from_ms: int
    to_ms: int


class Reader:
    def __init__(self, connection: sqlite3.Connection, progress: Progress) -> None:
        self._connection = connection
        self._decompress = database.decompressor().decompress
        self.progress = progress

    def newest(
        self, name: KindName, words: str, keys: tuple[int, int], count: int
    ) -> tuple[list[Found], bool]:
        """Those that have all the words, from the first key to just before the second; and
        whether there are more."""
        rows = self._connection.execute(
            f"""
            SELECT key, input_offset, body FROM {name} WHERE key IN (
                SELECT rowid FROM {name}_index(?) WHERE rowid >= ? AND rowid < ?
                ORDER BY rowid DESC LIMIT ?
            ) ORDER BY key DESC
            """,
            (words, *keys, count + 1),
        )
        found, size = list[Found](), 0
        for key, offset, body in rows:
            if len(found) == count or size > PAGE_BYTES:
                return found, True
            size += len(record := self._decompress(body))
            found.append(Found(key, offset, msgspec.Raw(record)))
        return found, False

    def open_of(self, date: datetime.date) -> Past | None:
        return self._moment("opens = ? ORDER BY id DESC", date.isoformat())

    def latest_before(self, time_ms: int) -> Past | None:
        return self._moment("opens IS NULL AND from_ms < ? ORDER BY from_ms DESC, id DESC", time_ms)

    def earliest(self) -> Past | None:
        return self._moment("true ORDER BY id")

    def requirements(self, moment: Past) -> dict[str, int]:
        query = "SELECT participant, requirement FROM shares WHERE moment = ?"
        return dict(self._connection.execute(query, (moment.id,)))

    def shares(self, moment: Past, participant: str) -> Shares | None:
        """None if the participant was not there yet."""
        query = "SELECT body FROM shares WHERE moment = ? AND participant = ?"
        row = self._connection.execute(query, (moment.id, participant)).fetchone()
        return msgspec.msgpack.decode(self._decompress(row[0]), type=Shares) if row else None

    def _moment(self, which: str, *values: object) -> Past | None:
        query = f"SELECT id, from_ms, to_ms FROM moments WHERE {which} LIMIT 1"
        row = self._connection.execute(query, values).fetchone()
        return Past(*row) if row else None


@contextmanager
def reading(path: Path) -> Iterator[Reader | None]:
    """None while there is nothing to read."""
    if not path.exists():
        yield None
        return
    address = f"{path.resolve().as_uri()}?mode=ro"
    with closing(sqlite3.connect(address, 1, uri=True, isolation_level=None)) as connection:
        connection.execute("BEGIN")
        (layout,) = connection.execute("PRAGMA user_version").fetchone()
        progress = read_progress(connection) if layout == database.LAYOUT else None
        yield Reader(connection, progress) if progress else None
