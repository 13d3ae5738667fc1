"""Publishes the messages of `limitwatch send`, and if asked waits for the books' answers."""

import getpass
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from schemas.decoding import Invalid, decode
from schemas.inputs import Message
from streams.kafka import clients, headers, topics
from streams.kafka.outbox import Headers, Record
from streams.kafka.publisher import publish_in_order
from streams.kafka.settings import KafkaSettings


async def publish(
    kafka: KafkaSettings,
    raws: Iterable[bytes],
    on_progress: Callable[[int], object],
    ticket_for: Callable[[Message | Invalid], str] | None = None,
) -> None:
    signature: Headers = []
    with suppress(KeyError, OSError):  # A container's user may have no name.
        signature = [(headers.ACTOR, (kafka.sasl_username or getpass.getuser()).encode())]

    def records() -> Iterator[tuple[str, Record]]:
        for raw in raws:
            marks = signature + headers.ordering(message := decode(raw))
            if ticket_for:
                marks.append((headers.TICKET, ticket_for(message).encode()))
            yield message.topic, (None, raw, marks)

    await topics.create_missing(kafka, topics.INPUTS)
    async with clients.producer(kafka) as producer:
        await publish_in_order(producer, kafka, records(), on_progress)
