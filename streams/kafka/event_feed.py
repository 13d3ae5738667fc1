"""Reads the events of all partitions back from Kafka, once somebody wants them."""

import asyncio

from streams.kafka import clients
from streams.kafka.context import Context
from streams.service.events import BROADCAST_TOPICS, Broadcast


class EventFeed:
    def __init__(self, context: Context, broadcast: Broadcast) -> None:
        self._context = context
        self._broadcast = broadcast
        self._task: asyncio.Task[None] | None = None
        self._is_following = asyncio.Event()

    async def start(self) -> None:
        if self._task is None:
            following = clients.persistently(self._follow, "reading events")
            self._task = self._context.lifetime.spawn(following)
        await self._is_following.wait()

    async def _follow(self) -> None:
        settings, counts = self._context.settings, self._context.partition_counts
        async with clients.reader(settings) as reader:
            await clients.start_at_end(
                reader, {settings.topic(name): counts[name] for name in BROADCAST_TOPICS}
            )
            self._is_following.set()
            await clients.follow(
                reader, lambda record: self._broadcast.publish(record.value or b"")
            )
