"""The least that rebuilds the book as it stands: each partition's last snapshot and what followed.

It is read from the store, as a backup is, so no book has to stop for it. It lives only as long as
one command, so its format may change.
"""

from collections.abc import AsyncIterator, Iterator
from pathlib import Path

import msgspec
from msgspec import Struct

from streams.journal.archive import latest_packed
from streams.kafka.settings import KafkaSettings
from streams.process.clock import now_ms
from streams.process.failures import Failure
from streams.recovery.archives import open_archives
from streams.recovery.backup import find_waiting, waiting_records

MEDIA_TYPE = "application/vnd.limitwatch.copy"


class Start(Struct, tag=True):
    """Begins the next partition. With no snapshot its journal is whole."""

    snapshot: bytes | None


class Record(Struct, tag=True):
    offset: int
    frame: bytes


class Waiting(Struct, tag=True):
    """Input that the sequencer has not committed, so that any partition may lack it."""

    frame: bytes


class End(Struct, tag=True):
    clock_ms: int


Part = Start | Record | Waiting | End


async def read_parts(kafka: KafkaSettings | None, data_dir: Path) -> AsyncIterator[Part]:
    async with open_archives(kafka, data_dir) as archives:
        starts = await find_waiting(kafka) if kafka else {}
        for archive in archives:
            packed = await latest_packed(archive)
            yield Start(packed.snapshot if packed else None)
            async for offset, frame in archive.records(packed.next_offset if packed else 0):
                yield Record(offset, frame)
    if kafka:
        async for _, frame in waiting_records(kafka, starts):
            yield Waiting(frame)
    yield End(now_ms())


def encode_part(part: Part) -> bytes:
    packed = msgspec.msgpack.encode(part)
    return len(packed).to_bytes(8) + packed


def decode_parts(body: bytes) -> Iterator[Part]:
    rest, decode = memoryview(body), msgspec.msgpack.Decoder(Part).decode
    while rest:
        end = 8 + int.from_bytes(rest[:8])
        try:
            yield decode(rest[8:end])
        except msgspec.DecodeError as error:
            raise Failure(f"this release cannot read the copy of the book: {error}") from None
        rest = rest[end:]
