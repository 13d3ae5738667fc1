"""The topics, their configuration, and what a worker must be allowed to do with each."""

import asyncio
from collections.abc import Mapping

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    NoError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)

from streams.journal.steps import RELAY
from streams.kafka import clients
from streams.kafka.cluster import Cluster
from streams.kafka.settings import KafkaSettings
from streams.process.failures import Failure

INPUTS = ("parameters", "prices", "trades")
OUTPUTS = ("decisions", "notifications", "utilisation", "day-ends", "errors")
JOURNAL = "journal"
SNAPSHOTS = "snapshots"
CATALOGUE = "catalogue"
EXCHANGE = "exchange"

DEFAULT_PARTITIONS = 4

SEQUENCED = (*INPUTS, RELAY)
COMPACTED = ("utilisation", SNAPSHOTS, CATALOGUE)
RIGHTS = {
    # Workers write the input that comes by HTTP, and read back the events that they stream.
    **dict.fromkeys(
        (*SEQUENCED, "notifications", *COMPACTED, EXCHANGE), ("Read", "Write", "DescribeConfigs")
    ),
    **dict.fromkeys(("decisions", "day-ends", "errors"), ("Write", "DescribeConfigs")),
    JOURNAL: ("Read", "Write", "Delete", "DescribeConfigs"),
}

_KEPT_A_WEEK = {"cleanup.policy": "delete", "retention.ms": 7 * 86_400_000}
# Only closed segments are compacted or freed, so they are closed often.
_SMALL_SEGMENTS = {"segment.ms": 600_000, "segment.bytes": 128 * 1024 * 1024}
_COMPACTED = {"cleanup.policy": "compact", **_SMALL_SEGMENTS}
_NEVER_EXPIRES = {"cleanup.policy": "delete", "retention.ms": -1, "retention.bytes": -1}
_CONFIGURATIONS: dict[str, Mapping[str, object]] = {
    **dict.fromkeys((*INPUTS, *OUTPUTS, RELAY), _KEPT_A_WEEK),
    **dict.fromkeys(COMPACTED, _COMPACTED),
    "day-ends": _NEVER_EXPIRES,
    # The workers trim the journal themselves: Kafka cannot know what the snapshots still need.
    JOURNAL: _NEVER_EXPIRES | _SMALL_SEGMENTS,
    EXCHANGE: {
        "cleanup.policy": "delete",
        "retention.ms": 600_000,
        "max.message.bytes": clients.MAX_RECORD_BYTES,
        **_SMALL_SEGMENTS,
    },
}
_PARTITIONED = (JOURNAL, SNAPSHOTS, "decisions", "notifications", "utilisation")


def largest_batch_bytes(name: str) -> int:
    return clients.MAX_RECORD_BYTES if name == EXCHANGE else clients.BATCH_BYTES


async def create_missing(settings: KafkaSettings, wanted: tuple[str, ...]) -> dict[str, int]:
    """Returns each topic's partition count."""
    names = {settings.topic(name): name for name in wanted}
    async with clients.admin_client(settings) as admin:
        cluster, is_asked = Cluster(admin, settings.prefix), False
        for _ in range(100):
            topics = await cluster.topics(names)
            if not (missing := [full for full, each in topics.items() if not each.leaders]):
                return {name: len(topics[full].leaders) for full, name in names.items()}
            if is_asked:
                await asyncio.sleep(0.1)
            else:
                await _create(admin, settings, [names[full] for full in missing])
                is_asked = True
    raise Failure(f"Kafka does not show these topics: {', '.join(missing)}")


async def _create(admin: AIOKafkaAdminClient, settings: KafkaSettings, names: list[str]) -> None:
    brokers = len((await admin.describe_cluster())["brokers"])
    replication = settings.replication or min(3, brokers)
    common = {"min.insync.replicas": replication // 2 + 1 if replication > 2 else 1}
    response = await admin.create_topics(
        [
            NewTopic(
                settings.topic(name),
                (settings.partitions or DEFAULT_PARTITIONS) if name in _PARTITIONED else 1,
                replication,
                topic_configs={
                    key: str(value) for key, value in {**common, **_CONFIGURATIONS[name]}.items()
                },
            )
            for name in names
        ]
    )
    for topic, code, *detail in response.topic_errors:
        if for_code(code) is TopicAuthorizationFailedError:
            raise Failure(f"cannot create {topic}: make it yourself, or allow this user Create")
        if for_code(code) not in (NoError, TopicAlreadyExistsError):
            raise Failure(
                f"cannot create {topic}: {''.join(filter(None, detail)) or for_code(code)}"
            )
