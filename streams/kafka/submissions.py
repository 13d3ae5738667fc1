"""Publishes the messages of an HTTP request, and waits for every book that they concern."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from schemas.decoding import clip, decode
from schemas.inputs import MatchedTrade
from schemas.outputs import Decision, Output
from streams.journal.routing import destinations, partition_of
from streams.kafka import clients, headers
from streams.kafka.context import Context
from streams.kafka.exchange import Exchange
from streams.kafka.outbox import Record
from streams.kafka.publisher import publish_in_order
from streams.kafka.topics import JOURNAL
from streams.service.questions import Unavailable


class Submissions:
    def __init__(self, context: Context, exchange: Exchange) -> None:
        self._context = context
        self._exchange = exchange
        self._one_at_a_time = asyncio.Lock()
        self._connection = AsyncExitStack()
        self._producer: AIOKafkaProducer | None = None

    async def submit(self, raws: Sequence[bytes], actor: str | None) -> list[list[Output]]:
        context = self._context
        messages = [decode(raw) for raw in raws]
        are_trades = all(each.topic == "trades" for each in messages)
        if are_trades and context.outbox.is_full:  # A kill switch does not pass through it.
            raise Unavailable("Kafka is not keeping up; the request was not taken")
        count = context.partition_counts[JOURNAL]
        partitions = [destinations(each, count) for each in messages]
        signature = [(headers.ACTOR, actor.encode())] if actor else []
        with self._exchange.expecting(partitions) as pending:
            records: list[tuple[str, Record]] = []
            for item, (message, raw) in enumerate(zip(messages, raws, strict=True)):
                marks = [(headers.TICKET, pending.ticket(item).encode()), *signature]
                marks += headers.ordering(message) if len(raws) > 1 else []
                records.append((message.topic, (None, clip(raw), marks)))
            if are_trades:
                # The outbox batches concurrent requests. It may repeat a record after a fault,
                # which only a trade's id makes harmless.
                for _, record in records:
                    context.outbox.put((context.settings.topic("trades"), 0), record)
            else:
                await self._publish(records)
            await pending.complete.wait()
            # An accepted matched trade is in force only once the seller's book has it too.
            for item, message in enumerate(messages):
                if isinstance(message, MatchedTrade) and is_new_booking(
                    pending.replies[item, partitions[item][0]]
                ):
                    pending.expect(item, partition_of(message.seller.participant, count))
            await pending.complete.wait()
        return [
            [output for partition in many for output in pending.replies[item, partition]]
            for item, many in enumerate(partitions)
        ]

    async def close(self) -> None:
        self._producer = None
        await self._connection.aclose()

    async def _publish(self, records: list[tuple[str, Record]]) -> None:
        settings = self._context.settings
        async with self._one_at_a_time:
            if self._producer is None:
                try:
                    self._producer = await self._connection.enter_async_context(
                        clients.producer(settings)
                    )
                except clients.Unreachable as error:
                    raise Unavailable(f"{error}; the request was not taken") from None
            try:
                await publish_in_order(self._producer, settings, records)
            except KafkaError:
                await self.close()
                raise TimeoutError from None  # As after a timeout, the outcome is unknown.
            except asyncio.CancelledError:
                # A failure that comes later would go unseen, and break the next request.
                await self.close()
                raise


def is_new_booking(outputs: list[Output]) -> bool:
    return any(
        isinstance(each, Decision) and not (each.reason or each.duplicate) for each in outputs
    )
