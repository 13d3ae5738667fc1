"""The sequencer's side of Kafka: input topics in, journal frames out."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streams.journal.conflation import Conflation, backlog_ms
from streams.journal.frames import encode_frame
from streams.journal.merge import Merge, Source
from streams.journal.sequencer import Sequencer
from streams.journal.watermarks import Watermarks
from streams.kafka.clients import persistently
from streams.kafka.cluster import Offsets
from streams.kafka.context import Context
from streams.kafka.group import COMMIT_TIMEOUT_S, Fetch
from streams.kafka.headers import to_arrival
from streams.kafka.input_positions import Starts, find_starts, require_nothing_lost, topic_ids
from streams.kafka.topics import JOURNAL, SEQUENCED
from streams.process.clock import now_ms

log = logging.getLogger(__name__)

COMMIT_INTERVAL_S = 0.5
RETRY_S = 0.1
TOPICS_RETRY_S = 1
BACKLOG_AGE_MS = 200
MAX_QUEUED_PER_SOURCE = 20_000


class SequencerAgent:
    def __init__(
        self,
        context: Context,
        conflation: Conflation,
        read_marks: Callable[[], Awaitable[list[Watermarks]]],
    ) -> None:
        self._context = context
        self._conflation = conflation
        self._read_marks = read_marks
        self._journal = context.settings.topic(JOURNAL)
        self._sequencer: Sequencer | None = None
        self._merge = Merge({})
        self._starts: Starts = {}
        self._paused: set[TopicPartition] = set()
        self._committed: Offsets = {}
        self._timer: asyncio.TimerHandle | None = None
        self._drawing = asyncio.Lock()
        self._are_ends_stale = False
        """Nothing is drawn meanwhile: a source that looks empty may hold what comes first."""

    @property
    def is_active(self) -> bool:
        return self._sequencer is not None

    def lag(self, ends: Offsets) -> dict[str, int]:
        """Records not yet sequenced, by source. `ends` covers those that cannot be fetched."""
        lag = {}
        for partition, start in self._starts.items() if self.is_active else ():
            source = self._merge.sources[start.source]
            lag[start.source] = max(max(source.end, ends.get(partition, 0)) - source.next_offset, 0)
        return lag

    async def take_over(self, partitions: set[TopicPartition]) -> None:
        if not partitions:
            return
        context, starts = self._context, await self._find_starts(partitions)
        await persistently(
            lambda: require_nothing_lost(starts, context.settings.prefix, self._read_marks),
            "reading how far the books have come",
        )
        self._starts, self._committed, self._paused = starts, {}, set()
        self._merge = Merge(
            {each.source: Source(each.offset, each.end) for each in starts.values()}
        )
        sequencer = self._sequencer = Sequencer(
            context.partition_counts[JOURNAL], topic_ids=topic_ids(starts)
        )
        for partition, start in starts.items():
            context.group.read_from(partition, start.offset, start.topic_id)
        log.info("this worker is the sequencer")
        self._advance()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._retry_drawing(sequencer))
            while True:
                await self._commit(sequencer)
                await asyncio.sleep(COMMIT_INTERVAL_S)

    async def handle(self, fetch: Fetch) -> None:
        merge, sequencer, starts = self._merge, self._sequencer, self._starts
        async with self._drawing:
            if sequencer is None or sequencer is not self._sequencer:
                return
            for partition, records in fetch.records.items():
                name = starts[partition].source
                merge.sources[name].queue.extend([to_arrival(name, record) for record in records])
            for partition, progress in fetch.progress.items():
                source = merge.sources[starts[partition].source]
                source.position, source.end = progress.position, max(source.end, progress.end)
            if fetch.records:
                self._note_backlog(fetch)
                oldest_ms = min(records[0].timestamp for records in fetch.records.values())
                self._are_ends_stale |= now_ms() - oldest_ms > BACKLOG_AGE_MS or not all(
                    each.is_current for each in fetch.progress.values()
                )
            await self._draw(sequencer)
        await self._context.outbox.wait_for_room()

    async def hand_back(self) -> None:
        if self._sequencer is None:
            return
        self._advance(everything=True)
        sequencer, self._sequencer = self._sequencer, None
        with suppress(TimeoutError):
            await asyncio.wait_for(self._commit(sequencer), 2 * COMMIT_TIMEOUT_S)

    def _note_backlog(self, fetch: Fetch) -> None:
        now = now_ms()
        for partition, records in fetch.records.items():
            source = self._merge.sources[self._starts[partition].source]
            times_ms = [record.timestamp for record in records]
            unfetched = max(source.end - source.position, 0)
            self._conflation.widen_to(backlog_ms(times_ms, unfetched, now), now)

    async def _find_starts(self, assigned: set[TopicPartition]) -> Starts:
        """Waits until this worker has every partition of every input topic."""
        context = self._context
        while True:
            starts = await persistently(
                lambda: find_starts(context.cluster, context.settings),
                "finding the input's offsets",
            )
            missing = [name for name in SEQUENCED if name not in topic_ids(starts)]
            if starts.keys() == assigned and not missing:
                return starts
            log.warning("waiting for the input topics", extra={"missing": missing})
            await asyncio.sleep(TOPICS_RETRY_S)
            if starts.keys() != assigned:
                context.group.rebalance()

    async def _draw(self, sequencer: Sequencer) -> None:
        merge = self._merge
        while sequencer is self._sequencer:
            waiting = merge.unfetched_predecessors()
            if self._are_ends_stale or waiting:
                self._are_ends_stale = True
                ends = await self._read_ends()
                if sequencer is not self._sequencer:
                    return
                if ends is None:
                    self._limit_queues()
                    return
                merge.learn_ends(ends, waiting)
                self._are_ends_stale = False
            self._advance(draws=True)
            if not merge.unfetched_predecessors():
                return

    async def _retry_drawing(self, sequencer: Sequencer) -> None:
        """`handle` must not wait for a broker that is away, since that would starve the books."""
        while True:
            await asyncio.sleep(RETRY_S)
            async with self._drawing:
                if self._are_ends_stale or self._merge.unfetched_predecessors():
                    await self._draw(sequencer)

    def _advance(self, draws: bool = False, everything: bool = False) -> None:
        if self._timer:
            self._timer.cancel()
        if (sequencer := self._sequencer) is None:
            return
        now = now_ms()
        sequencer.conflation_ms = self._conflation.interval_ms(now)
        self._context.relay(sequencer.pending_matches.take_timeouts(now))
        if draws:
            sequencer.draw_from(self._merge)
            self._limit_queues()
        for partition, frame in sequencer.take_frames(now, everything):
            self._context.outbox.put((self._journal, partition), (None, encode_frame(frame), []))
        if (due_ms := sequencer.next_due_ms()) is not None:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later((due_ms - now) / 1000, self._on_timer)

    def _on_timer(self) -> None:
        """Input may have waited for a matched trade that has now been given up on."""
        try:
            self._advance(draws=not self._are_ends_stale)
        except Exception as error:  # The loop would only log it.
            self._context.lifetime.fail(error)

    async def _commit(self, sequencer: Sequencer) -> None:
        # 1. Note how far the input is done with. Held ticks and open matched trades are not.
        held = sequencer.first_held_offsets()
        offsets = {
            partition: held.get(start.source, self._merge.sources[start.source].next_offset)
            for partition, start in self._starts.items()
        }
        if offsets != self._committed:
            # 2. Wait until the journal has those frames. 3. Only then let the input go.
            with_ids = {key: (each, self._starts[key].topic_id) for key, each in offsets.items()}
            await self._context.outbox.flush()
            if await self._context.group.commit(with_ids):
                self._committed = offsets

    def _limit_queues(self) -> None:
        """A source far ahead in time would otherwise pile up in memory."""
        sources = self._merge.sources
        full = {
            partition
            for partition, start in self._starts.items()
            if len(sources[start.source].queue) > MAX_QUEUED_PER_SOURCE
        }
        if full != self._paused:
            self._context.group.pause(full - self._paused)
            self._context.group.resume(self._paused - full)
            self._paused = full

    async def _read_ends(self) -> dict[str, int] | None:
        """None if Kafka cannot say, or if a topic has shrunk, which a rebalance will look into."""
        starts, sources = self._starts, self._merge.sources
        try:
            found = await self._context.cluster.ends(starts)
        except KafkaError:
            return None
        ends = {starts[partition].source: end for partition, end in found.items()}
        return ends if all(end >= sources[name].position for name, end in ends.items()) else None
