"""A real Apache Kafka node, and a plain client's view of one deployment on it."""

import asyncio
import json
import os
import signal
import subprocess
import uuid
from contextlib import suppress
from dataclasses import replace

from aiokafka import TopicPartition

from streams.journal.steps import RELAY
from streams.kafka import clients
from streams.kafka.preparation import prepare
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import INPUTS, JOURNAL
from streams.process.failures import Failure
from tests.support.process import ROOT, Server, free_port, limitwatch, wait_until, write_lines


class Broker:
    def __init__(self, folder, extra_config="", **variables):
        self.folder = folder
        self.port, self.controller_port = free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.extra_config, self.variables = extra_config, variables
        self.process = None

    @classmethod
    def cluster(cls, folder, count):
        """Nodes by their ids. None answers until most are up, so `launch` all before waiting."""
        nodes = {number: cls(folder / f"broker-{number}") for number in range(1, count + 1)}
        quorum = ",".join(str(each.controller_port) for each in nodes.values())
        for number, node in nodes.items():
            node.folder.mkdir()
            node.variables |= {"KAFKA_QUORUM_PORTS": quorum, "KAFKA_NODE_ID": str(number)}
        return nodes

    def start(self):
        self.launch()
        return self.ready()

    def ready(self):
        wait_until(self._answers, "Kafka to start", timeout=600)
        return self

    def launch(self):
        """Starts the process, and does not wait for it."""
        extra = self.folder / "extra.properties"
        extra.write_text(
            self.extra_config.format(port=self.port, controller_port=self.controller_port)
        )
        variables = self.variables | {
            "KAFKA_DATA_DIR": str(self.folder / "data"),
            "KAFKA_CONTROLLER_PORT": str(self.controller_port),
            "KAFKA_EXTRA_CONFIG": str(extra),
            "TMPDIR": str(self.folder),  # A killed script cannot remove its scratch folder.
        }
        with (self.folder / "kafka.log").open("ab") as log:
            self.process = subprocess.Popen(
                [ROOT / "deploy/kafka/run", str(self.port)],
                stdout=log,
                stderr=log,
                env=os.environ | variables,
                start_new_session=True,
            )

    def assert_running(self):
        assert self.process.poll() is None, (self.folder / "kafka.log").read_text()

    def stop(self):
        if not self.process:
            return
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()

    def kill(self):
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None

    def _answers(self):
        self.assert_running()

        async def ask():
            async with clients.admin_client(KafkaSettings(broker=self.address)) as admin:
                return (await admin.describe_cluster())["brokers"]

        with suppress(Failure):
            return asyncio.run(ask())


class Deployment:
    """Workers and topics under a prefix of their own."""

    def __init__(self, broker, folder):
        self.folder = folder
        self.settings = KafkaSettings(broker=broker.address, prefix=f"t{uuid.uuid4().hex[:8]}")
        self.options = ["--broker", broker.address, "--topic-prefix", self.settings.prefix]
        self.workers = []

    def start_worker(self, *arguments):
        log = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(Server(log, *self.options, *arguments))
        return self.workers[-1]

    def start_sharing(self, count):
        """Workers that each own some of the partitions."""
        workers = [self.start_worker() for _ in range(count)]

        def all_own_some():
            owned = [
                each.is_ready() and each.ok("/metrics").count("partition_owned{")
                for each in workers
            ]
            return all(owned) and sum(owned) == 4

        wait_until(all_own_some, "the workers to share the partitions")
        return workers

    def send(self, messages):
        path = write_lines(self.folder / "sent.jsonl", messages)
        self.send_file(path)

    def send_file(self, path):
        result = limitwatch("send", path, *self.options)
        assert result.returncode == 0, result.stderr

    def produce(self, records):
        """As any producer would. Takes (topic, value) or (topic, value, options of `send`)."""

        async def run():
            async with clients.producer(self.settings) as producer:
                for topic, value, *options in records:
                    raw = json.dumps(value).encode() if isinstance(value, dict) else value
                    await producer.send(self.settings.topic(topic), raw, **dict(*options))
                await producer.flush()

        asyncio.run(run())

    def create_topics(self, partitions=None):
        asyncio.run(prepare(replace(self.settings, partitions=partitions)))

    def admin(self, action):
        async def run():
            async with clients.admin_client(self.settings) as admin:
                return await action(admin)

        return asyncio.run(run())

    def records(self, topic):
        """All of them, partition by partition."""
        name = self.settings.topic(topic)
        (described,) = self.admin(lambda admin: admin.describe_topics([name]))

        async def run():
            async with clients.reader(self.settings) as reader:
                return [
                    record
                    for number in range(len(described["partitions"]))
                    async for record in clients.read_range(reader, TopicPartition(name, number))
                ]

        return asyncio.run(run())

    def read(self, topic):
        return [json.loads(record.value) for record in self.records(topic)]

    def await_outputs(self, topic, count):
        """The distinct outputs, once there are that many."""

        def enough():
            outputs = list({each["event_id"]: each for each in self.read(topic)}.values())
            return len(outputs) >= count and outputs

        return wait_until(enough, f"{count} {topic}")

    def await_idle(self, timeout=60):
        """Until all input is in the journal, and all of the journal is answered."""

        async def is_idle(admin):
            names = [self.settings.topic(name) for name in (*INPUTS, RELAY, JOURNAL)]
            partitions = [
                TopicPartition(topic["topic"], each["partition"])
                for topic in await admin.describe_topics(names)
                for each in topic["partitions"]
            ]
            async with clients.reader(self.settings) as reader:
                ends = await reader.end_offsets(partitions)
                # Longer than the sequencer holds back ticks or figures.
                await asyncio.sleep(0.6)
                done = await admin.list_consumer_group_offsets(self.settings.prefix)
                return ends == await reader.end_offsets(partitions) and all(
                    key in done and done[key].offset == end for key, end in ends.items() if end
                )

        wait_until(lambda: self.admin(is_idle), "the workers to catch up", timeout)

    def latest_utilisation(self):
        return {each["participant"]: each for each in self.read("utilisation")}

    def close(self):
        for worker in self.workers:
            worker.kill()
