"""The real merge, sequencer, books and snapshots, on logs in memory and a schedule from a seed.

Each process can die between any two steps. What it had queued is then lost, or delivered late,
as a frozen worker's is.
"""

import random
from collections import Counter, deque

import msgspec

from calc.book.rules import RULES_VERSION
from schemas.decoding import decode
from streams.journal.archive import Archive, SnapshotInfo, restore
from streams.journal.frames import Entry, decode_frame, encode_frame
from streams.journal.merge import Arrival, Merge, Source
from streams.journal.sequencer import Sequencer
from streams.journal.settings import JournalSettings
from streams.journal.steps import RELAY_SOURCE, encode_step
from streams.journal.stored_partition import StoredPartition
from tests.support.messages import encode

SOURCES = ("parameters/0", "prices/0", "trades/0", RELAY_SOURCE)
TOPIC_IDS = {source.partition("/")[0]: "id" for source in SOURCES}
# While faults go on, there need never be a moment when every process is idle.
FAULTS_END_MS = 300_000


class MemoryArchive(Archive):
    def __init__(self, number=0):
        self.number = number
        self.journal = []
        self.first = 0
        self.stored = {}

    async def bounds(self):
        return self.first, len(self.journal)

    async def records(self, start):
        for offset in range(max(start, self.first), len(self.journal)):
            yield offset, self.journal[offset]

    def frame(self, offset):
        return decode_frame(self.journal[offset], self.number, offset)

    async def snapshots(self):
        return sorted(self.stored)

    async def load(self, snapshot):
        return self.stored[snapshot]

    async def save(self, offset, snapshot):
        latest = max((each.time_ms for each in self.stored), default=0)
        info = SnapshotInfo(offset, latest + 1, RULES_VERSION, f"{offset}-{latest}")
        self.stored[info] = snapshot
        return info

    async def discard(self, snapshots, journal_before):
        for each in snapshots:
            del self.stored[each]
        self.first = max(self.first, journal_before)


