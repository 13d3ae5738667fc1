"""Works out where the sequencer goes on reading, and refuses to go on past lost input."""

import logging
from collections.abc import Awaitable, Callable

from aiokafka import TopicPartition
from aiokafka.errors import StaleMetadata
from msgspec import Struct

from streams.journal.watermarks import Watermarks
from streams.kafka.cluster import Cluster, partitions_of
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import SEQUENCED
from streams.process.failures import Failure

log = logging.getLogger(__name__)


class Start(Struct, frozen=True):
    source: str
    topic_id: str
    first: int
    committed: int | None
    """Only if it was committed for this topic, and not for an earlier one of the same name."""
    end: int

    @property
    def offset(self) -> int:
        return self.first if self.committed is None else max(self.committed, self.first)


Starts = dict[TopicPartition, Start]


async def find_starts(cluster: Cluster, settings: KafkaSettings) -> Starts:
    """Of every partition that the sequencer's topics have now."""
    topics = await cluster.topics(map(settings.topic, SEQUENCED))
    partitions = partitions_of(topics)
    commits = await cluster.committed(partitions)
    firsts, ends = await cluster.firsts(partitions), await cluster.ends(partitions)
    if any(each.id != topics[name].id for name, each in (await cluster.topics(topics)).items()):
        raise StaleMetadata("an input topic has just been made anew")
    starts = {}
    for each in partitions:
        topic_id, commit = topics[each.topic].id, commits.get(each)
        # Workers commit with the topic's id. An operator's tools give none.
        is_ours = commit is not None and (
            commit.metadata == topic_id if commit.metadata else commit.offset <= ends[each]
        )
        source = f"{each.topic.removeprefix(settings.topic(''))}/{each.partition}"
        committed = commit.offset if commit and is_ours else None
        starts[each] = Start(source, topic_id, firsts[each], committed, ends[each])
    return starts


def topic_ids(starts: Starts) -> dict[str, str]:
    return {each.source.partition("/")[0]: each.topic_id for each in starts.values()}


async def require_nothing_lost(
    starts: Starts, group: str, read_marks: Callable[[], Awaitable[list[Watermarks]]]
) -> None:
    """Kafka forgets a group's offsets after a week without workers. The books never do."""
    is_unsure = any(each.committed is None and each.first for each in starts.values())
    marks = await read_marks() if is_unsure else []
    is_new_book = not any(each.by_source for each in marks)
    for (topic, number), start in starts.items():
        if (read_to := start.committed) is None:
            if is_new_book:
                log.info("reading from the start", extra={"topic": topic, "offset": start.first})
                continue
            last = (each.last_offset(start.source, topic_ids(starts)) for each in marks)
            read_to = max((each + 1 for each in last if each is not None), default=0)
        if read_to < start.first:
            raise Failure(
                f"{topic} partition {number} has deleted offsets {read_to} to {start.first - 1} "
                f"before they were read; to go on without them, move the group {group} to offset "
                f"{start.first}"
            )
        if read_to > start.end:
            raise Failure(
                f"{topic} partition {number} ends at offset {start.end}, though it was read up to "
                f"{read_to}: Kafka has lost records, and new ones would be taken for repeats. "
                "Delete the topic, make it anew, and send again what got no answer"
            )
