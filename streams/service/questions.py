"""How a question to a book waits its turn, and what an answer is."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import msgspec
from msgspec import Struct

from calc.book import Book
from calc.book.state import BookState, freeze
from schemas.refusals import Refused, Unknown
from streams.journal.partition import Partition
from streams.service.fair_queues import LongJobs, ShortJobs

log = logging.getLogger(__name__)

reads = ShortJobs()
# Always the same thread, since the allocator keeps freed memory for each thread that has used it.
_revaluing = LongJobs(), ThreadPoolExecutor(1, "revaluing")
_trying = LongJobs(), ThreadPoolExecutor(1, "trying")


class Unavailable(Exception):
    """The request was not taken, and may be sent again."""


class Answer(Struct):
    """JSON, or what is wrong with the question."""

    status: int
    body: bytes = b""
    field: str | None = None
    cause: str = ""


class Question(Struct, tag=True, kw_only=True):
    participant: str | None = None
    """Without one, every partition is asked."""
    asker: str = ""
    """Questions that wait are answered one from each asker in turn."""

    def read(self, partition: Partition) -> Any:
        raise NotImplementedError

    async def answer(self, partition: Partition) -> Answer:
        try:
            return await self._answer_in_turn(partition)
        except Exception as error:
            return failed(error)

    async def _answer_in_turn(self, partition: Partition) -> Answer:
        """The book moves on at every `await`."""
        return await reads.run(self.asker, partial(answer_with, self.read, partition))

    def row(self, partition: Partition) -> int:
        return partition.book.ledger.participant_row(self.participant or "")

    def rows(self, partition: Partition) -> list[int]:
        """The participant asked about, if the book has it, or else all."""
        rows = partition.book.ledger.participant_rows
        return [row for name, row in rows.items() if self.participant in (None, name)]


class OnCopy(Question):
    """Works on a copy in another thread, so that decisions go on. One of a kind at a time."""

    def copy(self, book: Book) -> Any:
        """This part holds decisions up, so it must be quick."""
        raise NotImplementedError

    def work_on(self, copy: Any) -> Any:
        raise NotImplementedError

    async def _answer_in_turn(self, partition: Partition) -> Answer:
        queue, thread = _revaluing if isinstance(self, Revaluation) else _trying

        def begin() -> asyncio.Future[Answer]:
            copy = self.copy(partition.book)
            return asyncio.wrap_future(thread.submit(answer_with, self.work_on, copy))

        return await queue.run(self.asker, begin)


class Revaluation(OnCopy):
    """Takes the whole book, so it queues apart from questions about a few accounts."""

    def revalue(self, copy: BookState) -> Any:
        raise NotImplementedError

    def copy(self, book: Book) -> Any:
        return freeze(book)

    def work_on(self, copy: Any) -> Any:
        return self.revalue(copy()[0])


def answer_with(read: Callable[[Any], Any], source: object) -> Answer:
    """Raises nothing, since a traceback kept in a future would keep a copy of the book alive."""
    try:
        return Answer(200, msgspec.json.encode(read(source)))
    except Exception as error:
        return failed(error)


def failed(error: Exception) -> Answer:
    """A fault in reading changes nothing, so it fails the request and not the worker."""
    if isinstance(error, Refused):
        status = 404 if isinstance(error, Unknown) else 400
        return Answer(status, field=error.field, cause=error.cause)
    log.error("a query failed", exc_info=error)
    return Answer(500, cause="the book could not answer; its worker's log says why")
