"""What the parts of one worker share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from streams.journal.steps import RELAY, Step, encode_step
from streams.kafka.cluster import Cluster
from streams.kafka.group import Group
from streams.kafka.outbox import Outbox
from streams.kafka.settings import KafkaSettings
from streams.process.lifetime import Lifetime


@dataclass(frozen=True)
class Context:
    settings: KafkaSettings
    partition_counts: dict[str, int]
    cluster: Cluster
    outbox: Outbox
    lifetime: Lifetime
    find_group: Callable[[], Group]
    """The group exists only once Faust has started its consumer."""

    @property
    def group(self) -> Group:
        return self.find_group()

    def relay(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self.outbox.put((self.settings.topic(RELAY), 0), (None, encode_step(step), []))
