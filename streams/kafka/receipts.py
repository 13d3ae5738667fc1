"""Hears what the books made of published messages, as a worker does for an HTTP request."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import msgspec
from aiokafka import AIOKafkaConsumer

from schemas.decoding import Invalid
from schemas.inputs import MatchedTrade, Message
from schemas.outputs import Output
from streams.journal.routing import destinations, partition_of
from streams.kafka import clients
from streams.kafka.cluster import open_cluster
from streams.kafka.exchange import Pending, Replies
from streams.kafka.settings import KafkaSettings
from streams.kafka.submissions import is_new_booking
from streams.kafka.topics import EXCHANGE, JOURNAL
from streams.process.failures import Failure
from streams.process.patience import PAUSE_S, Patience

_decode = msgspec.msgpack.Decoder(Replies).decode


class Receipts:
    def __init__(self, reader: AIOKafkaConsumer, partition_count: int) -> None:
        self._reader = reader
        self._partition_count = partition_count
        self._key = f"send-{uuid.uuid4().hex[:12]}"
        self._pending = Pending(f"{self._key}/0", [])
        self._partitions: list[tuple[int, ...]] = []
        self._sellers: dict[int, int] = {}

    def ticket_for(self, message: Message | Invalid) -> str:
        item, count = len(self._partitions), self._partition_count
        self._partitions.append(tuple(destinations(message, count)))
        for partition in self._partitions[item]:
            self._pending.expect(item, partition)
        if isinstance(message, MatchedTrade):
            self._sellers[item] = partition_of(message.seller.participant, count)
        return self._pending.ticket(item)

    async def collect(self, timeout_s: float, on_progress: Callable[[int], object]) -> None:
        """Until every message is answered, or none has been for `timeout_s`."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + timeout_s
        while self._pending.missing and clock() < deadline:
            clients.require_alive(self._reader)
            for records in (await self._reader.getmany(timeout_ms=100)).values():
                for record in records:
                    if record.key == self._key.encode():
                        on_progress(self._receive(_decode(record.value)))
                        deadline = clock() + timeout_s

    def outputs(self) -> list[list[Output] | None]:
        """For each message; None for one that some book has not answered."""
        replies, unanswered = self._pending.replies, {item for item, _ in self._pending.missing}
        return [
            None if item in unanswered else [out for each in many for out in replies[item, each]]
            for item, many in enumerate(self._partitions)
        ]

    def _receive(self, replies: Replies) -> int:
        """Returns how many messages these are the first answer to."""
        pending, count = self._pending, 0
        for ticket, reply in replies.by_ticket:
            item = int(ticket.rpartition("/")[2])
            is_first = (
                replies.partition == self._partitions[item][0]
                and (item, replies.partition) in pending.missing
            )
            pending.receive(item, replies.partition, reply)
            count += is_first
            seller = self._sellers.get(item) if is_first else None
            if seller is not None and is_new_booking(pending.replies[item, replies.partition]):
                pending.expect(item, seller)
        return count


@asynccontextmanager
async def listen(kafka: KafkaSettings, partition_count: int) -> AsyncIterator[Receipts]:
    exchange = kafka.topic(EXCHANGE)
    async with clients.reader(kafka) as reader:
        await clients.start_at_end(reader, {exchange: 1})
        yield Receipts(reader, partition_count)


async def await_topics(kafka: KafkaSettings, needed: tuple[str, ...], patience: Patience) -> int:
    """For a worker to have made its topics, which this user must be able to read.

    Returns the journal's partition count.
    """
    journal, names = kafka.topic(JOURNAL), [kafka.topic(each) for each in needed]
    async with open_cluster(kafka) as cluster:
        while True:
            found = await cluster.topics({journal, *names}, with_rights=True)
            if found[journal].denied and not found[journal].id:
                raise Failure(f"{journal} is not open to this user: allow it Describe")
            if closed := [name for name in names if "Read" in found[name].denied]:
                raise Failure(f"this user needs the right to Read {', '.join(closed)}")
            if not (missing := [name for name, each in found.items() if not each.leaders]):
                return len(found[journal].leaders)
            if not patience.allows_another_try(f"No worker has made {missing[0]} yet"):
                raise Failure(
                    f"there is no topic {missing[0]}: start a worker, or check the prefix"
                )
            await asyncio.sleep(PAUSE_S)
