"""Producers of another make than the product's: one for each codec, and one with transactions."""

import json
import queue
import time

from confluent_kafka import KafkaException, Producer

from tests.chaos.brokers import client_config
from tests.chaos.patience import PATIENCE_S

CODECS = ("gzip", "snappy", "lz4", "zstd")
DECIDED = ("trade", "order", "cancel", "matched_trade")
TOPICS = dict.fromkeys(DECIDED, "trades") | {"price": "prices"}
STEP_TIMEOUT_S = 1


class CompressingProducer:
    def __init__(self, settings, codec):
        self._settings = settings
        self._producer = _producer(settings, {"compression.type": codec})

    def send(self, messages):
        for message in messages:
            _produce(self._producer, self._settings, message, _raise_if_lost)
        self._producer.poll(0)

    def is_done(self):
        return self._producer.flush(0) == 0


class TransactionalProducer:
    """A commit blocks, so `run` needs a thread of its own."""

    def __init__(self, settings, stopped):
        self._settings, self._stopped = settings, stopped
        self._producer = _producer(
            settings, {"transactional.id": f"{settings.prefix}-gateway", "compression.type": "lz4"}
        )
        self._queue = queue.Queue()
        self.aborted = []
        """Only those that Kafka had stored, since no reader could see the others."""

    def start(self):
        self._retry(self._producer.init_transactions)

    def send(self, messages):
        self._queue.put((messages, []))

    def send_and_abort(self, messages):
        self._queue.put(([], messages))

    def is_done(self):
        return self._queue.unfinished_tasks == 0

    def run(self):
        while not self._stopped.is_set():
            # What has piled up in an outage goes at once, or the gateway would stay behind.
            jobs = [self._queue.get() for _ in range(self._queue.qsize())]
            if kept := [each for messages, _ in jobs for each in messages]:
                self._commit(kept)
            if dropped := [each for _, messages in jobs for each in messages]:
                self._abort(dropped)
            for _ in jobs:
                self._queue.task_done()
            self._stopped.wait(0.01)

    def _commit(self, messages):
        """A transaction that a fault has spoiled is aborted, and its messages go in another."""
        while not self._stopped.is_set():
            try:
                self._producer.begin_transaction()
                for message in messages:
                    _produce(self._producer, self._settings, message)
                self._retry(self._producer.commit_transaction)
                return
            except KafkaException as failure:
                if not failure.args[0].txn_requires_abort():
                    raise
                self._retry(self._producer.abort_transaction)

    def _abort(self, messages):
        def on_delivery(error, record):
            if not error:
                self.aborted.append(json.loads(record.value()))

        self._producer.begin_transaction()
        for message in messages:
            _produce(self._producer, self._settings, message, on_delivery)
        # An abort drops what has not left yet.
        while self._producer.flush(STEP_TIMEOUT_S) and not self._stopped.is_set():
            pass
        self._retry(self._producer.abort_transaction)

    def _retry(self, step):
        deadline = time.monotonic() + PATIENCE_S
        while not self._stopped.is_set():
            try:
                step(STEP_TIMEOUT_S)
                return
            except KafkaException as failure:
                if not failure.args[0].retriable() or time.monotonic() > deadline:
                    raise


def _producer(settings, config):
    return Producer(client_config(settings.broker) | {"enable.idempotence": True} | config)


def _produce(producer, settings, message, on_delivery=None):
    topic = settings.topic(TOPICS.get(message["type"], "parameters"))
    producer.produce(topic, json.dumps(message).encode(), on_delivery=on_delivery)


def _raise_if_lost(error, record):
    if error:
        raise KafkaException(error)
