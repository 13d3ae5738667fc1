"""Explains decisions for the routes. That means replaying the journal, so a process does it."""

import asyncio
import logging
from functools import partial

import msgspec

from streams.process.children import child
from streams.process.lifetime import cancel_and_wait
from streams.service.fair_queues import LongJobs
from streams.service.questions import Answer, Unavailable
from streams.service.side_jobs import SIDE_PROCESS, Explain, Source

log = logging.getLogger(__name__)

PATIENCE_S = 8
LONGEST_S = 600
KEPT_S = 60
MOST_PER_ASKER = 4


class Explanations:
    """One at a time. The work outlasts a request, so that asking again finds it done."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._queue = LongJobs()
        self._jobs: dict[bytes, tuple[str, asyncio.Task[Answer]]] = {}
        self._running: set[asyncio.Task[Answer]] = set()

    async def answer(self, job: Explain, asker: str) -> Answer:
        key = msgspec.json.encode(job)
        if key not in self._jobs:
            if sum(who == asker and not task.done() for who, task in self._jobs.values()) >= (
                MOST_PER_ASKER
            ):
                raise Unavailable(f"{MOST_PER_ASKER} of your explanations are being worked on")
            task = asyncio.create_task(self._queue.run(asker, partial(self._begin, key)))
            task.add_done_callback(partial(self._forget_later, key))
            self._jobs[key] = asker, task
        _, task = self._jobs[key]
        if not (await asyncio.wait([task], timeout=PATIENCE_S))[0]:
            raise Unavailable("the book is still being rebuilt as it stood; ask again")
        self._forget(key, task)
        return task.result()

    async def close(self) -> None:
        await cancel_and_wait([*(task for _, task in self._jobs.values()), *self._running])

    def _begin(self, job: bytes) -> asyncio.Task[Answer]:
        self._running.add(task := asyncio.create_task(_run(job)))
        task.add_done_callback(self._running.discard)
        return task

    def _forget_later(self, key: bytes, task: asyncio.Task[Answer]) -> None:
        asyncio.get_running_loop().call_later(KEPT_S, self._forget, key, task)

    def _forget(self, key: bytes, task: asyncio.Task[Answer]) -> None:
        if key in self._jobs and self._jobs[key][1] is task:
            del self._jobs[key]


async def _run(job: bytes) -> Answer:
    try:
        async with child(SIDE_PROCESS) as line, asyncio.timeout(LONGEST_S):
            line.send(job)
            return msgspec.json.decode(await line.receive(), type=Answer)
    except TimeoutError:
        cause = f"it takes over {LONGEST_S} s to rebuild; run `limitwatch explain` on the journal"
    except (EOFError, OSError, asyncio.LimitOverrunError) as error:
        log.error("an explanation failed", extra={"cause": repr(error)})
        cause = "the explanation failed; its worker's log says why"
    return Answer(500, cause=cause)
