"""A gateway's Kafka client, on aiokafka. See docs/gateway.md.

As a program it takes the broker's HOST:PORT, and optionally the topics' prefix. It reads one JSON
message from each line of standard input, and stops at the first that gets no decision.
"""

import asyncio
import json
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import KafkaError

Message = dict[str, Any]
# The participant, or the buyer and the seller, and where to put the decision.
Sent = tuple[list[str | None], asyncio.Future[Message]]


class NoDecision(Exception):
    """Do not trade. The book may still take the message: send it again to find out."""


class Gateway:
    """Made by `connect`. Many tasks may call `decide` at once."""

    resend_after_s: float = 2
    timeout_s: float = 15  # Long enough for a worker to take over from a dead one.

    def __init__(self, producer: AIOKafkaProducer, consumer: AIOKafkaConsumer, topic: str) -> None:
        self._producer, self._topic = producer, topic
        self._unanswered: dict[tuple[str, str], list[Sent]] = {}
        self._latest_event: dict[tuple[str | None, int], list[int]] = {}
        self.reading = asyncio.create_task(self._read(consumer))

    async def decide(self, message: Message) -> Message:
        """Gives the decision, or raises NoDecision. Trade only if its status is "accepted"."""
        if self.reading.done():
            raise NoDecision("decisions are no longer being read") from self.reading.exception()
        name = (message["type"], str(message["id"]))
        sides = [message[side] for side in ("buyer", "seller") if side in message] or [message]
        participants = [side.get("participant") for side in sides]
        value = json.dumps(message).encode()  # Every copy has the same id, so one is booked.
        key = str(participants[0]).encode()  # Keeps a participant's messages in order.
        decision: asyncio.Future[Message] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(self.timeout_s):
                while not decision.done():
                    # Each copy gets an answer, which must not pass for that of a later message.
                    self._unanswered.setdefault(name, []).append((participants, decision))
                    await self._producer.send_and_wait(self._topic, value, key)
                    await asyncio.wait([decision], timeout=self.resend_after_s)
        except (TimeoutError, KafkaError) as error:
            raise NoDecision(f"no decision on {name[1]}: {str(error) or 'timed out'}") from error
        return decision.result()

    async def _read(self, consumer: AIOKafkaConsumer) -> None:
        async for record in consumer:
            decision = json.loads(record.value)
            if self._is_new(decision):
                self._deliver(decision)

    def _is_new(self, decision: Message) -> bool:
        """Event ids rise for each participant and partition, so the highest tells a repeat."""
        partition, *place = map(int, decision["event_id"].split("-"))
        source = (decision.get("participant"), partition)
        if place <= self._latest_event.get(source, []):
            return False
        self._latest_event[source] = place
        return True

    def _deliver(self, decision: Message) -> None:
        """The topic also has other gateways' decisions, and ids repeat between participants."""
        name = (decision["subject"], decision["id"])
        named = decision.get("participant")
        side = -1 if decision.get("side") == "seller" else 0
        copies = self._unanswered.get(name, [])
        for place, (participants, waiting) in enumerate(copies):
            # The rejection of a malformed matched trade names neither side.
            if named == participants[side] or (named is None and len(participants) == 2):
                del copies[place]
                if not copies:
                    del self._unanswered[name]
                if not waiting.done():
                    waiting.set_result(decision)
                return


@asynccontextmanager
async def connect(
    broker: str, prefix: str = "limitwatch", **security: Any
) -> AsyncIterator[Gateway]:
    """`security` takes aiokafka's options for TLS and SASL."""
    options = {"bootstrap_servers": broker, **security}
    # With no consumer group, this reads every partition: any of them may have our decision.
    consumer = AIOKafkaConsumer(f"{prefix}.decisions", **options)
    producer = AIOKafkaProducer(enable_idempotence=True, **options)
    try:
        await producer.start()
        await consumer.start()
        await consumer.seek_to_end()  # Before the first message goes out, or its answer is missed.
        gateway = Gateway(producer, consumer, f"{prefix}.trades")
        try:
            yield gateway
        finally:
            gateway.reading.cancel()
    finally:
        # While the broker is away, aiokafka's `stop` may hang or raise CancelledError.
        stopping = [asyncio.create_task(each.stop()) for each in (consumer, producer)]
        await asyncio.wait(stopping, timeout=2)
        for each in stopping:
            each.cancel()


async def main(broker: str, prefix: str = "limitwatch") -> None:
    async with connect(broker, prefix) as gateway:
        while line := await asyncio.to_thread(sys.stdin.readline):
            if line.strip():
                print(json.dumps(await gateway.decide(json.loads(line))), flush=True)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("usage: kafka_gateway.py HOST:PORT [PREFIX] < MESSAGES")
    try:
        asyncio.run(main(*sys.argv[1:]))
    except (NoDecision, KafkaError) as error:
        sys.exit(str(error))
