"""The history's indexer and reader in the test's own process, on a journal in memory."""

import asyncio
import json
from contextlib import asynccontextmanager

from calc.book.rules import RULES_VERSION
from schemas.decoding import decode
from streams.history import database
from streams.history.indexed import Indexed
from streams.history.indexer import Indexer
from streams.history.kinds import search_words
from streams.history.reader import reading
from streams.history.settings import HistorySettings
from streams.journal import snapshots
from streams.journal.archive import SnapshotInfo
from streams.journal.frames import Entry, Frame, encode_frame
from streams.journal.partition import Partition
from streams.process.clock import now_ms
from streams.process.lifetime import cancel_and_wait
from tests.support.messages import encode
from tests.support.simulation import MemoryArchive

ALL_KEYS = 0, database.first_key(database.LATEST_MS)


class Journal(MemoryArchive):
    """With the book that follows from it."""

    def __init__(self):
        super().__init__()
        self.partition = Partition(0)
        self.time_ms = now_ms() - 1_000
        self._inputs = 0

    def write(self, *messages, time_ms=None, actor=None):
        self.time_ms = self.time_ms + 1 if time_ms is None else time_ms
        entries = []
        for raw in map(encode, messages):
            self._inputs += 1
            source = f"{decode(raw).topic}/0"
            entries.append(Entry(source, self._inputs, self.time_ms, raw, None, actor))
        self.journal.append(encode_frame(frame := Frame(self.time_ms, entries)))
        return self.partition.apply(len(self.journal) - 1, frame).outputs

    def snapshot(self):
        info = SnapshotInfo(len(self.journal), self.time_ms + 1, RULES_VERSION, "")
        self.stored[info] = snapshots.capture(self.partition)()


class Index:
    def __init__(self, archive, folder, **settings):
        self.archive = archive
        self.path = database.path_of(folder, archive.number)
        self.settings = HistorySettings(str(folder), **{"retention_days": 36_500} | settings)
        self.indexed = Indexed()

    @asynccontextmanager
    async def running(self):
        self.indexed = Indexed()
        self.indexer = Indexer(
            self.archive, self.settings, lambda new: setattr(self, "indexed", new)
        )
        task = asyncio.create_task(self.indexer.run())
        try:
            yield self
        finally:
            await cancel_and_wait([task])

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.002)

    async def reach(self, offset=None):
        offset = (await self.archive.bounds())[1] if offset is None else offset
        self.indexer.follow_to(offset)
        await self.until(lambda: self.indexed == Indexed(offset))
        return self

    async def build(self, offset=None):
        async with self.running():
            return await self.reach(offset)

    @property
    def progress(self):
        with reading(self.path) as reader:
            return reader and reader.progress

    def found(self, kind="decisions", keys=ALL_KEYS, **filters):
        """Oldest first."""
        with reading(self.path) as reader:
            found, has_more = reader.newest(kind, search_words(filters), keys, 100_000)
        assert not has_more
        return found[::-1]

    def records(self, kind="decisions", **filters):
        return [json.loads(bytes(each.record)) for each in self.found(kind, **filters)]

    def ids(self, **filters):
        return [each["decision"]["id"] for each in self.records(**filters)]
