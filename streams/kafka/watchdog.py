"""Proves from outside that input is being decided, by whichever workers have it.

The sequencer commits an input only once the journal has it, and a book commits a journal record
only once its outputs are in Kafka. So the input that existed at some moment has been answered when
the group's offsets have passed first the input's ends of that moment, and then the journal's.
Nothing here relies on the consumer or on an agent, so it sees them stop for any cause.
"""

import asyncio
import logging
import time

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from msgspec import Struct

from streams.kafka import set_up
from streams.kafka.cluster import Cluster, Offsets, partitions_of
from streams.kafka.metadata import Topic
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import JOURNAL, RIGHTS, SEQUENCED
from streams.process.failures import Failure
from streams.service.interface import STALL_S

log = logging.getLogger(__name__)

LOOK_INTERVAL_S = 1.0
FIRST_LOOKS_INTERVAL_S = 0.1
SET_UP_INTERVAL_S = 10
MAX_CHECKPOINTS = 600


class Checkpoint(Struct):
    time: float
    inputs: Offsets
    journal: Offsets | None = None
    """Its ends, once the sequencer has passed `inputs`."""


class Progress:
    """The reasoning, without the I/O."""

    def __init__(self, now: float) -> None:
        self.decided_up_to = now
        """All input from before this moment has been answered, once `is_proven`."""
        self.is_proven = False
        self._checkpoints: list[Checkpoint] = []

    def note(self, now: float, committed: Offsets, inputs: Offsets, journal: Offsets) -> None:
        """The ends must have been read after `now`, and after the committed offsets."""
        checkpoints = self._checkpoints
        del checkpoints[MAX_CHECKPOINTS:]
        checkpoints.append(Checkpoint(now, inputs))
        for each in checkpoints:
            if each.journal is None and not _short_of(each.inputs, committed):
                each.journal = journal
        while checkpoints and not self.waiting_for(committed):
            self.decided_up_to, self.is_proven = checkpoints.pop(0).time, True

    def waiting_for(self, committed: Offsets) -> list[TopicPartition]:
        """What the oldest unanswered input still has to be read from."""
        if not self._checkpoints:
            return []
        oldest = self._checkpoints[0]
        return _short_of(oldest.inputs if oldest.journal is None else oldest.journal, committed)

    def forget_ends(self) -> None:
        self._checkpoints.clear()


class Watchdog:
    def __init__(self, settings: KafkaSettings, cluster: Cluster) -> None:
        self._settings = settings
        self._cluster = cluster
        self._names = {settings.topic(name): name for name in RIGHTS}
        self._progress = Progress(time.monotonic())
        self._topics: dict[str, Topic] = {}
        self._cause = "Kafka has not answered"
        self.ends: Offsets = {}
        self.set_up_faults: list[str] = []

    @property
    def undecided_s(self) -> float:
        return time.monotonic() - self._progress.decided_up_to

    @property
    def stall(self) -> str | None:
        return self._cause if self.undecided_s > STALL_S else None

    @property
    def is_deciding(self) -> bool:
        """Not before the first proof, or a worker that crashes soon after each start would pass."""
        return self._progress.is_proven and self.stall is None

    async def watch_progress(self) -> None:
        logged = None
        while True:
            try:
                self._cause = await self._look()
            except KafkaError as error:
                self._cause = f"Kafka does not answer as it should: {error}"
            if self.stall != logged:
                if logged := self.stall:
                    log.error("input is not being decided", extra={"cause": logged})
                else:
                    log.info("input is being decided again")
            is_starting = not (self._progress.is_proven or self.stall)
            await asyncio.sleep(FIRST_LOOKS_INTERVAL_S if is_starting else LOOK_INTERVAL_S)

    async def watch_set_up(self) -> None:
        """Stopping would mend nothing, and this worker may hold the only whole book."""
        while True:
            await asyncio.sleep(SET_UP_INTERVAL_S)
            try:
                faults = await set_up.faults(self._cluster, self._settings)
            except KafkaError:
                continue  # The other watch reports an outage.
            for each in set(faults) - set(self.set_up_faults):
                log.error("the set-up of Kafka must be mended", extra={"cause": each})
            self.set_up_faults = faults

    async def _look(self) -> str:
        """Returns the likeliest cause, should input turn out to be stalled."""
        cluster, now = self._cluster, time.monotonic()
        topics = await cluster.topics(self._names, with_rights=True)
        self._notice_new_topics(topics)
        for full, topic in topics.items():
            if {"Read", "Write"} & topic.denied & set(RIGHTS[self._names[full]]):
                return next(set_up.missing_rights(full, self._names[full], topic))
            if not topic.id:
                return f"{full} does not exist"
        inputs, journal = (
            partitions_of({full: topics[full] for full in map(self._settings.topic, names)})
            for names in (SEQUENCED, [JOURNAL])
        )
        commits = await cluster.committed([*inputs, *journal])
        committed = {key: each.offset for key, each in commits.items()}
        ends = self.ends = await cluster.ends([*inputs, *journal])
        self._progress.note(
            now, committed, {key: ends[key] for key in inputs}, {key: ends[key] for key in journal}
        )
        waiting = self._progress.waiting_for(committed)
        if self.undecided_s > STALL_S / 2:
            for key, offset in (await cluster.readable_ends(inputs)).items():
                if committed.get(key, 0) <= offset < ends[key] and key in waiting:
                    return f"a transaction is open on {_name(key)}, from offset {offset}"
        if not waiting:
            return "Kafka has not answered"
        return f"{', '.join(map(_name, waiting[:4]))}: the workers are behind, or not reading"

    def _notice_new_topics(self, topics: dict[str, Topic]) -> None:
        for full, topic in topics.items():
            if not topic.id:
                continue
            known, self._topics[full] = self._topics.get(full, topic), topic
            if topic.id != known.id:
                if self._names[full] == JOURNAL:
                    raise Failure(f"{full} was deleted and made anew: restore from a backup")
                log.warning("a topic was deleted and made anew", extra={"topic": full})
                self._progress.forget_ends()


def _short_of(ends: Offsets, committed: Offsets) -> list[TopicPartition]:
    return [key for key, end in ends.items() if committed.get(key, 0) < end]


def _name(key: TopicPartition) -> str:
    return f"{key.topic} partition {key.partition}"
