"""Runs the history's process beside the books, and knows how far it has come.

That process replays the journal into books of its own. It is only ever told how far to go, so
nothing that befalls it or its disk can reach a decision.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from streams.history import database
from streams.history.indexed import Indexed
from streams.history.settings import HistorySettings
from streams.journal.partition import Partition
from streams.journal.stored_partition import StoredPartition
from streams.process.back_off import BackOff
from streams.process.children import Line, child
from streams.service.explanations import Explanations
from streams.service.side_jobs import SIDE_PROCESS, Index, Source

log = logging.getLogger(__name__)

TELL_INTERVAL_S = 0.1
# A rebalance takes every partition away for a moment, and its copy is slow to load again.
LET_GO_AFTER_S = 30
CATCH_UP_S = 1.0
RESTART_S, LONGEST_RESTART_S = 1, 60
MARKS_KEPT = 1_000


class Followed:
    def __init__(self) -> None:
        self.indexed = Indexed()
        self.target = 0
        self.owned_at = 0.0
        self.awaited_in_vain = 0
        self._unmet: deque[tuple[int, float]] = deque()
        """Offsets that the book has passed and the history has not, and when the book did."""

    @property
    def lag_s(self) -> float:
        return time.monotonic() - self._unmet[0][1] if self._unmet else 0.0

    def has(self, offset: int) -> bool:
        return self.indexed.next_offset is not None and self.indexed.next_offset >= offset

    def aim_at(self, offset: int) -> None:
        self.target, self.owned_at = offset, time.monotonic()
        while self._unmet and self.has(self._unmet[0][0]):
            self._unmet.popleft()
        if not (self.has(offset) or (self._unmet and self._unmet[-1][0] == offset)):
            self._unmet.append((offset, self.owned_at))
        if len(self._unmet) > MARKS_KEPT:
            self._unmet = deque(list(self._unmet)[::2])


class History:
    """With no settings, none is kept."""

    def __init__(self, source: Source, settings: HistorySettings | None = None) -> None:
        self.settings = settings
        self.explanations = Explanations(source)
        self.followed: dict[int, Followed] = {}
        self.source = source
        self._line: Line | None = None
        self._told: dict[int, int] = {}
        self._news = asyncio.Event()
        self._fault: str | None = None

    def path(self, number: int) -> Path | None:
        """None unless the file is known to be of this journal."""
        followed = self.followed.get(number)
        if self.settings and followed and followed.indexed.next_offset is not None:
            return database.path_of(Path(self.settings.folder), number)
        return None

    def fault(self, number: int) -> str | None:
        followed = self.followed.get(number)
        return self._fault or (followed.indexed.fault if followed else None)

    async def catch_up(self, partition: Partition) -> None:
        """Waits a moment, so that whoever has just had a decision finds it."""
        if self.settings is None:
            return
        followed, offset = self._follow(partition), partition.next_offset
        self._tell()
        if self.fault(partition.number) or (
            followed.awaited_in_vain and not followed.has(followed.awaited_in_vain)
        ):
            return
        try:
            async with asyncio.timeout(CATCH_UP_S):
                while not followed.has(offset):
                    await self._news.wait()
        except TimeoutError:
            followed.awaited_in_vain = offset

    async def run(self, partitions: Callable[[], list[StoredPartition]]) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                if self.settings:
                    group.create_task(self._watch(partitions))
                    group.create_task(self._keep_running(Index(self.source, self.settings)))
                await asyncio.Future()
        finally:
            await self.explanations.close()

    async def _watch(self, partitions: Callable[[], list[StoredPartition]]) -> None:
        while True:
            for stored in partitions():
                self._follow(stored.partition)
            since = time.monotonic() - LET_GO_AFTER_S
            self.followed = {n: each for n, each in self.followed.items() if each.owned_at > since}
            self._tell()
            await asyncio.sleep(TELL_INTERVAL_S)

    def _follow(self, partition: Partition) -> Followed:
        if (followed := self.followed.get(partition.number)) is None:
            followed = self.followed[partition.number] = Followed()
        followed.aim_at(partition.next_offset)
        return followed

    def _tell(self) -> None:
        """Nothing piles up for a process that has stopped reading."""
        targets = {number: each.target for number, each in self.followed.items()}
        transport = self._line.writer.transport if self._line else None
        is_free = transport and not (transport.is_closing() or transport.get_write_buffer_size())
        if self._line and is_free and targets != self._told:
            self._line.send(msgspec.json.encode(targets))
            self._told = targets

    async def _keep_running(self, job: Index) -> None:
        back_off = BackOff(RESTART_S, LONGEST_RESTART_S)
        while True:
            started = time.monotonic()
            try:
                async with child(SIDE_PROCESS) as line:
                    line.send(msgspec.json.encode(job))
                    self._line, self._told = line, {}
                    with suppress(EOFError):
                        await self._listen(line)
                self._fault = "its process has ended, and is being started again"
            except OSError as error:
                self._fault = f"its process cannot be started: {error}"
            self._line = None
            log.error(
                "the history is not being kept; trading goes on", extra={"cause": self._fault}
            )
            await back_off.pause(started)

    async def _listen(self, line: Line) -> None:
        while True:
            number, indexed = msgspec.json.decode(await line.receive(), type=tuple[int, Indexed])
            self._fault = None
            if followed := self.followed.get(number):
                followed.indexed = indexed
            self._news.set()
            self._news = asyncio.Event()
