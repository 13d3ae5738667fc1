"""Rebuilds the books up to a cut, and makes a new store that starts from them."""

import codecs
import math
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec
from msgspec import structs

from schemas.decoding import Invalid
from schemas.outputs import Output
from streams.embedded.folder import open_for_writing
from streams.journal import snapshots
from streams.journal.archive import Archive, first_position, first_usable
from streams.journal.frames import Frame, encode_frame
from streams.journal.partition import Partition
from streams.journal.routing import read
from streams.journal.steps import RELAY_SOURCE, Veto, decode_step
from streams.journal.stored_partition import way_back
from streams.kafka.cluster import open_cluster, partitions_of
from streams.kafka.preparation import prepare
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import CATALOGUE, RIGHTS
from streams.process.clock import now_ms
from streams.process.failures import Failure
from streams.recovery.archives import open_archives
from streams.recovery.backups import Store, open_store, require_empty
from streams.recovery.cuts import Place, Until, find_cuts
from streams.recovery.later_inputs import later_inputs

# A journal that starts at 0 may be replayed into an empty book, should its snapshots be lost.
FIRST_OFFSET = 1
# No partition takes this many records, so numbers from the clock pass any that the original gives.
EVENT_NUMBERS_PER_MS = 1_000

EventId = tuple[int, int, int]


class Restored(NamedTuple):
    partitions: list[Partition]
    listed: int
    malformed: int
    """Later inputs that were left out of the list, since no book could use them."""


async def restore(
    source: Path,
    until: int | EventId | None,
    kafka: KafkaSettings | None,
    data_dir: Path,
    listing: BinaryIO,
) -> Restored:
    """`until` is a time in milliseconds or an event, and is itself kept."""
    with open_store(source) as store:
        await _require_new(kafka, data_dir, source, len(store.archives))
        restored = await rebuild(store, until, listing)
    await _write_store(kafka, data_dir, restored.partitions)
    return restored


async def rebuild(store: Store, until: int | EventId | None, listing: BinaryIO) -> Restored:
    """Writes the later inputs to `listing`, as JSON Lines."""
    if isinstance(until, tuple):
        cuts = await find_cuts(store, await _just_after(store, until))
    else:
        cuts = await find_cuts(store, Until(math.inf if until is None else until))
    partitions = [
        await _replay(archive, cut.place) for archive, cut in zip(store.archives, cuts, strict=True)
    ]
    if until is not None and not any(
        each.marks.by_source or each.event_base for each in partitions
    ):
        raise Failure("--until is before the first input, so the book would be empty")
    listed = malformed = 0
    for raw in _release_matched_trades(partitions):
        listed += 1
        listing.write(raw + b"\n")
    async for entry in later_inputs(store, cuts):
        if entry.source == RELAY_SOURCE:
            _finish_veto(partitions, decode_step(entry.raw))
        elif isinstance(read(entry.raw, entry.source), Invalid):
            malformed += 1  # One that was on the wrong topic must not reach the right one.
        else:
            listed += 1
            listing.write(_on_one_line(entry.raw) + b"\n")
    listing.flush()
    ends = [(await archive.bounds())[1] for archive in store.archives]
    return Restored(list(map(_starting_afresh, partitions, ends)), listed, malformed)


async def _just_after(store: Store, event: EventId) -> Until:
    """The cut that follows the input which gave this event."""
    number, serial, index = event
    unknown = Failure(f"the retained journal has no event {number}-{serial}-{index}")
    if number >= len(store.archives):
        raise unknown
    archive = store.archives[number]
    first, end = await archive.bounds()
    known = await archive.snapshots()
    offset = serial - (await first_position(archive, known[::-1], first)).event_base
    oldest = min(each.offset for each in known if each.offset >= first) if first else 0
    if not oldest <= offset < end:
        raise unknown
    partition = await _replay(archive, (offset, 0))
    frame = await anext(frame async for _, frame in archive.frames(offset))
    entries = outputs = 0
    for part in _parts(frame):
        entries += len(part.entries)
        outputs += len(_apply(partition, partition.next_offset, part, offset))
        if outputs > index:
            return Until(frame.time_ms, number, (offset, entries))
    raise unknown


