"""The Kafka cluster, and what it says about itself."""

from contextlib import suppress

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.chaos.patience import await_that
from tests.support.kafka import Broker

ASK_TIMEOUT_S = 2
FIRST_START_TIMEOUT_S = 600  # Kafka may have to be fetched.


def client_config(address):
    """A client that is slow to find a new leader would add its own delay to every wait."""
    return {
        "bootstrap.servers": address,
        "topic.metadata.refresh.interval.ms": 1_000,
        "metadata.max.age.ms": 900_000,
        "reconnect.backoff.max.ms": 500,
        "log_level": 2,  # Lost connections are expected.
    }


class Brokers:
    def __init__(self, folder, count):
        self.nodes = Broker.cluster(folder, count)
        self.address = ",".join(each.address for each in self.nodes.values())

    def start(self):
        for node in self.nodes.values():
            node.launch()
        await_that(self._is_in_sync, "Kafka to start", FIRST_START_TIMEOUT_S)

    def bring_back(self, number):
        self.nodes[number].launch()
        await_that(self._is_in_sync, f"broker {number} to be back in sync")

    def await_replaced(self, number):
        def is_replaced():
            metadata = self._metadata()
            return metadata and all(
                each.leader in self.nodes.keys() - {number} for each in _partitions(metadata)
            )

        await_that(is_replaced, f"other brokers to lead in place of broker {number}")

    def leader(self, topic, partition):
        def find():
            metadata = self._metadata()
            found = metadata and metadata.topics[topic].partitions[partition].leader
            return found in self.nodes and found

        return await_that(find, f"the leader of {topic}/{partition}")

    def coordinator(self, group):
        def find():
            with suppress(KafkaException):
                admin = self._admin()
                asked = admin.describe_consumer_groups([group], request_timeout=ASK_TIMEOUT_S)
                return asked[group].result().coordinator.id

        return await_that(find, "the group's coordinator")

    def close(self):
        for node in self.nodes.values():
            node.kill()

    def _is_in_sync(self):
        """Whether every node has every partition, those of Kafka's own topics too."""
        for node in self.nodes.values():
            node.assert_running()
        metadata, everyone = self._metadata(), set(self.nodes)
        return (
            metadata
            and set(metadata.brokers) == everyone
            and all(set(each.isrs) == everyone for each in _partitions(metadata))
        )

    def _metadata(self):
        with suppress(KafkaException):
            return self._admin().list_topics(timeout=ASK_TIMEOUT_S)

    def _admin(self):
        """A new one each time, so that no answer comes from a cache."""
        running = ",".join(each.address for each in self.nodes.values() if each.process)
        return AdminClient(client_config(running))


def _partitions(metadata):
    return [each for topic in metadata.topics.values() for each in topic.partitions.values()]
