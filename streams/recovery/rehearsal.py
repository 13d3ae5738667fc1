"""Tries messages on a copy of the book, through the sequencer and partitions that a service has."""

import itertools
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence

from calc.book.rules import RULES_VERSION
from calc.book.views.limit_changes import changes_since, raised_limits
from schemas.decoding import decode
from schemas.outputs import Output
from schemas.views import LimitChange
from streams.journal import snapshots
from streams.journal.frames import Entry, decode_frame
from streams.journal.merge import Arrival, Merge, Source
from streams.journal.partition import Partition
from streams.journal.pending_matches import PendingMatches
from streams.journal.sequencer import Sequencer
from streams.journal.steps import RELAY_SOURCE, Step, encode_step
from streams.process.failures import Failure
from streams.recovery.live_copy import End, Part, Record, Start, Waiting

FIRST_OFFSET = 2**62
"""Beyond any topic's, or the books would drop the messages as repeats."""


class Rehearsal:
    def __init__(self, parts: Iterable[Part]) -> None:
        self._partitions: list[Partition] = []
        self._offsets = itertools.count(FIRST_OFFSET)
        self._merge = Merge({RELAY_SOURCE: Source(0, 0)})
        self._answers: defaultdict[str, list[Output]] = defaultdict(list)
        self._clock = 0, 0.0
        self.has_earlier_rules = False
        waiting, unrelayed, topic_ids = self._load(parts)
        # Each partition was copied at another moment. As when a sequencer takes over, the
        # uncommitted input is given again, and each drops what it has.
        self._sequencer = Sequencer(len(self._partitions), conflation_ms=0, topic_ids=topic_ids)
        self._merge.steps.extend(Arrival(each) for each in waiting if each.source == RELAY_SOURCE)
        self._relay(unrelayed)
        self._run(each for each in waiting if each.source != RELAY_SOURCE)
        self._raised_before = [raised_limits(each.book.ledger) for each in self._partitions]

    def submit(self, raws: Sequence[bytes]) -> list[list[Output]]:
        """Each message's outputs."""
        self._answers.clear()
        now_ms = self._now_ms()
        self._run(
            Entry(f"{decode(raw).topic}/0", next(self._offsets), now_ms, raw, str(item))
            for item, raw in enumerate(raws)
        )
        return [self._answers[str(item)] for item in range(len(raws))]

    def limit_changes(self) -> list[LimitChange]:
        """Between the copy as it came and as it is now."""
        changes = [
            change
            for before, each in zip(self._raised_before, self._partitions, strict=True)
            for change in changes_since(before, each.book.ledger)
        ]
        return sorted(changes, key=lambda each: (each.participant, each.level, each.account or ""))

    def _load(self, parts: Iterable[Part]) -> tuple[list[Entry], list[Step], dict[str, str]]:
        """Returns the uncommitted input, the steps not yet in the relay topic, and topic ids."""
        partitions, waiting, topic_ids = self._partitions, list[Entry](), dict[str, str]()
        steps, relayed = list[Step](), set[bytes]()
        for part in parts:
            if isinstance(part, Start):
                snapshot, number = part.snapshot, len(partitions)
                partitions.append(snapshots.decode(snapshot) if snapshot else Partition(number))
            elif isinstance(part, End):
                self._clock = part.clock_ms, time.monotonic()
                self.has_earlier_rules = any(
                    each.next_offset and each.book.rules.version < RULES_VERSION
                    for each in partitions
                )
                return waiting, [s for s in steps if encode_step(s) not in relayed], topic_ids
            else:
                offset = part.offset if isinstance(part, Record) else 0
                frame = decode_frame(part.frame, len(partitions) - 1, offset)
                relayed.update(each.raw for each in frame.entries if each.source == RELAY_SOURCE)
                if isinstance(part, Waiting):
                    waiting += frame.entries
                    topic_ids = frame.topic_ids
                else:
                    steps += partitions[-1].apply(offset, frame).steps
        raise Failure("the copy of the book was cut short; try again")

    def _run(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            while not self._sequencer.add(entry, follows_ticks=True, in_order=True):
                self._settle()
        self._settle()

    def _settle(self) -> None:
        """Applies all that is sequenced, and the steps between partitions that follow from it."""
        sequencer = self._sequencer
        sequencer.draw_from(self._merge)
        while frames := sequencer.take_frames(self._now_ms()):
            for number, frame in frames:
                partition = self._partitions[number]
                applied = partition.apply(partition.next_offset, frame)
                for ticket, outputs in applied.answers:
                    self._answers[ticket] += outputs
                self._relay(applied.steps)
            sequencer.draw_from(self._merge)
        sequencer.pending_matches = PendingMatches()  # No step is left to wait for.

    def _relay(self, steps: list[Step]) -> None:
        if len(self._partitions) > 1:
            self._merge.steps.extend(
                Arrival(Entry(RELAY_SOURCE, next(self._offsets), self._now_ms(), encode_step(each)))
                for each in steps
            )

    def _now_ms(self) -> int:
        """By the clock of whoever made the copy, which is what the real messages would get."""
        then_ms, then_s = self._clock
        return then_ms + round((time.monotonic() - then_s) * 1000)
