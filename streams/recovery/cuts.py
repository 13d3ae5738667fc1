"""Finds where to cut each partition's journal, so that together they are one moment of the book.

Each cut keeps a true beginning of its journal, so every verdict before it stays as it was. An
input that one partition has only after its cut must not be kept by another: a price would differ
between them, or a matched trade be booked on one side. Cuts move back until that holds.
"""

import math
from collections.abc import AsyncIterator, Callable, Sequence
from typing import NamedTuple

from streams.journal.archive import Archive, SnapshotInfo, first_position
from streams.journal.frames import Damaged, Entry, Frame, decode_frame
from streams.journal.routing import entry_destinations
from streams.journal.snapshots import Position
from streams.journal.watermarks import Watermarks
from streams.process.clock import to_text
from streams.process.failures import Failure
from streams.recovery.backups import Store

Place = tuple[float, int]
"""A frame's offset, and an entry's index in it."""

END: Place = math.inf, 0


class Until(NamedTuple):
    time_ms: float = math.inf
    """The latest time of a frame that is kept."""
    partition: int | None = None
    place: Place = END
    """The first entry of that partition that is not kept."""


class Cut(NamedTuple):
    start: Position
    """A snapshot before it."""
    place: Place
    """The first entry that is not kept."""


class Input(NamedTuple):
    place: Place
    frame: Frame
    entry: Entry
    key: str
    """Its source, as the marks know it."""


async def find_cuts(store: Store, until: Until) -> list[Cut]:
    first_dropped: dict[str, int] = {}
    async for each, lacking in waiting_inputs(store):
        if any(lacking):
            first_dropped.setdefault(each.key, each.entry.offset)
    while True:
        before = dict(first_dropped)
        cuts = [await _cut(archive, until, first_dropped) for archive in store.archives]
        if first_dropped == before or len(cuts) == 1:
            return cuts


async def new_inputs(
    archive: Archive,
    start: Position,
    on_damage: Callable[[Damaged, int], None] = lambda damage, offset: None,
    marks: Watermarks | None = None,
) -> AsyncIterator[Input]:
    """From a snapshot on, without the repeats that a book drops. `marks` are moved along."""
    marks = start.copy_marks() if marks is None else marks
    async for offset, record in archive.records(start.next_offset):
        try:
            frame = decode_frame(record, archive.number, offset)
        except Damaged as damage:
            on_damage(damage, offset)
            continue
        for index, is_new in enumerate(marks.admit(frame)):
            if is_new:
                entry = frame.entries[index]
                yield Input((offset, index), frame, entry, marks.key(entry.source, frame.topic_ids))


async def waiting_inputs(store: Store) -> AsyncIterator[tuple[Input, list[bool]]]:
    """With whether each partition that it is for lacks it."""
    if store.waiting is None or not (await store.waiting.bounds())[1]:
        return
    finals = []
    for archive in store.archives:
        start = await _latest_start(archive, Until(), {})
        finals.append(marks := start.copy_marks())
        async for _ in new_inputs(archive, start, marks=marks):
            pass
    async for offset, frame in store.waiting.frames(0):
        for index, entry in enumerate(frame.entries):
            marks_for = [finals[each] for each in entry_destinations(entry, len(finals))]
            lasts = [each.last_offset(entry.source, frame.topic_ids) for each in marks_for]
            key = finals[0].key(entry.source, frame.topic_ids)
            lacking = [last is None or last < entry.offset for last in lasts]
            yield Input((offset, index), frame, entry, key), lacking


async def _cut(archive: Archive, until: Until, first_dropped: dict[str, int]) -> Cut:
    """Adds what it drops to `first_dropped`."""
    start = await _latest_start(archive, until, first_dropped)
    last_place = until.place if until.partition == archive.number else END
    cut, kept_ms, damages = END, None, list[tuple[Damaged, int]]()
    async for place, frame, entry, key in new_inputs(
        archive, start, lambda *damage: damages.append(damage)
    ):
        if cut == END and (
            frame.time_ms > until.time_ms
            or place >= last_place
            or entry.offset >= first_dropped.get(key, math.inf)
        ):
            cut = place
        if cut != END:
            first_dropped[key] = min(entry.offset, first_dropped.get(key, entry.offset))
        elif not damages:
            kept_ms = frame.time_ms
    if damages and damages[0][1] < cut[0]:
        earlier = "an earlier --until" if kept_ms is None else f"--until {to_text(kept_ms - 1)}"
        raise Failure(f"{damages[0][0]}; restore to before it, with {earlier}")
    return Cut(start, cut)


async def _latest_start(archive: Archive, until: Until, first_dropped: dict[str, int]) -> Position:
    first, _ = await archive.bounds()
    last_offset = until.place[0] if until.partition == archive.number else math.inf
    known = [each for each in await archive.snapshots() if each.offset >= first]
    candidates: Sequence[SnapshotInfo] = [
        each
        for each in reversed(known)
        if each.time_ms <= until.time_ms and each.offset <= last_offset
    ]
    while candidates or not (first and known):
        start = await first_position(archive, candidates, first)
        if all(mark.offset < first_dropped.get(key, math.inf) for key, mark in start.marks.items()):
            return start
        candidates = [each for each in candidates if each.offset < start.next_offset]
    raise Failure(
        f"journal partition {archive.number} reaches back only to {to_text(known[0].time_ms)}"
    )