def ordered_inputs(messages, in_order=True):
    """The input topics as `send` leaves them, or with matched trades free to overlap."""
    logs, previous = {source: [] for source in SOURCES}, None
    for number, raw in enumerate(map(encode, messages)):
        source = f"{decode(raw).topic}/0"
        after = previous if previous and previous[0] != source else None
        previous = source, len(logs[source])
        logs[source].append(Arrival(Entry(*previous, number // 3, raw), after, in_order))
    return logs


class SequencerProcess:
    def __init__(self, cluster):
        self.cluster = cluster
        starts, logs = cluster.committed_input, cluster.inputs
        self.merge = Merge({name: Source(starts[name], len(logs[name])) for name in logs})
        self.sequencer = Sequencer(len(cluster.archives), topic_ids=TOPIC_IDS)
        self.unsent, self.unrelayed = deque(), deque()

    def fetch(self):
        name = self.cluster.random.choice(list(self.merge.sources))
        source, log = self.merge.sources[name], self.cluster.inputs[name]
        fetched = log[source.position : source.position + self.cluster.random.randint(1, 12)]
        source.queue += fetched
        source.position += len(fetched)
        source.end = len(log)
        self.unrelayed += self.sequencer.pending_matches.take_timeouts(self.cluster.now_ms)
        self.sequencer.draw_from(self.merge)
        self.unsent += self.sequencer.take_frames(self.cluster.now_ms)

    def deliver(self):
        if self.unrelayed:
            self.cluster.relay(self.unrelayed.popleft())
        elif self.unsent:
            partition, frame = self.unsent.popleft()
            copies = 2 if self.cluster.fault("frame written twice", 0.03) else 1
            self.cluster.archives[partition].journal += [encode_frame(frame)] * copies

    def commit(self):
        offsets = {name: source.next_offset for name, source in self.merge.sources.items()}
        offsets |= self.sequencer.first_held_offsets()
        while self.unsent or self.unrelayed:
            self.deliver()
        self.cluster.committed_input = offsets

    @property
    def is_idle(self):
        sources, logs = self.merge.sources, self.cluster.inputs
        has_read_all = all(sources[name].next_offset == len(logs[name]) for name in logs)
        has_sent_all = not (self.unsent or self.unrelayed)
        return has_read_all and has_sent_all and self.sequencer.next_due_ms() is None


class BookProcess:
    def __init__(self, cluster, archive, partition, latest):
        self.cluster = cluster
        self.archive = archive
        self.stored = StoredPartition(partition, archive, latest, JournalSettings(retention_days=0))
        self.published_to = cluster.committed_journal[archive.number]
        self.unsent = deque()

    @property
    def offset(self):
        return self.stored.partition.next_offset

    def apply(self):
        if (offset := self.offset) < len(self.archive.journal):
            applied = self.stored.apply(offset, self.archive.frame(offset))
            if offset >= self.published_to:
                self.unsent += map(msgspec.json.encode, applied.outputs)
                self.unsent += applied.steps

    def deliver(self):
        if self.unsent:
            record = self.unsent.popleft()
            (self.cluster.outputs.append if isinstance(record, bytes) else self.cluster.relay)(
                record
            )

    async def flush(self):
        while self.unsent:
            self.deliver()

    async def commit(self):
        await self.flush()
        self.published_to = max(self.published_to, self.offset)
        self.cluster.committed_journal[self.archive.number] = self.published_to

    @property
    def is_idle(self):
        return self.offset == len(self.archive.journal) and not self.unsent


class Cluster:
    def __init__(self, messages, partition_count, seed, faulty, in_order=True):
        self.random = random.Random(seed)
        self.faulty = faulty
        self.faults = Counter()
        self.now_ms = 0
        self.inputs = ordered_inputs(messages, in_order)
        self.in_order = in_order
        self.stalled_until_ms = [0] * partition_count
        self.archives = [MemoryArchive(number) for number in range(partition_count)]
        self.committed_input = dict.fromkeys(self.inputs, 0)
        self.committed_journal = [0] * partition_count
        self.outputs = []
        self.frozen = []
        self.sequencer = SequencerProcess(self)
        self.books = []

    def fault(self, name, probability):
        if name.endswith("died") and self.faults[name] < 3:
            probability *= 3  # So that even a short run has several deaths.
        happens = self.faulty and self.now_ms < FAULTS_END_MS and self.random.random() < probability
        self.faults[name] += happens
        return happens

    def relay(self, step):
        log = self.inputs[RELAY_SOURCE]
        log.append(Arrival(Entry(RELAY_SOURCE, len(log), self.now_ms, encode_step(step))))

    async def run(self):
        self.books = [await self._start_book(archive) for archive in self.archives]
        while self.frozen or not all(each.is_idle for each in [self.sequencer, *self.books]):
            assert self.now_ms < 600_000, "the cluster makes no progress"
            self.now_ms += self.random.randint(0, 20)
            self._step_sequencer()
            await self._step_book(self.random.randrange(len(self.books)))
            if self.frozen and self.random.random() < 0.2:
                self.frozen[0].deliver()
                self.frozen = [each for each in self.frozen if each.unsent]
        return self

    def _step_sequencer(self):
        process = self.sequencer
        self.random.choices([process.fetch, process.deliver, process.commit], [8, 12, 1])[0]()
        if self.fault("sequencer died", 0.012 if self.in_order else 0.002):
            self._bury(process)
            self.sequencer = SequencerProcess(self)

    async def _step_book(self, number):
        if not self.in_order and self.fault("book stalled", 0.008):
            self.stalled_until_ms[number] = self.now_ms + self.random.randint(4_500, 20_000)
        if self.now_ms < self.stalled_until_ms[number]:
            return
        process, roll = self.books[number], self.random.random()
        for _ in range(self.random.randint(1, 6)):
            self.random.choice([process.apply, process.deliver])()
        if roll < 0.05:
            await process.commit()
        elif roll < 0.09:
            await process.stored.save(process.flush)
        if self.fault("book died", 0.02 if self.in_order else 0.007):
            stored = process.archive.stored
            if len(stored) > 1 and self.fault("snapshot damaged", 0.2):
                stored[max(stored)] = stored[max(stored)][:-1]
            self._bury(process)
            self.books[number] = await self._start_book(process.archive)

    def _bury(self, process):
        if process.unsent and self.fault("frozen worker resumed", 0.5):
            self.frozen.append(process)

    async def _start_book(self, archive):
        return BookProcess(self, archive, *await restore(archive))
