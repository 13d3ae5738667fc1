"""Puts load on Kafka topics, and reads the decisions back."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterable

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition

from bench.workload import Message, Workload, encode
from streams.kafka import clients
from streams.kafka.outbox import Record, send_all
from streams.kafka.settings import KafkaSettings

PATIENCE_S = 300


class Identified(msgspec.Struct):
    id: str
    subject: str = "trade"
    """A pass-through leaves it out."""


async def publish(settings: KafkaSettings, topic: str, messages: Iterable[Message]) -> None:
    records: Iterable[Record] = ((None, encode(each), []) for each in messages)
    async with clients.producer(settings) as producer:
        while run := list(itertools.islice(records, 3_000)):
            await send_all(producer, [((settings.topic(topic), 0), run)])


async def decisions_per_second(
    settings: KafkaSettings, count: int, start: Callable[[], Awaitable[None]] | None = None
) -> float:
    """Waits for that many, and times them by their records, so start-up is left out.

    With `start`, only those that come after it is called are counted.
    """
    partitions = [
        TopicPartition(settings.topic("decisions"), each)
        for each in range(settings.partitions or 1)
    ]
    async with clients.reader(settings) as reader, asyncio.timeout(PATIENCE_S):
        firsts = dict.fromkeys(partitions, 0)
        if start:
            firsts = await reader.end_offsets(partitions)
            await start()
        total = count + sum(firsts.values())
        while sum((ends := await reader.end_offsets(partitions)).values()) < total:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        times_ms = [
            record.timestamp
            for partition, end in ends.items()
            for offset in ((firsts[partition], end - 1) if end > firsts[partition] else ())
            async for record in clients.read_range(reader, partition, offset, offset + 1)
        ]
    return float(
        (sum(ends.values()) - sum(firsts.values())) / (max(times_ms) - min(times_ms)) * 1000
    )


async def latencies_ms(
    settings: KafkaSettings,
    workload: Workload,
    trades: list[Message],
    trades_per_s: int,
    warm_up_s: int,
) -> list[float]:
    """With a tick for every two trades. A trade is timed from when it was due to be sent."""
    numbers = {(each["type"], each["id"]): number for number, each in enumerate(trades)}
    ticks = [each for _ in range(20) for each in workload.every_price()]
    workload.random.shuffle(ticks)
    raws, raw_ticks = [*map(encode, trades)], itertools.cycle([*map(encode, ticks)])
    answered_at: dict[int, float] = {}

    async def read(reader: AIOKafkaConsumer) -> None:
        decode = msgspec.json.Decoder(Identified).decode
        while len(answered_at) < len(trades):
            fetched, now = await reader.getmany(timeout_ms=100), time.perf_counter()
            for record in itertools.chain.from_iterable(fetched.values()):
                answer = decode(record.value)
                answered_at.setdefault(numbers[answer.subject, answer.id], now)

    async with clients.reader(settings) as reader, clients.producer(settings) as producer:
        await clients.start_at_end(reader, {settings.topic("decisions"): settings.partitions or 1})
        reading, started, sent = asyncio.create_task(read(reader)), time.perf_counter(), 0
        while sent < len(trades):
            await asyncio.sleep(started + sent / trades_per_s - time.perf_counter())
            due = min(int((time.perf_counter() - started) * trades_per_s) + 1, len(trades))
            work = {
                "trades": raws[sent:due],
                "prices": [next(raw_ticks) for _ in range(sent // 2, due // 2)],
            }
            batches = [
                ((settings.topic(topic), 0), [(None, raw, []) for raw in its])  # type: ignore[var-annotated]
                for topic, its in work.items()
                if its
            ]
            if batches:
                await send_all(producer, batches)
            sent = due
        await asyncio.wait_for(reading, PATIENCE_S)
    measured = range(trades_per_s * warm_up_s, len(trades))
    return [(answered_at[each] - started - each / trades_per_s) * 1000 for each in measured]
