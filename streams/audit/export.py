"""A journal partition as JSON Lines: a header with a snapshot, then a line for each frame."""

import base64
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import msgspec
from msgspec import Struct

from schemas.outputs import Output
from streams.journal import snapshots
from streams.journal.archive import Archive, first_usable
from streams.journal.frames import Damaged, Entry, Frame
from streams.journal.partition import Partition
from streams.process.failures import Failure

EXPORT_VERSION = 2
EXPORT_START = b'{"type":"journal_export"'


class Header(Struct, tag_field="type", tag="journal_export"):
    version: int
    rules_version: int
    partition: int
    offset: int
    snapshot: bytes


class Input(Struct, omit_defaults=True):
    source: str
    offset: int
    time_ms: int
    actor: str | None = None
    seller_partition: int | None = None
    text: str | None = None
    base64: str | None = None
    """In place of `text`, for an input that is not UTF-8."""


class Record(Struct, tag_field="type", tag="journal_record"):
    offset: int
    time_ms: int
    publish_utilisation: bool
    inputs: list[Input]
    rules_version: int = 1
    topic_ids: dict[str, str] = {}


class Footer(Struct, tag_field="type", tag="journal_end"):
    """Shows that the file is whole."""

    offset: int


async def export(archive: Archive, since_ms: int, file: BinaryIO) -> tuple[int, int]:
    """Starts from the last snapshot before `since_ms`, or else the oldest. Returns the offsets."""
    known = await archive.snapshots()
    earlier = [each for each in reversed(known) if each.time_ms <= since_ms]
    later = [each for each in known if each.time_ms > since_ms]
    partition, _ = await first_usable(archive, earlier + later, (await archive.bounds())[0])
    start = end = partition.next_offset
    rules = partition.book.rules.version
    snapshot = snapshots.capture(partition)()
    encode = msgspec.json.Encoder().encode_lines
    file.write(encode([Header(EXPORT_VERSION, rules, archive.number, start, snapshot)]))
    async for offset, frame in archive.frames(start):
        if offset != end:
            raise Failure(f"journal partition {archive.number} lacks offset {end}; try again")
        inputs = [_to_input(entry) for entry in frame.entries]
        record = Record(offset, frame.time_ms, frame.publish_utilisation, inputs)
        record.rules_version, record.topic_ids = frame.rules_version, frame.topic_ids
        file.write(encode([record]))
        end += 1
    file.write(encode([Footer(end)]))
    return start, end


class Replay:
    """Gives again the outputs that the exported frames gave, with the same event ids."""

    def __init__(self, name: str, lines: Iterable[bytes]) -> None:
        self._name = name
        self._lines = self._decode(lines)
        header = next(self._lines, None)
        if not isinstance(header, Header) or not 1 <= header.version <= EXPORT_VERSION:
            raise Failure(f"{name}: not a journal export of version 1 to {EXPORT_VERSION}")
        try:
            self.partition: Partition = snapshots.decode(header.snapshot)
        except Damaged as damage:
            raise Failure(f"{name}: the snapshot is damaged: {damage}") from None

    def outputs(self) -> Iterator[list[Output]]:
        for line in self._lines:
            if isinstance(line, Record):
                entries = [_to_entry(each) for each in line.inputs]
                frame = Frame(line.time_ms, entries, line.publish_utilisation)
                frame.rules_version, frame.topic_ids = line.rules_version, line.topic_ids
                yield self.partition.apply(line.offset, frame).outputs
            elif line == Footer(self.partition.next_offset):
                return
            else:
                break
        raise Failure(
            f"{self._name}: the export is cut short at offset {self.partition.next_offset}"
        )

    def _decode(self, lines: Iterable[bytes]) -> Iterator[Header | Record | Footer]:
        decode = msgspec.json.Decoder(Header | Record | Footer).decode
        for number, line in enumerate(lines, 1):
            try:
                yield decode(line)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                raise Failure(f"{self._name}:{number}: {error}") from None


def _to_input(entry: Entry) -> Input:
    exported = Input(entry.source, entry.offset, entry.time_ms, entry.actor, entry.seller_partition)
    try:
        exported.text = entry.raw.decode()
    except UnicodeDecodeError:
        exported.base64 = base64.b64encode(entry.raw).decode()
    return exported


def _to_entry(exported: Input) -> Entry:
    raw = base64.b64decode(exported.base64) if exported.base64 else (exported.text or "").encode()
    return Entry(
        exported.source,
        exported.offset,
        exported.time_ms,
        raw,
        None,
        exported.actor,
        exported.seller_partition,
    )
