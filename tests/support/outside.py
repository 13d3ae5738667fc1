"""Other people's programs on the cluster. They use confluent-kafka, which the product does not."""

import json
from contextlib import closing, suppress

import confluent_kafka as ck
from confluent_kafka import admin

from tests.support.process import wait_until

TOPICS = dict.fromkeys(("trade", "order", "amend", "cancel", "matched_trade"), "trades") | {
    "price": "prices"
}
TIMEOUT_S = 30


def done(futures):
    return [each.result(TIMEOUT_S) for each in futures.values()]


class Outside:
    def __init__(self, settings):
        self.settings = settings
        self._config = {"bootstrap.servers": settings.broker, "log_level": 0}
        self.admin = admin.AdminClient(self._config)

    def producer(self, **config):
        options = {key.replace("_", "."): value for key, value in config.items()}
        return ck.Producer(self._config | {"allow.auto.create.topics": False} | options)

    def send(self, messages, producer=None, topic=None, **options):
        """Each is acknowledged before the topic changes. Bytes need a `topic`."""
        producer, faults, previous = self.producer() if producer is None else producer, [], None
        for message in messages:
            name = self.settings.topic(topic or TOPICS.get(message["type"], "parameters"))
            if name != previous:
                producer.flush(TIMEOUT_S)
                producer.list_topics(previous := name, TIMEOUT_S)  # Or it may wait a second.
            raw = json.dumps(message).encode() if isinstance(message, dict) else message
            producer.produce(
                name, raw, on_delivery=lambda fault, _: faults.append(fault), **options
            )
        assert (producer.flush(TIMEOUT_S), any(faults)) == (0, False), faults

    def open_transaction(self, messages):
        """Gives the producer, to commit or abort it."""
        producer = self.producer(transactional_id=self.settings.prefix)
        producer.init_transactions(TIMEOUT_S)
        producer.begin_transaction()
        self.send(messages, producer)
        return producer

    def topic_id(self, name):
        with suppress(ck.KafkaException):
            wanted = ck.TopicCollection([self.settings.topic(name)])
            return str(done(self.admin.describe_topics(wanted))[0].topic_id)

    def delete_topic(self, name):
        done(self.admin.delete_topics([self.settings.topic(name)]))
        wait_until(lambda: not self.topic_id(name), f"{name} to go")

    def create_topic(self, name, partitions=1, **config):
        config = {key.replace("_", "."): str(value) for key, value in config.items()}
        topic = admin.NewTopic(self.settings.topic(name), partitions, config=config)
        done(self.admin.create_topics([topic]))
        wait_until(lambda: self.topic_id(name), f"{name} to appear")

    def recreate(self, name):
        self.delete_topic(name)
        self.create_topic(name)

    def add_partitions(self, name, total):
        topic = self.settings.topic(name)
        done(self.admin.create_partitions([admin.NewPartitions(topic, total)]))
        wait_until(
            lambda: len(self.admin.list_topics(topic, TIMEOUT_S).topics[topic].partitions) == total,
            "the new partitions",
        )

    def configure(self, name, key, value):
        entry = admin.ConfigEntry(key, value, incremental_operation=admin.AlterConfigOpType.SET)
        resource = admin.ConfigResource(
            "topic", self.settings.topic(name), incremental_configs=[entry]
        )
        done(self.admin.incremental_alter_configs([resource]))

    def delete_records(self, name):
        """All that its first partition has, as retention would."""
        everything = ck.TopicPartition(self.settings.topic(name), 0, ck.OFFSET_END)
        return done(self.admin.delete_records([everything]))[0].low_watermark

    def expire_offsets(self):
        done(self.admin.delete_consumer_groups([self.settings.prefix]))

    def move_group(self, offsets):
        """As kafka-consumer-groups.sh does, by (topic, partition). It waits for members to go."""
        places = [
            ck.TopicPartition(self.settings.topic(name), number, offset)
            for (name, number), offset in offsets.items()
        ]

        def moved():
            request = ck.ConsumerGroupTopicPartitions(self.settings.prefix, places)
            with suppress(ck.KafkaException):
                (result,) = done(self.admin.alter_consumer_group_offsets([request]))
                return not any(each.error for each in result.topic_partitions)

        wait_until(moved, "the group to be empty")

    def committed(self):
        request = ck.ConsumerGroupTopicPartitions(self.settings.prefix)
        (result,) = done(self.admin.list_consumer_group_offsets([request]))
        prefix = self.settings.topic("")
        return {
            (each.topic.removeprefix(prefix), each.partition): each.offset
            for each in result.topic_partitions
        }

    def records(self, name):
        topic = self.settings.topic(name)
        config = self._config | {"group.id": "outside", "enable.partition.eof": True}
        with closing(ck.Consumer(config | {"enable.auto.commit": False})) as consumer:
            numbers = consumer.list_topics(topic, TIMEOUT_S).topics[topic].partitions
            consumer.assign([ck.TopicPartition(topic, n, ck.OFFSET_BEGINNING) for n in numbers])
            found, unfinished = [], set(numbers)
            while unfinished:
                if (record := consumer.poll(TIMEOUT_S)).error():
                    unfinished.discard(record.partition())
                else:
                    found.append(record)
            return found

    def set_rights(self, user, rights, permission="ALLOW"):
        """Takes (topic, operation); the topic None stands for the consumer group."""
        done(self.admin.create_acls(self._acls(admin.AclBinding, user, rights, permission)))

    def remove_rights(self, user, rights, permission="ALLOW"):
        done(self.admin.delete_acls(self._acls(admin.AclBindingFilter, user, rights, permission)))

    def _acls(self, kind, user, rights, permission):
        return [
            kind(
                "TOPIC" if name else "GROUP",
                self.settings.topic(name) if name else self.settings.prefix,
                "LITERAL",
                f"User:{user}",
                "*",
                operation.replace("Configs", "_Configs").upper(),
                permission,
            )
            for name, operation in rights
        ]
