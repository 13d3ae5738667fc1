"""One partition's SQLite file. Nothing in it is original, so a file of another layout is dropped.

A record's key is its time in milliseconds and then a counter, so a period is a range of keys.
"""

import datetime
import sqlite3
import zlib
from pathlib import Path

import msgspec
import zstandard
from msgspec import Struct

from streams.history.kinds import KINDS, LETTERS

COUNTER_BITS = 20
LATEST_MS = 2 ** (63 - COUNTER_BITS) - 2

_RECORDS = """
    CREATE TABLE {0} (key INTEGER PRIMARY KEY, input_offset INTEGER, body BLOB NOT NULL);
    CREATE VIRTUAL TABLE {0}_index USING fts5(
        words, content = '', detail = none, columnsize = 0, tokenize = ascii
    );
"""
TABLES = (
    "".join(map(_RECORDS.format, KINDS))
    + """
    CREATE TABLE progress (body BLOB NOT NULL);
    CREATE TABLE moments (
        id INTEGER PRIMARY KEY, from_ms INTEGER NOT NULL, to_ms INTEGER NOT NULL, opens TEXT
    );
    CREATE TABLE shares (
        moment INTEGER NOT NULL REFERENCES moments ON DELETE CASCADE,
        participant TEXT NOT NULL,
        requirement INTEGER NOT NULL,
        body BLOB NOT NULL,
        PRIMARY KEY (moment, participant)
    );
"""
)

# Records are too short to compress alone. With these phrases to refer to, they shrink to a fifth.
_PHRASES = (
    b'"source":"parameters/0@","type":"position","class":null,"series":null,"level":null,'
    b'"cause":"message","fields":[{"field":"quantity","before":null,"after":'
    b'"notification":{"type":"notification","event":"state_changed","event":"trade_rejected",'
    b'"level":"PA","binding":true,"state":"ok","limit":,"used":,"available":,"utilisation":'
    b',"trade_id":null,"reason":null,"subject":null}}"status":"rejected","reason":"limit_exceeded",'
    b'"message":"the PA limit of  is , and its use would go from  to ","duplicate":false,'
    b'"breaches":[{"level":"PA","account":"","limit":,"before":,"after":"subject":"order",'
    b'"open_quantity":"side":"sell","quantity":{"time":"2027-01-01T00:00:00.000000Z",'
    b'"business_date":"2027-01-01","actor":null,"decision":{"type":"decision","event_id":"",'
    b'"id":"","participant":"","account":"","status":"accepted","reason":null,"message":null,'
    b'"duplicate":false,"breaches":[],"subject":"trade"},"terms":{"series":"","side":"buy",'
    b'"quantity":1,"price":'
)
_DICTIONARY = zstandard.ZstdCompressionDict(_PHRASES, dict_type=zstandard.DICT_TYPE_RAWCONTENT)

RECORDS_VERSION = 1
"""Raise it when the same journal would give other records, words or shares."""
LAYOUT = zlib.crc32(f"{RECORDS_VERSION}{TABLES}{LETTERS}{_PHRASES!r}".encode()) >> 1

DAMAGE = sqlite3.DatabaseError, zstandard.ZstdError, msgspec.DecodeError


class Progress(Struct, frozen=True):
    next_offset: int
    """The first journal record that is not indexed."""
    checksum: int | None = None
    """Of the record before, by which the file is known to belong to this journal."""
    first_ms: int | None = None
    last_ms: int = 0
    """The time of the latest record that had an input."""
    unopened: datetime.date | None = None
    """A business day that has had no trade or tick yet."""
    gap_until_ms: int | None = None
    """Some records before this time could not be read."""


def path_of(folder: Path, partition: int) -> Path:
    return folder / f"partition-{partition}.sqlite"


def remove(path: Path) -> None:
    for each in reversed(_files(path)):
        each.unlink(missing_ok=True)


def file_ids(path: Path) -> list[object]:
    """These stay the same while a connection is open, unless someone else touches the files."""
    found: list[object] = []
    for each in _files(path):
        try:
            found.append(each.stat().st_ino)
        except FileNotFoundError:
            found.append(None)
    return [*found, found[0] and path.stat().st_size > 0]


def _files(path: Path) -> list[Path]:
    return [path.with_name(path.name + suffix) for suffix in ("", "-shm", "-wal")]


def is_damage(error: Exception) -> bool:
    """As against a disk that is full, busy or failing, where a new file would be no better."""
    if isinstance(error, sqlite3.OperationalError):
        return error.sqlite_errorcode == sqlite3.SQLITE_ERROR
    return isinstance(error, DAMAGE)


def first_key(time_ms: int) -> int:
    return min(max(time_ms, 0), LATEST_MS) << COUNTER_BITS


def read_progress(connection: sqlite3.Connection) -> Progress | None:
    row = connection.execute("SELECT body FROM progress").fetchone()
    return msgspec.json.decode(row[0], type=Progress) if row else None


def compressor() -> zstandard.ZstdCompressor:
    return zstandard.ZstdCompressor(level=1, dict_data=_DICTIONARY, write_checksum=True)


def decompressor() -> zstandard.ZstdDecompressor:
    return zstandard.ZstdDecompressor(_DICTIONARY)
