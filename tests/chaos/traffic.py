"""Sends the load at a steady rate, and notes when each trade is answered."""

import itertools
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

from tests.chaos.brokers import client_config
from tests.chaos.gateway import CODECS, DECIDED, CompressingProducer, TransactionalProducer
from tests.chaos.patience import await_that

# Replication costs by the request. At 25 bursts a second, three brokers took more than a core.
BURST_S = 0.1
BURSTS_PER_ABORT = 12
TRADES_PER_ABORT = 3


def identity(message):
    """Of a message that gets a decision, or of that decision. The load's ids are all distinct."""
    return message.get("subject", message["type"]), message["id"]


class Traffic:
    def __init__(self, settings, partition_count, load, rate):
        self.settings, self.partition_count = settings, partition_count
        self.load, self.rate = load, rate
        self.trades = []
        """Resends included, and those that are to be aborted left out."""
        self.waits = []
        """Seconds from when each trade was due to be sent to its decision, in order of arrival."""
        self.wants_new_day = False
        self._unanswered = {}
        self._known = set()
        self._is_sending = True
        self._stopped = threading.Event()
        self._transactional = TransactionalProducer(settings, self._stopped)
        self._producers = [CompressingProducer(settings, codec) for codec in CODECS]
        self._producers.append(self._transactional)

    def __enter__(self):
        self._transactional.start()
        jobs = self._send, self._transactional.run, self._read
        self._threads = ThreadPoolExecutor(len(jobs))
        self._jobs = [self._threads.submit(job) for job in jobs]
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._threads.shutdown()

    @property
    def aborted(self):
        return self._transactional.aborted

    def await_answers(self, what):
        """Until the next second's trades, which reach every partition, and all before have one."""
        moment = time.monotonic() + 1
        await_that(lambda: self._is_answered_up_to(moment), what)

    def finish(self):
        self._is_sending = False
        self.await_answers("the last decisions")
        await_that(
            lambda: self._jobs[0].done() and all(each.is_done() for each in self._producers),
            "the last deliveries",
        )

    def _is_answered_up_to(self, moment):
        for job in self._jobs:
            if job.done():
                job.result()
        return time.monotonic() > moment and all(
            sent_at > moment for sent_at in self._unanswered.copy().values()
        )

    def _send(self):
        due = time.monotonic()
        for number, producer in enumerate(itertools.cycle(self._producers)):
            if self._stopped.wait(due - time.monotonic()) or not self._is_sending:
                return
            burst = list(self._burst())
            for message in burst:
                if message["type"] in DECIDED:
                    self._note(message, due)
            producer.send(burst)
            if number % BURSTS_PER_ABORT == 0:
                trades = [self.load.trade_to_abort() for _ in range(TRADES_PER_ABORT)]
                self._transactional.send_and_abort(trades)
            due += BURST_S

    def _burst(self):
        if self.wants_new_day:
            self.wants_new_day = False
            yield from self.load.new_day()
        for _ in range(max(round(self.rate * BURST_S), 1)):
            yield from self.load.step()

    def _note(self, trade, due):
        self.trades.append(trade)
        if identity(trade) not in self._known:
            self._known.add(identity(trade))
            self._unanswered[identity(trade)] = due

    def _read(self):
        config = {"group.id": f"{self.settings.prefix}-gateway", "enable.auto.commit": False}
        config |= {"auto.offset.reset": "earliest", "fetch.error.backoff.ms": 100}
        topic, numbers = self.settings.topic("decisions"), range(self.partition_count)
        with closing(Consumer(client_config(self.settings.broker) | config)) as reader:
            reader.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in numbers])
            while not self._stopped.is_set():
                for record in reader.consume(1_000, timeout=0.02):
                    if not (error := record.error()):
                        self._on_decision(json.loads(record.value()))
                    elif error.fatal():
                        raise KafkaException(error)

    def _on_decision(self, decision):
        if sent_at := self._unanswered.pop(identity(decision), None):
            self.waits.append(time.monotonic() - sent_at)
