"""Finds the topic settings and missing rights that would lose a book, or stop one, later on."""

from collections.abc import Iterator

from streams.kafka.cluster import Cluster
from streams.kafka.metadata import Topic
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import (
    CATALOGUE,
    COMPACTED,
    JOURNAL,
    RIGHTS,
    SNAPSHOTS,
    largest_batch_bytes,
)

_HOLD_THE_BOOKS = (JOURNAL, SNAPSHOTS, CATALOGUE)


async def faults(cluster: Cluster, settings: KafkaSettings) -> list[str]:
    """Each names its topic and the cure. A topic that does not exist has none."""
    names = {settings.topic(name): name for name in RIGHTS}
    topics = await cluster.topics(names, with_rights=True)
    found = [
        fault for full, name in names.items() for fault in missing_rights(full, name, topics[full])
    ]
    visible = [name for name, each in topics.items() if each.id]
    readable = [name for name in visible if "DescribeConfigs" not in topics[name].denied]
    for full, configuration in (await cluster.configurations(readable)).items():
        found += (f"{full} {each}" for each in _bad_settings(names[full], configuration))
    return found


def missing_rights(full_name: str, name: str, topic: Topic) -> Iterator[str]:
    if missing := [each for each in RIGHTS[name] if each in topic.denied]:
        yield f"{full_name} is not open to this user: allow it {', '.join(missing)}"


def _bad_settings(name: str, configuration: dict[str, str]) -> Iterator[str]:
    policy = configuration["cleanup.policy"]
    if "compact" in policy and name not in COMPACTED:
        yield "is compacted, which drops records that are still needed: set cleanup.policy=delete"
    if "delete" in policy and name in _HOLD_THE_BOOKS:
        for key in ("retention.ms", "retention.bytes"):
            if int(configuration[key]) >= 0:
                cure = "cleanup.policy=compact" if name in COMPACTED else f"{key}=-1"
                yield (
                    f"has {key}={configuration[key]}, and the book is gone when its records "
                    f"expire: set {cure}"
                )
    if (allowed := int(configuration["max.message.bytes"])) < (needed := largest_batch_bytes(name)):
        yield f"has max.message.bytes={allowed}, which is too small: set it to {needed} or more"
