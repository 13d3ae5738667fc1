"""Sequences requests, writes them to disk in groups, and only then applies and answers them."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

import msgspec

from schemas.outputs import Output
from streams.embedded.archive import FolderArchive, NotStored
from streams.embedded.folder import open_for_writing
from streams.embedded.waiting import Request, Waiting
from streams.journal.archive import restore
from streams.journal.frames import Entry, Frame, encode_frame
from streams.journal.sequencer import Sequencer
from streams.journal.settings import JournalSettings
from streams.journal.stored_partition import StoredPartition
from streams.process.clock import now_ms
from streams.process.lifetime import Lifetime
from streams.service import recall
from streams.service.events import BROADCAST_TOPICS, Broadcast
from streams.service.history import History
from streams.service.interface import STALL_S, AnyQuery
from streams.service.metrics import Metrics
from streams.service.questions import Answer, Unavailable

log = logging.getLogger(__name__)

RETRY_S = 5


class EmbeddedService:
    partition_count = 1
    is_sequencer = True
    set_up_faults: Sequence[str] = ()

    def __init__(self, archive: FolderArchive, settings: JournalSettings, history: History) -> None:
        self.history = history
        self.metrics = Metrics()
        self.broadcast = Broadcast()
        self._archive = archive
        self._settings = settings
        self._stored: StoredPartition | None = None
        # The group is the conflation: its ticks share a sweep, and none is held beyond it.
        self._sequencer = Sequencer(1, conflation_ms=0)
        self._waiting = Waiting(settings.max_conflation_ms)
        self._writing: list[Request] = []
        self._writing_since: float | None = None
        """Since when the journal has taken no write that it was given."""
        self._wake = asyncio.Event()
        self._input_count = 0
        self._disk_fault: str | None = None
        self._is_stopping = False

    @property
    def is_ready(self) -> bool:
        return self._stored is not None and self.stall is None

    @property
    def stall(self) -> str | None:
        if self._disk_fault or self.undecided_s <= STALL_S:
            return self._disk_fault
        return f"the disk has not finished a write of the journal in {self.undecided_s:.0f} s"

    @property
    def undecided_s(self) -> float:
        return 0.0 if self._writing_since is None else time.monotonic() - self._writing_since

    @property
    def conflation_ms(self) -> int:
        return self._waiting.conflation.interval_ms(now_ms())

    def lag(self) -> dict[str, int]:
        requests = [*self._writing, *self._waiting.requests]
        return {"requests/0": sum(len(request.messages) for request in requests)}

    async def start_broadcast(self) -> None:
        """It always runs."""

    def stored_partitions(self) -> list[StoredPartition]:
        return [self._stored] if self._stored else []

    async def submit(self, messages: Sequence[bytes], actor: str | None) -> list[list[Output]]:
        if self._stored is None or self._is_stopping:
            raise Unavailable("the service is starting or stopping")
        self._waiting.requests.append(request := Request(messages, actor, now_ms()))
        self._wake.set()
        return await request.answer

    async def ask(self, query: AnyQuery) -> list[Answer]:
        if self._stored is None:
            raise Unavailable("the service is starting")
        return [await recall.answer(query, self._stored.partition, self.history)]

    def stop(self) -> None:
        self._is_stopping = True
        self._wake.set()

    async def run(self, lifetime: Lifetime) -> None:
        stored = await self._recover()
        saving = lifetime.spawn(self._save_regularly(stored))
        while self._waiting.requests or not self._is_stopping:
            await self._wait_for_work()
            await self._commit_group(stored)
        await saving
        await stored.save()

    async def _recover(self) -> StoredPartition:
        partition, latest = await restore(self._archive)
        stored = StoredPartition(partition, self._archive, latest, self._settings)
        if latest is None:
            await stored.save()
        async for offset, frame in self._archive.frames(partition.next_offset):
            stored.apply(offset, frame)
        marks = partition.marks.by_source.values()
        self._input_count = max((mark.offset + 1 for mark in marks), default=0)
        self._stored = stored
        log.info("ready", extra={"offset": partition.next_offset})
        return stored

    async def _wait_for_work(self) -> None:
        dues = (
            now_ms() + 1000 if self._disk_fault else self._sequencer.next_due_ms(),
            self._waiting.next_due_ms(now_ms()),
        )
        timer = None
        if (due_ms := min((each for each in dues if each is not None), default=None)) is not None:
            timer = asyncio.get_running_loop().call_later(
                (due_ms - now_ms()) / 1000, self._wake.set
            )
        await self._wake.wait()
        self._wake.clear()
        if timer:
            timer.cancel()

    async def _commit_group(self, stored: StoredPartition) -> None:
        # 1. Sequence what came during the last write, but for what has to wait its turn.
        group = self._waiting.take_group(now_ms(), with_all_ticks=self._is_stopping)
        tickets = [self._sequence(request) for request in group]
        frames = [frame for _, frame in self._sequencer.take_frames(now_ms())]
        if self._disk_fault and not frames:
            frames = [Frame(now_ms(), [], publish_utilisation=True)]  # Finds out if there is room.
        if not (group or frames):
            return

        # 2. Write it. What the disk refuses has not touched the book.
        first_offset = stored.partition.next_offset
        self._writing, self._writing_since = group, self._writing_since or time.monotonic()
        try:
            await self._archive.append(first_offset, [encode_frame(each) for each in frames])
        except NotStored as fault:
            self._refuse(group, str(fault))
            return
        finally:
            self._writing = []
        self._disk_fault = self._writing_since = None

        # 3. Apply it, and answer.
        answers: dict[str, list[Output]] = {}
        sweep_s = 0.0
        for offset, frame in enumerate(frames, first_offset):
            applied = stored.apply(offset, frame)
            self.metrics.count(applied)
            answers.update(applied.answers)
            sweep_s += applied.sweep_s
            for output in applied.outputs if self.broadcast.listeners else ():
                if output.topic in BROADCAST_TOPICS:
                    self.broadcast.publish(msgspec.json.encode(output))
        if sweep_s:
            self._waiting.note_sweep(sweep_s, now_ms())
        for request, its_tickets in zip(group, tickets, strict=True):
            if not request.answer.done():
                request.answer.set_result([answers[ticket] for ticket in its_tickets])

    def _sequence(self, request: Request) -> list[str]:
        """Returns its messages' tickets."""
        tickets = []
        for raw, topic in zip(request.messages, request.topics, strict=True):
            number, self._input_count = self._input_count, self._input_count + 1
            tickets.append(ticket := str(number))
            entry = Entry(f"{topic}/0", number, request.time_ms, raw, ticket, request.actor)
            self._sequencer.add(entry, follows_ticks=True)
        return tickets

    def _refuse(self, group: list[Request], fault: str) -> None:
        if not self._disk_fault:
            log.error("refusing input", extra={"cause": fault})
        self._disk_fault = fault
        for request in group:
            if not request.answer.done():
                request.answer.set_exception(Unavailable(f"{fault}; the request was not applied"))

    async def _save_regularly(self, stored: StoredPartition) -> None:
        not_before = 0.0
        while not self._is_stopping:
            await asyncio.sleep(0.1)
            if stored.is_due() and time.monotonic() > not_before:
                try:
                    await stored.save()
                except NotStored as fault:
                    log.error("no snapshot was saved", extra={"cause": fault})
                    not_before = time.monotonic() + RETRY_S


@asynccontextmanager
async def run_embedded(
    folder: Path, settings: JournalSettings, history: History, lifetime: Lifetime
) -> AsyncIterator[EmbeddedService]:
    with open_for_writing(folder) as archive:
        service = EmbeddedService(archive, settings, history)
        running = lifetime.spawn(service.run(lifetime))
        yield service
        service.stop()
        await lifetime.unless_failed(asyncio.wait([running]))
