"""The journal's record format. It is stored for good: change it only with a new version."""

import msgspec
from msgspec import Struct

from calc.book.rules import RULES_VERSION
from streams.process.failures import Failure

JOURNAL_VERSION = 2


class Damaged(Failure):
    """Of a journal record or a snapshot."""


class Entry(Struct, array_like=True, omit_defaults=True, gc=False):
    """One input as it arrived."""

    source: str
    """The input topic, without its prefix, and the partition: `trades/0`."""
    offset: int
    time_ms: int
    raw: bytes
    ticket: str | None = None
    """Set when an HTTP request waits for the outcome."""
    actor: str | None = None
    """Who sent it, where that is known."""
    seller_partition: int | None = None
    """Set for a matched trade whose seller is in another partition."""

    @property
    def origin(self) -> tuple[str, int]:
        return self.source, self.offset


class Frame(Struct, array_like=True):
    """One journal record: inputs in the order they take effect."""

    time_ms: int
    entries: list[Entry]
    publish_utilisation: bool = False
    rules_version: int = RULES_VERSION
    """The rules marker: a partition keeps to the highest version that it has seen."""
    topic_ids: dict[str, str] = {}
    """Kafka's ids of the topics that the entries were read from, by name."""


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Frame).decode


def encode_frame(frame: Frame) -> bytes:
    return bytes([JOURNAL_VERSION]) + _encode(frame)


def decode_frame(record: bytes, partition: int, offset: int) -> Frame:
    if not record:
        raise Damaged(f"journal record {partition}/{offset} is empty or has a wrong checksum")
    if not 1 <= record[0] <= JOURNAL_VERSION:
        raise Failure(
            f"journal record {partition}/{offset} has format version {record[0]}, and this release "
            f"reads up to {JOURNAL_VERSION}: a later release or another program wrote it"
        )
    try:
        frame = _decode(memoryview(record)[1:])
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Damaged(f"journal record {partition}/{offset} is damaged: {error}") from None
    if record[0] == 1:
        frame.rules_version = 1
    return frame


def require_known_rules(version: int, what: str) -> None:
    if version > RULES_VERSION:
        raise Failure(
            f"{what} is under rules version {version}, and this release knows up to "
            f"{RULES_VERSION}: a later release wrote it"
        )
