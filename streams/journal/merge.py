"""Merges the input topics' partitions into one stream.

Kafka orders records only within a partition. Across them, a record that names the one it comes
after waits for it; the rest go by timestamp, and on a tie parameters, then prices, then trades.
"""

from collections import deque
from collections.abc import Iterator

from msgspec import Struct

from streams.journal.frames import Entry
from streams.journal.steps import RELAY_SOURCE


class Arrival(Struct, gc=False):
    entry: Entry
    after: tuple[str, int] | None = None
    """The source and offset of a record that must take effect first."""
    in_order: bool = False
    """For a matched trade: what comes later must see it decided."""


class Source:
    def __init__(self, position: int, end: int) -> None:
        self.queue: deque[Arrival] = deque()
        self.position = position
        """The next offset to fetch."""
        self.end = end
        """The broker is known to hold everything below this offset."""

    @property
    def next_offset(self) -> int:
        """Everything below this has left the merge."""
        return self.queue[0].entry.offset if self.queue else self.position


class Merge:
    def __init__(self, sources: dict[str, Source]) -> None:
        # By name is the order for ties too: parameters, prices, trades.
        self.sources = dict(sorted(sources.items()))

    def take(self) -> Iterator[Arrival]:
        """Stops when a source's next record, which could come first, is not fetched yet."""
        sources = [each for name, each in self.sources.items() if name != RELAY_SOURCE]
        while all(source.queue or source.position >= source.end for source in sources):
            waiting = [source for source in sources if source.queue]
            if not waiting or self.unfetched_predecessors():
                return
            # If none is free, the records name each other in a circle, and timestamps decide.
            free = [source for source in waiting if self._is_free(source.queue[0])] or waiting
            first, *others = sorted(free, key=lambda source: source.queue[0].entry.time_ms)
            queue = first.queue
            yield queue.popleft()
            if len(free) < len(waiting):
                continue
            until = others[0].queue[0].entry.time_ms if others else float("inf")
            while queue and queue[0].after is None and queue[0].entry.time_ms < until:
                yield queue.popleft()

    def put_back(self, arrival: Arrival) -> None:
        """For the one that `take` has just given. Taking must then start afresh."""
        self.sources[arrival.entry.source].queue.appendleft(arrival)

    @property
    def steps(self) -> deque[Arrival]:
        """The relay topic's records, which `take` leaves alone."""
        return relay.queue if (relay := self.sources.get(RELAY_SOURCE)) else deque()

    def is_still_to_come(self, name: str, offset: int) -> bool:
        source = self.sources.get(name)
        return source is not None and source.next_offset <= offset < source.end

    def unfetched_predecessors(self) -> list[Arrival]:
        """The next records that come after one beyond its source's known end."""
        return [
            head
            for source in self.sources.values()
            if source.queue and (head := source.queue[0]).after and self._is_beyond_end(*head.after)
        ]

    def learn_ends(self, ends: dict[str, int], asked_about: list[Arrival]) -> None:
        """Takes end offsets that were read after `asked_about` had been fetched.

        A predecessor is acknowledged before its successor is sent. So one still beyond the end
        does not exist, as happens to records copied from another cluster.
        """
        for name, end in ends.items():
            self.sources[name].end = max(self.sources[name].end, end)
        for arrival in asked_about:
            if arrival.after and self._is_beyond_end(*arrival.after):
                arrival.after = None

    def _is_beyond_end(self, name: str, offset: int) -> bool:
        return name in self.sources and offset >= self.sources[name].end

    def _is_free(self, arrival: Arrival) -> bool:
        if arrival.after is None or arrival.after[0] not in self.sources:
            return True
        return self.sources[arrival.after[0]].next_offset > arrival.after[1]
