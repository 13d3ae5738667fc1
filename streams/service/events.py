"""Hands notifications and utilisation to whoever is listening, without ever waiting for them."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec
from msgspec import Struct

BROADCAST_TOPICS = ("notifications", "utilisation")
MAX_UNREAD = 200_000


class Event(Struct, gc=False):
    type: str
    participant: str
    event_id: str


class Listener:
    def __init__(self, participant: str | None) -> None:
        self.participant = participant
        self.unread: list[tuple[Event, bytes]] = []
        self.has_news = asyncio.Event()
        self.is_closed = False

    def close(self) -> None:
        self.is_closed = True
        self.unread = []
        self.has_news.set()


class Broadcast:
    def __init__(self) -> None:
        self.listeners: list[Listener] = []
        self._decode = msgspec.json.Decoder(Event).decode

    @contextmanager
    def listening(self, participant: str | None) -> Iterator[Listener]:
        self.listeners.append(listener := Listener(participant))
        try:
            yield listener
        finally:
            self.listeners.remove(listener)

    def publish(self, output: bytes) -> None:
        """A listener that has fallen too far behind is cut off, so that it knows."""
        if not self.listeners:
            return
        try:
            item = self._decode(output), output
        except (msgspec.DecodeError, UnicodeDecodeError):
            return  # Not one of ours.
        for listener in self.listeners:
            if listener.is_closed or listener.participant not in (None, item[0].participant):
                continue
            listener.unread.append(item)
            listener.has_news.set()
            if len(listener.unread) > MAX_UNREAD:
                listener.close()
