"""The book's side of Kafka: journal frames in; decisions, notifications and the rest out."""

import asyncio
import heapq
import logging
import time
from collections import deque
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition

from streams.journal.archive import final_marks, restore
from streams.journal.conflation import Conflation
from streams.journal.frames import decode_frame
from streams.journal.settings import JournalSettings
from streams.journal.stored_partition import StoredPartition
from streams.journal.watermarks import Watermarks
from streams.kafka.archive import KafkaArchive
from streams.kafka.catalogue import Catalogue
from streams.kafka.clients import persistently
from streams.kafka.context import Context
from streams.kafka.group import COMMIT_TIMEOUT_S, Fetch
from streams.kafka.outbox import Destination, Record
from streams.kafka.results import Results
from streams.kafka.topics import JOURNAL
from streams.process.clock import now_ms
from streams.process.failures import Failure
from streams.process.lifetime import cancel_and_wait

log = logging.getLogger(__name__)

COMMIT_INTERVAL_S = 0.5
LIVE_FRAME_BYTES = 64 * 1024
WRITTEN_FRAMES_KEPT = 8
# Reading back frames that are already applied costs a third of a trade's latency. So a busy worker
# stops fetching a partition that it writes itself, until it finds a gap or has not written lately.
OWN_FRAMES_TO_PAUSE = 50
PAUSED_FOR_S = 0.2


class Owned:
    """A partition that this worker has, and how far it has to go."""

    def __init__(self, stored: StoredPartition, published_to: int, end: int) -> None:
        self.stored = stored
        self.partition = stored.partition
        self.published_to = published_to
        """Outputs of frames below this offset are known to be in Kafka."""
        self.ready_at = self.end = end
        self.written: deque[tuple[int, bytes]] = deque(maxlen=WRITTEN_FRAMES_KEPT)
        """Its own frames that are behind a gap. Without them it would stay a fetch behind."""
        self.own_frames, self.own_frame_at = 0, 0.0
        """How many have been applied as they were written, with no gap or lull; and the latest."""
        self.sweep_s = 0.0
        """How long the latest ticks took."""

    @property
    def is_paused(self) -> bool:
        return self.own_frames >= OWN_FRAMES_TO_PAUSE

    @property
    def is_caught_up(self) -> bool:
        return self.partition.next_offset >= self.ready_at


