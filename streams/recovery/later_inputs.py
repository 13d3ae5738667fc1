"""Lists the inputs that a restored book has not seen, in an order in which to send them again."""

import logging
from collections.abc import AsyncIterator
from typing import NamedTuple

from streams.journal.archive import Archive
from streams.journal.frames import Damaged, Entry
from streams.journal.routing import entry_destinations
from streams.journal.steps import RELAY_SOURCE, Declined, Origin, Proposal, decode_step
from streams.recovery.backups import Store
from streams.recovery.cuts import Cut, Input, new_inputs, waiting_inputs

log = logging.getLogger(__name__)


class Head(NamedTuple):
    """The next input of one partition."""

    input: Input
    origin: Origin
    """Its own, or for a step that brings a matched trade to its seller, that trade's."""
    partitions: int
    """How many have it."""

    @property
    def is_for_all(self) -> bool:
        return self.partitions > 1 and not self.is_matched_trade

    @property
    def is_matched_trade(self) -> bool:
        return self.partitions > 1 and self.origin[0].startswith("trades")


async def later_inputs(store: Store, cuts: list[Cut]) -> AsyncIterator[Entry]:
    """Each once, and in every partition's order. Steps are among them."""
    tails = [_after(archive, cut) for archive, cut in zip(store.archives, cuts, strict=True)]
    heads: dict[int, Head] = {}
    last_for_all: dict[str, int] = {}

    async def advance(number: int) -> None:
        heads.pop(number, None)
        if following := await anext(tails[number], None):
            heads[number] = _head(following, len(cuts))

    def is_listed(head: Head) -> bool:
        return head.is_for_all and head.origin[1] <= last_for_all.get(head.input.key, -1)

    def urgency(number: int) -> tuple[int, int]:
        """An input waits until all its partitions have come to it. If none is ready, a matched
        trade must be one that its seller never saw."""
        head = heads[number]
        arrived = sum(each.origin == head.origin for each in heads.values())
        if arrived >= head.partitions or is_listed(head):
            return 0, head.input.frame.time_ms
        return 1 if head.is_matched_trade else 2, head.origin[1]

    for number in range(len(cuts)):
        await advance(number)
    while heads:
        chosen = heads[min(heads, key=urgency)]
        for number, head in list(heads.items()):
            if head.origin != chosen.origin:
                continue
            if not is_listed(head):
                yield head.input.entry
                if head.is_for_all:
                    last_for_all[head.input.key] = head.origin[1]
            await advance(number)
    async for waiting, lacking in waiting_inputs(store):
        if lacking and all(lacking):
            yield waiting.entry


def _head(following: Input, partition_count: int) -> Head:
    entry = following.entry
    if entry.source != RELAY_SOURCE:
        count = len(entry_destinations(entry, partition_count))
        return Head(following, entry.origin, count + (entry.seller_partition is not None))
    if isinstance(step := decode_step(entry.raw), Proposal | Declined):
        return Head(following, step.attempt.origin, 2)
    return Head(following, entry.origin, 1)


async def _after(archive: Archive, cut: Cut) -> AsyncIterator[Input]:
    def warn(damage: Damaged, offset: int) -> None:
        log.warning("%s; the inputs in it cannot be listed", damage)

    async for each in new_inputs(archive, cut.start, warn):
        if each.place >= cut.place:
            yield each
