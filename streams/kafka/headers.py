"""Reads a record of an input topic, with its optional headers."""

import re

from aiokafka import ConsumerRecord

from schemas.decoding import Invalid
from schemas.fields import MAX_NAME_LENGTH
from schemas.inputs import MatchedTrade, Message
from streams.journal.frames import Entry
from streams.journal.merge import Arrival

AFTER = "limitwatch-after"
TICKET = "limitwatch-ticket"
ACTOR = "limitwatch-actor"
IN_ORDER = "limitwatch-in-order"


def after_header(topic: str, partition: int, offset: int) -> tuple[str, bytes]:
    return AFTER, f"{topic}/{partition}@{offset}".encode()


def ordering(message: Message | Invalid) -> list[tuple[str, bytes]]:
    """For one of several messages that are to take effect in order."""
    return [(IN_ORDER, b"true")] if isinstance(message, MatchedTrade) else []


def to_arrival(source: str, record: ConsumerRecord) -> Arrival:
    entry = Entry(source, record.offset, record.timestamp, _payload(record.value or b""))
    if not record.headers:
        return Arrival(entry)
    headers = {
        name: value[:MAX_NAME_LENGTH].decode(errors="replace")
        for name, value in record.headers
        if value
    }
    entry.ticket, entry.actor = headers.get(TICKET), headers.get(ACTOR)
    after = re.fullmatch(r"(.+)@([0-9]+)", headers[AFTER]) if AFTER in headers else None
    return Arrival(entry, (after[1], int(after[2])) if after else None, IN_ORDER in headers)


def _payload(value: bytes) -> bytes:
    """A Schema Registry's serialiser puts a zero byte and the schema's id before the JSON."""
    if value[:1] == b"\0" and value[5:].lstrip().startswith(b"{"):
        return value[5:]
    return value
