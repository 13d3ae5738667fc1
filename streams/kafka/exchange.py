"""Lets any worker answer for any participant, through a topic that all workers read.

Going through Kafka, workers need neither each other's addresses nor a way to trust each other.
"""

import asyncio
import itertools
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import msgspec
from msgspec import Struct

from schemas.outputs import Output
from streams.journal.partition import Partition
from streams.kafka.clients import MAX_RECORD_BYTES
from streams.kafka.context import Context
from streams.kafka.topics import EXCHANGE
from streams.service import recall
from streams.service.history import History
from streams.service.interface import AnyQuery, ForSender
from streams.service.questions import Answer

log = logging.getLogger(__name__)

ASK_AGAIN_S = 1.0
GIVEN_UP_AFTER_S = 3.0
"""A question that has not been asked again for this long has nobody waiting for it."""


class Asked(Struct, tag=True):
    ticket: str
    partitions: list[int]
    query: AnyQuery


class Replies(Struct, tag=True):
    partition: int
    by_ticket: list[tuple[str, Answer | list[ForSender]]]


class Behind(Struct, tag=True):
    """Tells the sequencer what conflation interval another worker's books need."""

    conflation_ms: int


class Pending:
    """Replies that one request waits for, by item and partition."""

    def __init__(self, name: str, expected: Sequence[Sequence[int]]) -> None:
        self.name = name
        self.missing = {(item, each) for item, many in enumerate(expected) for each in many}
        self.replies: dict[tuple[int, int], Any] = {}
        self.complete = asyncio.Event()

    def ticket(self, item: int) -> str:
        return f"{self.name}/{item}"

    def expect(self, item: int, partition: int) -> None:
        """One more, unless it has come already."""
        if (item, partition) not in self.replies:
            self.missing.add((item, partition))
            self.complete.clear()

    def receive(self, item: int, partition: int, reply: Any) -> None:
        """A reply that is sent again after a fault is let go."""
        self.replies.setdefault((item, partition), reply)
        self.missing.discard((item, partition))
        if not self.missing:
            self.complete.set()


class Exchange:
    def __init__(
        self,
        context: Context,
        history: History,
        find_partition: Callable[[int], Partition | None],
        on_behind: Callable[[int], None],
    ) -> None:
        self._context = context
        self._history = history
        self._find_partition = find_partition
        self._on_behind = on_behind
        self._destination = context.settings.topic(EXCHANGE), 0
        self._worker = uuid.uuid4().hex[:12]
        self._numbers = itertools.count()
        self._pending: dict[str, Pending] = {}
        self._asked_at: dict[tuple[str, int], float] = {}
        """When each question that this worker has taken up last came, by ticket and partition."""
        self._decode = msgspec.msgpack.Decoder(Asked | Replies | Behind).decode

    @contextmanager
    def expecting(self, partitions_by_item: Sequence[Sequence[int]]) -> Iterator[Pending]:
        pending = Pending(f"{self._worker}/{next(self._numbers)}", partitions_by_item)
        self._pending[pending.name] = pending
        try:
            yield pending
        finally:
            del self._pending[pending.name]

    async def ask(self, query: AnyQuery, partitions: Sequence[int]) -> list[Answer]:
        """Asks until each is answered: a partition may be between owners."""
        with self.expecting([partitions]) as pending:
            ticket = pending.ticket(0)
            while pending.missing:
                for _, number in list(pending.missing):
                    if partition := self._find_partition(number):
                        answer = await recall.answer(query, partition, self._history)
                        pending.receive(0, number, answer)
                if elsewhere := [each for _, each in pending.missing]:
                    self._send(None, Asked(ticket, elsewhere, query))
                    with suppress(TimeoutError):
                        async with asyncio.timeout(ASK_AGAIN_S):
                            await pending.complete.wait()
        return [pending.replies[0, each] for each in partitions]

    def report(self, partition: int, answers: list[tuple[str, list[Output]]]) -> None:
        """Tells the workers that submitted these entries what came of them."""
        self._reply(
            partition,
            [
                (ticket, [each for each in outputs if isinstance(each, ForSender)])
                for ticket, outputs in answers
            ],
        )

    def report_behind(self, conflation_ms: int) -> None:
        self._send(None, Behind(conflation_ms))

    def receive(self, key: bytes | None, value: bytes) -> None:
        """A record's key is the worker that it is for; one without a key is for all."""
        if key not in (None, self._worker.encode()):
            return
        try:
            message = self._decode(value)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            log.warning("skipped a record of the exchange topic", extra={"cause": error})
            return
        if isinstance(message, Replies):
            self._deliver(message)
        elif isinstance(message, Behind):
            self._on_behind(message.conflation_ms)
        elif not message.ticket.startswith(self._worker):
            self._take_up(message)

    def _take_up(self, asked: Asked) -> None:
        """A slow question is asked many times, and worked on once."""
        for number in asked.partitions:
            key = asked.ticket, number
            if key in self._asked_at:
                self._asked_at[key] = time.monotonic()
            elif partition := self._find_partition(number):
                self._asked_at[key] = time.monotonic()
                self._context.lifetime.spawn(self._answer_while_wanted(asked, partition))

    async def _answer_while_wanted(self, asked: Asked, partition: Partition) -> None:
        key = asked.ticket, partition.number
        answering = self._context.lifetime.spawn(self._answer(asked, partition))
        while not answering.done() and time.monotonic() < self._asked_at[key] + GIVEN_UP_AFTER_S:
            await asyncio.wait([answering], timeout=ASK_AGAIN_S)
        # Once answered, it is remembered a while longer, for a repeat that crosses the answer.
        keep_s = 0 if answering.cancel() else GIVEN_UP_AFTER_S
        asyncio.get_running_loop().call_later(keep_s, self._asked_at.pop, key)

    async def _answer(self, asked: Asked, partition: Partition) -> None:
        answer = await recall.answer(asked.query, partition, self._history)
        self._reply(partition.number, [(asked.ticket, answer)])

    def _reply(self, partition: int, by_ticket: list[tuple[str, Any]]) -> None:
        by_worker: dict[str, Replies] = {}
        for ticket, reply in by_ticket:
            worker = ticket.partition("/")[0]
            by_worker.setdefault(worker, Replies(partition, [])).by_ticket.append((ticket, reply))
        for worker, replies in by_worker.items():
            if worker == self._worker:
                self._deliver(replies)
            else:
                self._send(worker.encode(), replies)

    def _deliver(self, replies: Replies) -> None:
        for ticket, reply in replies.by_ticket:
            name, _, item = ticket.rpartition("/")
            if (pending := self._pending.get(name)) and item.isdecimal():
                pending.receive(int(item), replies.partition, reply)

    def _send(self, key: bytes | None, message: Asked | Replies | Behind) -> None:
        value = msgspec.msgpack.encode(message)
        if len(value) > MAX_RECORD_BYTES - 1024:
            # Kafka would refuse it, and that stops a worker. The request times out instead.
            log.error("an answer is too large to pass on", extra={"bytes": len(value)})
            return
        self._context.outbox.put(self._destination, (key, value, []))