def _parts(frame: Frame) -> Iterator[Frame]:
    """Frames that together give the same outputs. Ticks side by side share one sweep."""
    bare = structs.replace(frame, entries=[], publish_utilisation=False)
    for are_ticks, run in groupby(frame.entries, lambda entry: entry.source.startswith("prices")):
        for entries in [list(run)] if are_ticks else ([each] for each in run):
            yield structs.replace(bare, entries=entries)
    yield structs.replace(frame, entries=[])


async def _replay(archive: Archive, until: Place) -> Partition:
    last_offset, last_entries = until
    earlier = [each for each in await archive.snapshots() if each.offset <= last_offset]
    partition, _ = await first_usable(archive, earlier[::-1], (await archive.bounds())[0])
    async for offset, frame in archive.frames(partition.next_offset):
        if offset < last_offset:
            _apply(partition, offset, frame, offset)
            continue
        if last_entries:
            part = structs.replace(frame, entries=frame.entries[:last_entries])
            _apply(partition, offset, part, offset)
        break
    return partition


def _apply(partition: Partition, offset: int, frame: Frame, record: int) -> list[Output]:
    try:
        return partition.apply(offset, frame).outputs
    except Failure:
        raise
    except Exception as error:
        raise Failure(f"{error!r}. {way_back(partition.number, record, frame)}") from error


def _release_matched_trades(partitions: list[Partition]) -> Iterator[bytes]:
    """Those that the cut found between their two books. They are to be sent again."""
    for partition in partitions:
        for waiting in partition.relay.waiting.values():
            if waiting.is_held:
                partition.book.matching.resolve(waiting.trade, waiting.party, is_booked=False)
            if waiting.party == "buyer":
                yield msgspec.json.encode(waiting.trade)


def _finish_veto(partitions: list[Partition], step: object) -> None:
    """The cut may fall between a message that one partition refused and its veto."""
    books = [each.book for each in partitions]
    if isinstance(step, Veto) and any(each.market != books[0].market for each in books):
        for book in books:
            book.market_data.take_back(step.differences)


def _on_one_line(raw: bytes) -> bytes:
    """JSON has line breaks only where a space would do."""
    return raw.removeprefix(codecs.BOM_UTF8).replace(b"\r", b" ").replace(b"\n", b" ")


def _starting_afresh(old: Partition, journal_end: int) -> Partition:
    """The same book, with nothing of the topics that fed it."""
    new = Partition(old.number, old.book)
    new.next_offset, new.logbook = FIRST_OFFSET, old.logbook
    new.event_base = max(now_ms() * EVENT_NUMBERS_PER_MS, old.event_base + journal_end)
    return new


async def _require_new(
    kafka: KafkaSettings | None, data_dir: Path, source: Path, partition_count: int
) -> None:
    if kafka is None:
        if partition_count > 1:
            raise Failure(
                f"{source} has {partition_count} partitions, and a data folder holds one: restore "
                "it to Kafka, with --broker and a new --topic-prefix"
            )
        require_empty(data_dir, source)
        return
    async with open_cluster(kafka) as cluster:
        topics = await cluster.topics(kafka.topic(name) for name in RIGHTS if name != CATALOGUE)
        ends = await cluster.ends(partitions_of(topics))
    if used := sorted({key.topic for key, end in ends.items() if end}):
        raise Failure(f"{used[0]} is in use already; name a new --topic-prefix")


async def _write_store(
    kafka: KafkaSettings | None, data_dir: Path, partitions: list[Partition]
) -> None:
    """The journals come first: a service refuses to start on one that has no snapshot yet."""
    blank = encode_frame(Frame(now_ms(), [], publish_utilisation=True))
    async with _new_archives(kafka, data_dir, len(partitions)) as archives:
        for archive in archives:
            await archive.append(0, [blank] * (FIRST_OFFSET + 1))
            await archive.discard([], journal_before=FIRST_OFFSET)
        for archive, partition in zip(archives, partitions, strict=True):
            await archive.save(FIRST_OFFSET, snapshots.capture(partition)())


@asynccontextmanager
async def _new_archives(
    kafka: KafkaSettings | None, data_dir: Path, count: int
) -> AsyncIterator[list[Archive]]:
    if kafka is None:
        with open_for_writing(data_dir) as archive:
            yield [archive]
        return
    await prepare(replace(kafka, partitions=count))
    async with open_archives(kafka, data_dir) as archives:
        yield archives
