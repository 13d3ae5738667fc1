"""Makes the topics ready for a worker, or says why it must not start on them."""

from dataclasses import replace

from aiokafka import TopicPartition

from streams.kafka import clients, set_up
from streams.kafka.cluster import open_cluster
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import CATALOGUE, JOURNAL, RIGHTS, SNAPSHOTS, create_missing
from streams.process.failures import Failure

_PARTITIONS_KEY = b"journal-partitions"
_ID_KEY = b"journal-id"


async def prepare(settings: KafkaSettings) -> dict[str, int]:
    """Returns each topic's partition count."""
    journal = settings.topic(JOURNAL)
    async with open_cluster(settings) as cluster:

        async def require_sound() -> None:
            if faults := await set_up.faults(cluster, settings):
                raise Failure("; ".join(faults))

        await clients.persistently(require_sound, "checking the topics")
        count = (await create_missing(settings, (JOURNAL, CATALOGUE)))[JOURNAL]
        described = await clients.persistently(lambda: cluster.topics([journal]), "finding topics")
        await _check_journal(settings, count, described[journal].id)
        counts = await create_missing(replace(settings, partitions=count), tuple(RIGHTS))
        # A new topic takes what it was not given from the broker's defaults.
        await clients.persistently(require_sound, "checking the topics")
    if counts[SNAPSHOTS] < count:
        raise Failure(
            f"{settings.topic(SNAPSHOTS)} has fewer partitions than the journal: give it {count}"
        )
    return counts


async def journal_partition_count(settings: KafkaSettings) -> int:
    journal = settings.topic(JOURNAL)
    async with open_cluster(settings) as cluster:
        topic = (await cluster.topics([journal]))[journal]
    if not topic.id:
        raise Failure(f"there is no topic {journal} at {settings.broker} that this user may see")
    return len(topic.leaders)


async def _check_journal(settings: KafkaSettings, partition_count: int, topic_id: str) -> None:
    """That it is the journal which the snapshots belong to, with participants spread as before."""
    journal, catalogue = settings.topic(JOURNAL), TopicPartition(settings.topic(CATALOGUE), 0)
    async with clients.reader(settings) as reader:
        recorded = {each.key: each.value async for each in clients.read_range(reader, catalogue)}
    facts = {_PARTITIONS_KEY: b"%d" % partition_count, _ID_KEY: topic_id.encode()}
    for expected in (int(recorded.get(_PARTITIONS_KEY, partition_count)), settings.partitions):
        if expected not in (None, partition_count):
            raise Failure(
                f"{journal} has {partition_count} partitions where {expected} are expected; the "
                "count cannot change once a journal exists"
            )
    if topic_id and recorded.get(_ID_KEY, facts[_ID_KEY]) != facts[_ID_KEY]:
        raise Failure(
            f"{journal} was deleted and made anew, so the book is not whole: use `limitwatch "
            "restore` on a backup"
        )
    if missing := {key: value for key, value in facts.items() if value and key not in recorded}:
        async with clients.producer(settings) as producer:
            for key, value in missing.items():
                await producer.send_and_wait(catalogue.topic, value, key, 0)
