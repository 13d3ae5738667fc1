"""The snapshot format. It is stored for good: change it only with a new version.

    "limitwatch snapshot\\n", the version (1 byte), a SHA-256 of the rest, then sections.

Each section is its length (8 bytes, big-endian) and MessagePack in Zstandard. The first is
the `Head`, and the others are chunks of verdicts.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import msgspec
import zstandard
from msgspec import Struct, field
from msgspec.structs import replace

from calc.book import state
from calc.book.trading.lots import Lots
from schemas.outputs import Utilisation
from streams.journal.frames import Damaged, require_known_rules
from streams.journal.logbook import Logbook
from streams.journal.partition import Partition
from streams.journal.relay import RelayState
from streams.journal.watermarks import Watermark, Watermarks
from streams.process.failures import Failure

SNAPSHOT_VERSION = 2

_MAGIC = b"limitwatch snapshot\n"
_BODY_START = len(_MAGIC) + 1 + hashlib.sha256().digest_size


class Head(Struct):
    partition: int
    next_offset: int
    marks: dict[str, Watermark]
    published: dict[str, Utilisation]
    book: state.BookState
    logbook: Logbook
    relay: RelayState
    topic_ids: dict[str, dict[str, int]] = {}
    event_base: int = 0
    lots: bytes = b"{}"
    """As JSON, since under rules version 1 a lot can pass MessagePack's 64 bits. Format 1 has
    them in `book`."""


class Position(Struct):
    """The part of a `Head` that says how far the partition had come."""

    number: int = field(name="partition")
    next_offset: int
    marks: dict[str, Watermark] = {}
    topic_ids: dict[str, dict[str, int]] = {}
    event_base: int = 0

    def copy_marks(self) -> Watermarks:
        return Watermarks(self.marks, self.topic_ids).copy()


def capture(partition: Partition) -> Callable[[], bytes]:
    """Fixes the moment quickly. The function returned does the slow part, in any thread."""
    finish_book = state.freeze(partition.book)
    marks = partition.marks.copy()
    make_head = partial(
        Head,
        partition.number,
        partition.next_offset,
        marks.by_source,
        dict(partition.published),
        logbook=partition.logbook.copy(),
        relay=partition.relay.state(),
        topic_ids=marks.topic_ids,
        event_base=partition.event_base,
    )

    def encode() -> bytes:
        book, verdicts = finish_book()
        head = make_head(replace(book, lots={}), lots=msgspec.json.encode(book.lots))
        compress = zstandard.ZstdCompressor(level=1).compress
        packed = (compress(msgspec.msgpack.encode(each)) for each in chain([head], verdicts))
        body = b"".join(len(section).to_bytes(8) + section for section in packed)
        return b"".join(
            [_MAGIC, bytes([SNAPSHOT_VERSION]), _checksum(SNAPSHOT_VERSION, body), body]
        )

    return encode


def decode(snapshot: bytes) -> Partition:
    sections = _sections(snapshot)
    head = msgspec.msgpack.decode(next(sections), type=Head)
    require_known_rules(head.book.rules_version, "a snapshot")
    book = replace(head.book, lots=head.book.lots or msgspec.json.decode(head.lots, type=Lots))
    verdicts = (msgspec.msgpack.decode(each, type=state.VerdictChunk) for each in sections)
    partition = Partition(head.partition, state.restore(book, verdicts), head.relay)
    partition.next_offset, partition.event_base = head.next_offset, head.event_base
    partition.marks = Watermarks(head.marks, head.topic_ids)
    partition.published, partition.logbook = head.published, head.logbook
    return partition


def decode_position(snapshot: bytes) -> Position:
    """Builds no book, so it is quick, and works even where the book would fail."""
    return msgspec.msgpack.decode(next(_sections(snapshot)), type=Position)


def _checksum(version: int, body: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(bytes([version]))
    digest.update(body)
    return digest.digest()


def _sections(snapshot: bytes) -> Iterator[bytes]:
    if len(snapshot) < _BODY_START or not snapshot.startswith(_MAGIC):
        raise Damaged("it does not start as a snapshot does")
    version, body = snapshot[len(_MAGIC)], memoryview(snapshot)[_BODY_START:]
    if _checksum(version, body) != snapshot[len(_MAGIC) + 1 : _BODY_START]:
        raise Damaged("its checksum is wrong")
    if version > SNAPSHOT_VERSION:
        raise Failure(
            f"a snapshot has format version {version}, and this release reads up to "
            f"{SNAPSHOT_VERSION}: a later release wrote it"
        )
    while body:
        end = 8 + int.from_bytes(body[:8])
        yield zstandard.decompress(body[8:end])
        body = body[end:]
