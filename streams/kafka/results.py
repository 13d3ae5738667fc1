"""Publishes what a frame gave."""

from functools import lru_cache

import msgspec
from aiokafka.partitioner import murmur2

from streams.journal.applied import Applied
from streams.journal.steps import Veto
from streams.kafka.context import Context
from streams.kafka.exchange import Exchange
from streams.kafka.outbox import Destination, Headers
from streams.service.metrics import Metrics

_encode = msgspec.json.Encoder().encode
_NO_HEADERS: Headers = []


class Results:
    def __init__(self, context: Context, metrics: Metrics, exchange: Exchange) -> None:
        self._exchange = exchange
        self._context = context
        self._metrics = metrics
        self._address = lru_cache(maxsize=65_536)(self._find_address)

    def publish(self, partition: int, applied: Applied) -> None:
        put, address = self._context.outbox.put, self._address
        for output in applied.outputs:
            destination, key = address(output.topic, output.participant)
            put(destination, (key, _encode(output), _NO_HEADERS))
        self._context.relay(applied.steps)
        self._metrics.count(applied)
        if not applied.answers:
            return
        if applied.steps and any(isinstance(step, Veto) for step in applied.steps):
            self._context.lifetime.spawn(self._report_after_the_veto(partition, applied))
        else:
            self._exchange.report(partition, applied.answers)

    async def _report_after_the_veto(self, partition: int, applied: Applied) -> None:
        """So that what a sender does once it has the error comes after the veto."""
        await self._context.outbox.flush()
        self._exchange.report(partition, applied.answers)

    def _find_address(
        self, topic: str, participant: str | None
    ) -> tuple[Destination, bytes | None]:
        """Keyed by participant, on the partition that Kafka's Java client would choose."""
        key = participant.encode() if participant else None
        number = (murmur2(key) & 0x7FFFFFFF) % self._context.partition_counts[topic] if key else 0
        return (self._context.settings.topic(topic), number), key
