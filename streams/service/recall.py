"""Questions about the past. Each goes to the worker that has the book, and so its history."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Struct

from schemas.refusals import Unknown
from streams.history import database
from streams.history.kinds import KindName, search_words
from streams.history.reader import Found, Reader, reading
from streams.journal.partition import Partition
from streams.process.clock import to_text
from streams.service.fair_queues import LongJobs
from streams.service.history import History
from streams.service.questions import Answer, Question, Unavailable, answer_with, failed
from streams.service.side_jobs import Explain

log = logging.getLogger(__name__)

NOT_KEPT = "this service runs with --no-history"
BEING_BUILT = "the history is being built from the journal"
MOST_REPEATS = 1_000

_Result = TypeVar("_Result")

_queue, _thread = LongJobs(), ThreadPoolExecutor(1, "history")


class Recalled(Struct, Generic[_Result]):
    result: _Result | None
    """None if there was nothing to read."""
    incomplete_because: str | None


class Recall(Question):
    async def recall(self, partition: Partition, history: History) -> Answer:
        raise NotImplementedError

    async def in_thread(self, work: Callable[[], _Result]) -> _Result:
        return await _queue.run(self.asker, lambda: asyncio.wrap_future(_thread.submit(work)))

    async def look_up(
        self, partition: Partition, history: History, read: Callable[[Reader], _Result]
    ) -> Recalled[_Result]:
        offset, number = partition.next_offset, partition.number
        await history.catch_up(partition)
        if history.settings is None:
            return Recalled(None, NOT_KEPT)
        recalled: Recalled[_Result] = Recalled(None, BEING_BUILT)
        if path := history.path(number):
            recalled = await self.in_thread(partial(_read, path, offset, read))
        if recalled.incomplete_because and (fault := history.fault(number)):
            recalled.incomplete_because = f"the history is not being kept: {fault}"
        return recalled


def _read(path: Path, offset: int, read: Callable[[Reader], _Result]) -> Recalled[_Result]:
    try:
        with reading(path) as reader:
            if reader is None:
                return Recalled(None, BEING_BUILT)
            return Recalled(read(reader), _shortfall(reader.progress, offset))
    except database.DAMAGE as error:
        log.error("the history cannot be read", extra={"file": path, "cause": error})
        if database.is_damage(error):
            with suppress(OSError):
                database.remove(path)  # Its writer notices, and makes it again.
        return Recalled(None, f"the history cannot be read: {error}")


def _shortfall(progress: database.Progress, offset: int) -> str | None:
    if progress.next_offset < offset:
        reached = f", and has come to {to_text(progress.last_ms)}" if progress.last_ms else ""
        return f"the history is catching up with the journal{reached}"
    if progress.gap_until_ms:
        return f"some of the journal before {to_text(progress.gap_until_ms)} is damaged"
    return None


class Page(Struct):
    partition: int
    kept_since_ms: int | None
    found: list[Found]
    has_more: bool


class ListRecords(Recall):
    kind: KindName
    filters: dict[str, str | int | None]
    first_key: int
    last_key: int
    last_partition: int
    """Of equal keys, those in partitions from this one on have been given already."""
    count: int

    async def recall(self, partition: Partition, history: History) -> Answer:
        keys = self.first_key, self.last_key + (partition.number < self.last_partition)
        words = search_words({"participant": self.participant, **self.filters})

        def read(reader: Reader) -> Page:
            found = reader.newest(self.kind, words, keys, self.count)
            return Page(partition.number, reader.progress.first_ms, *found)

        return Answer(200, msgspec.json.encode(await self.look_up(partition, history, read)))


class ExplainDecision(Recall):
    trade_id: str
    event_id: str | None
    for_participant: bool

    async def recall(self, partition: Partition, history: History) -> Answer:
        participant = self.participant or ""
        known = await self.look_up(partition, history, self._input_offsets)
        is_sure = not known.incomplete_because or (self.event_id and known.result)
        offsets = known.result if is_sure else None
        explanations, body = history.explanations, b"[]"
        if offsets != ():
            job = Explain(
                explanations.source, participant, self.trade_id, offsets, self.for_participant
            )
            if (answer := await explanations.answer(job, self.asker)).status != 200:
                return answer
            body = answer.body
        return await self.in_thread(partial(answer_with, self._chosen, body))

    def _input_offsets(self, reader: Reader) -> tuple[int, ...] | None:
        words = search_words({"participant": self.participant, "id": self.trade_id})
        keys = 0, database.first_key(database.LATEST_MS)
        found, has_more = reader.newest("decisions", words, keys, MOST_REPEATS)
        offsets = {each.input_offset for each in found if self._is_wanted(each.record)}
        if None in offsets or has_more:
            return None
        return tuple(sorted(each for each in offsets if each is not None))

    def _chosen(self, body: bytes) -> list[msgspec.Raw]:
        explanations = msgspec.json.decode(body, type=list[msgspec.Raw])
        if chosen := [each for each in explanations if self._is_wanted(each)]:
            return chosen
        raise Unknown(
            None, f"the retained journal has no trade {self.trade_id} of {self.participant}"
        )

    def _is_wanted(self, record: msgspec.Raw) -> bool:
        """A side that was decided in another partition has no event id to go by."""
        decision = msgspec.json.decode(record, type=_WithDecision).decision
        return self.event_id is None or decision.get("event_id", self.event_id) == self.event_id


class _WithDecision(Struct):
    decision: dict[str, Any]


async def answer(question: Question, partition: Partition, history: History) -> Answer:
    """Of any kind."""
    if not isinstance(question, Recall):
        return await question.answer(partition)
    try:
        return await question.recall(partition, history)
    except Unavailable as reason:
        return Answer(503, cause=str(reason))
    except Exception as error:
        return failed(error)