class BookAgent:
    def __init__(
        self,
        context: Context,
        catalogue: Catalogue,
        results: Results,
        settings: JournalSettings,
        conflation: Conflation,
    ) -> None:
        self._context = context
        self._catalogue = catalogue
        self._results = results
        self._settings = settings
        self._conflation = conflation
        self._assigned: set[TopicPartition] = set()
        self._stored: dict[TopicPartition, StoredPartition] = {}
        self._partition_tasks: list[asyncio.Task[None]] = []
        self._saving = asyncio.Lock()
        self.owned: dict[TopicPartition, Owned] = {}

    @property
    def is_caught_up(self) -> bool:
        return all(each in self.owned and self.owned[each].is_caught_up for each in self._assigned)

    def take_over(self, partitions: set[TopicPartition]) -> Coroutine[Any, Any, None]:
        self._assigned = partitions  # Before the duty starts, or the worker would look ready.
        return self._keep_books(partitions)

    async def _keep_books(self, partitions: set[TopicPartition]) -> None:
        log.info("assigned", extra={"partitions": sorted(each.partition for each in partitions)})
        # A book kept through a rebalance is still a true prefix of its journal.
        self._stored = {key: each for key, each in self._stored.items() if key in partitions}
        spawn = self._context.lifetime.spawn
        self._partition_tasks = [spawn(self._look_after(key)) for key in sorted(partitions)]
        self._partition_tasks.append(spawn(self._read_after_lulls()))
        while True:
            await asyncio.sleep(COMMIT_INTERVAL_S)
            await self._commit(self.owned)

    async def handle(self, fetch: Fetch) -> None:
        for key, progress in fetch.progress.items():
            if owned := self.owned.get(key):
                owned.end = max(owned.end, progress.end)
        # By time, so that the partitions take turns, and share the pricing of the same ticks.
        for record in heapq.merge(*fetch.records.values(), key=lambda record: record.timestamp):
            if owned := self.owned.get(TopicPartition(record.topic, record.partition)):
                self._apply(owned, record.offset, record.value or b"")
        for key in fetch.records.keys() & self.owned.keys():
            self._apply_written(key, self.owned[key])
        await self._context.outbox.wait_for_room()

    def on_stored(self, destination: Destination, offset: int, records: Sequence[Record]) -> None:
        """A frame that this worker wrote is in the journal once acknowledged, so it need not wait
        to be read back. A backlog's is left to `handle`, which waits for room for its outputs."""
        key = TopicPartition(*destination)
        if (owned := self.owned.get(key)) is None:
            return
        for number, (_, value, _) in enumerate(records, offset):
            if value and len(value) < LIVE_FRAME_BYTES:
                owned.written.append((number, value))
        self._apply_written(key, owned)
        if owned.partition.next_offset != offset + len(records):
            self._read_again(key, owned)

    def _apply_written(self, key: TopicPartition, owned: Owned) -> None:
        while owned.written and owned.written[0][0] <= owned.partition.next_offset:
            self._apply(owned, *owned.written.popleft())
            owned.own_frames, owned.own_frame_at = owned.own_frames + 1, time.monotonic()
            if owned.own_frames == OWN_FRAMES_TO_PAUSE:
                self._context.group.pause([key])

    def _read_again(self, key: TopicPartition, owned: Owned) -> None:
        if owned.is_paused:
            self._context.group.read_from(key, owned.partition.next_offset)
        owned.own_frames = 0

    def _apply(self, owned: Owned, offset: int, record: bytes) -> None:
        partition = owned.partition
        if offset >= partition.next_offset:
            frame, now = decode_frame(record, partition.number, offset), now_ms()
            self._conflation.widen_to(now - frame.time_ms, now)
            applied = owned.stored.apply(offset, frame)
            if applied.sweep_s:
                owned.sweep_s = applied.sweep_s
                self._conflation.note_sweep(sum(each.sweep_s for each in self.owned.values()), now)
            if offset >= owned.published_to:
                self._results.publish(partition.number, applied)

    async def hand_back(self) -> None:
        await cancel_and_wait(self._partition_tasks)
        owned, self.owned = self.owned, {}
        with suppress(TimeoutError):
            await asyncio.wait_for(self._commit(owned), 2 * COMMIT_TIMEOUT_S)

    async def drain(self) -> None:
        """Returns when the books have applied what their journals hold now."""
        ends = {key: (await self._archive(key).bounds())[1] for key in self._assigned}
        # Polls, since an event would cost every fetch. A rebalance may bring more partitions.
        while not self.is_caught_up or any(  # noqa: ASYNC110
            key in self._assigned
            and (key not in self.owned or self.owned[key].partition.next_offset < end)
            for key, end in ends.items()
        ):
            await asyncio.sleep(0.02)

    async def save_last(self, owned: list[Owned]) -> None:
        """After `hand_back`."""
        for each in owned:
            await each.stored.save(self._context.outbox.flush)

    async def _look_after(self, key: TopicPartition) -> None:
        if key.partition >= self._context.partition_counts[JOURNAL]:
            raise Failure(f"{key.topic} has gained partitions; the count cannot change")
        owned = await persistently(lambda: self._open(key), "restoring a partition")
        stored, start = owned.stored, owned.partition.next_offset
        self.owned[key] = owned
        self._context.group.read_from(key, start)
        log.info("took over", extra={"partition": key.partition, "offset": start, "end": owned.end})
        while True:
            await asyncio.sleep(0.1)
            if stored.is_due(len(self._assigned)):
                async with self._saving:
                    await persistently(
                        lambda: stored.save(self._context.outbox.flush), "saving a snapshot"
                    )

    async def _read_after_lulls(self) -> None:
        """Another worker may have written meanwhile, such as a frozen sequencer that woke."""
        while True:
            await asyncio.sleep(PAUSED_FOR_S / 2)
            for key, owned in self.owned.items():
                if time.monotonic() - owned.own_frame_at > PAUSED_FOR_S:
                    self._read_again(key, owned)

    async def _open(self, key: TopicPartition) -> Owned:
        archive = self._archive(key)
        first, end = await archive.bounds()
        stored = self._stored.get(key)
        if stored and stored.partition.next_offset > end:
            raise Failure(
                f"journal partition {key.partition} ends at offset {end}, though it was applied up "
                f"to {stored.partition.next_offset}: the journal was deleted or cut short"
            )
        if stored is None or stored.partition.next_offset < first:
            partition, latest = await restore(archive)
            stored = self._stored[key] = StoredPartition(partition, archive, latest, self._settings)
        if stored.latest is None:
            await stored.save()
        commit = (await self._context.cluster.committed([key])).get(key)
        return Owned(stored, commit.offset if commit else 0, end)

    async def read_marks(self) -> list[Watermarks]:
        """Of every partition, whoever owns it."""
        journal = self._context.settings.topic(JOURNAL)
        numbers = range(self._context.partition_counts[JOURNAL])
        return [await final_marks(self._archive(TopicPartition(journal, each))) for each in numbers]

    def _archive(self, key: TopicPartition) -> KafkaArchive:
        return KafkaArchive(self._context.settings, self._catalogue, key.partition)

    async def _commit(self, owned: dict[TopicPartition, Owned]) -> None:
        # 1. Note how far each book is. 2. Wait for its outputs. 3. Only then record them as sent.
        offsets = {
            key: each.partition.next_offset
            for key, each in owned.items()
            if each.partition.next_offset > each.published_to
        }
        if offsets:
            await self._context.outbox.flush()
            if await self._context.group.commit(offsets):
                for key, offset in offsets.items():
                    owned[key].published_to = offset
