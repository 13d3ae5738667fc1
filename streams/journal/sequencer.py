"""Fixes one order for the inputs, and cuts it into frames for each journal partition.

Ticks are held for a moment and written side by side, so that a burst of them costs one sweep.
Within one source, entries always leave in the order they came; the book relies on that.
"""

from schemas.decoding import MAX_MESSAGE_BYTES, clip
from schemas.inputs import MatchedTrade, Tick
from streams.journal.frames import Entry, Frame
from streams.journal.merge import Merge
from streams.journal.pending_matches import PendingMatches
from streams.journal.routing import destinations, partition_of, read, step_destinations
from streams.journal.settings import JournalSettings
from streams.journal.steps import decode_step, origin_of

UTILISATION_INTERVAL_MS = 250
FRAME_BYTES = 256 * 1024
MAX_HELD_TICKS = 10_000
_ENTRY_OVERHEAD_BYTES = 64


class Sequencer:
    def __init__(
        self,
        partition_count: int,
        conflation_ms: int = JournalSettings.conflation_ms,
        topic_ids: dict[str, str] | None = None,
    ) -> None:
        self.topic_ids = topic_ids or {}
        self.partition_count = partition_count
        self.conflation_ms = conflation_ms
        """It may be changed at any time, and then applies to the ticks already held."""
        self._routed: list[list[Entry]] = [[] for _ in range(partition_count)]
        self._held: dict[tuple[str, int], Entry] = {}
        self._latest: dict[tuple[str, str], tuple[Entry, Tick]] = {}
        self.pending_matches = PendingMatches()
        self._held_since_ms = 0
        self._has_released = False
        self._released_at_ms = 0
        self._publish_at_ms = 0
        # A sequencer that died may have left figures unpublished. These first frames also bring
        # every partition the rules marker.
        self._unpublished = set(range(partition_count))

    @property
    def _release_at_ms(self) -> int:
        return self._released_at_ms + self.conflation_ms

    def draw_from(self, merge: Merge) -> None:
        """Adds all that is ready, up to an input that has to wait for a matched trade."""
        self._draw_steps(merge)
        while True:
            is_held_up = self._draw_input(merge)
            # Input that is held up waits for a step, which may stand behind one that waits too.
            if not self._draw_steps(merge, insists=is_held_up):
                return

    def _draw_input(self, merge: Merge) -> bool:
        for arrival in merge.take():
            if not self.add(arrival.entry, arrival.after is not None, arrival.in_order):
                merge.put_back(arrival)
                return True
        return False

    def _draw_steps(self, merge: Merge, insists: bool = False) -> bool:
        """A step waits for its matched trade, which a successor reads again. It would otherwise
        overtake earlier input that the last sequencer died before writing to the seller."""
        steps, count = merge.steps, 0
        while steps:
            origin = origin_of(step := decode_step(steps[0].entry.raw))
            if origin and merge.is_still_to_come(*origin) and (count or not insists):
                break
            entry, count = steps.popleft().entry, count + 1
            self.pending_matches.follow(entry.offset, step)
            for partition in step_destinations(step, self.partition_count):
                self._routed[partition].append(entry)
        return count > 0

    def add(self, entry: Entry, follows_ticks: bool = False, in_order: bool = False) -> bool:
        """False if it has to wait. `follows_ticks` is for a trade that must not overtake any."""
        if len(entry.raw) > MAX_MESSAGE_BYTES:
            entry.raw = clip(entry.raw)
        message = read(entry.raw, entry.source)
        if self.pending_matches.open and self.pending_matches.hold_up(message):
            return False
        if self._held and (
            entry.time_ms - self._held_since_ms > self.conflation_ms
            or len(self._held) >= MAX_HELD_TICKS
            or not (
                isinstance(message, Tick)
                or (not follows_ticks and entry.source.startswith("trades"))
            )
        ):
            self._release_ticks()
        if type(message) is Tick:
            self._hold(entry, message)
            return True
        for partition in destinations(message, self.partition_count):
            self._routed[partition].append(entry)
        if type(message) is MatchedTrade:
            seller = partition_of(message.seller.participant, self.partition_count)
            if seller != partition:
                entry.seller_partition = seller
                self.pending_matches.start(entry, message, in_order)
        return True

    def take_frames(self, now_ms: int, everything: bool = False) -> list[tuple[int, Frame]]:
        """The frames to write now, with their partitions."""
        if self._has_released:
            self._released_at_ms = now_ms
        if self._held and (everything or _is_due(self._release_at_ms, self.conflation_ms, now_ms)):
            self._release_ticks()
            self._released_at_ms = now_ms
        self._has_released = False
        self._unpublished.update(index for index, entries in enumerate(self._routed) if entries)
        publishing: set[int] = set()
        if self._unpublished and (
            everything or _is_due(self._publish_at_ms, UTILISATION_INTERVAL_MS, now_ms)
        ):
            publishing, self._unpublished = self._unpublished, set()
            self._publish_at_ms = now_ms + UTILISATION_INTERVAL_MS

        frames = []
        for partition, entries in enumerate(self._routed):
            if entries or partition in publishing:
                self._routed[partition] = []
                for part in _split(entries):
                    frames.append((partition, Frame(now_ms, part, topic_ids=self.topic_ids)))
                frames[-1][1].publish_utilisation = partition in publishing
        return frames

    def next_due_ms(self) -> int | None:
        """When there will be frames or timeouts to take even if no input comes."""
        waits = (self._release_at_ms, self._held), (self._publish_at_ms, self._unpublished)
        dues = [due for due, waiting in waits if waiting] + [self.pending_matches.next_due_ms()]
        return min((due for due in dues if due is not None), default=None)

    def first_held_offsets(self) -> dict[str, int]:
        """By source: a sequencer that takes over must read again from here."""
        return dict(sorted([*self._held, *self.pending_matches.unfinished()], reverse=True))

    def _hold(self, entry: Entry, tick: Tick) -> None:
        if not self._held:
            self._held_since_ms = entry.time_ms
        # Only within a source: after a restart, sources may be merged in another order.
        key = entry.source, tick.symbol
        if (
            (latest := self._latest.get(key))
            and not latest[0].ticket
            and _replaces(tick, latest[1])
        ):
            del self._held[entry.source, latest[0].offset]
        self._held[entry.source, entry.offset] = entry
        self._latest[key] = entry, tick

    def _release_ticks(self) -> None:
        for entries in self._routed:
            entries += self._held.values()
        self._held.clear()
        self._latest.clear()
        self._has_released = True


def _replaces(new: Tick, old: Tick) -> bool:
    """Whether the book ends the same without the old tick, whatever it has seen before."""
    in_order = new.time >= old.time if new.time and old.time else new.time == old.time
    keeps_volatility = old.volatility is None or new.volatility is not None
    # A price of zero, or one far from the other, may be one that the book refuses.
    return in_order and keeps_volatility and old.price / 4 < new.price < old.price * 4


def _is_due(due_ms: int, interval_ms: int, now_ms: int) -> bool:
    """Also when the clock has been set back."""
    return not 0 < due_ms - now_ms <= interval_ms


def _split(entries: list[Entry]) -> list[list[Entry]]:
    parts, start, size = [], 0, 0
    for index, entry in enumerate(entries):
        if size >= FRAME_BYTES:
            parts.append(entries[start:index])
            start, size = index, 0
        size += len(entry.raw) + _ENTRY_OVERHEAD_BYTES
    return [*parts, entries[start:]]
