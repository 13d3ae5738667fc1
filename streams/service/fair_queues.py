"""Serves one caller after another, so that one with a long queue cannot starve the rest."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import Any, TypeVar, cast

SHORTEST_SLICE_S = 0.002

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Job = tuple[Callable[[], Any], asyncio.Future[Any]]


async def with_pauses(items: Iterable[_Item]) -> AsyncIterator[_Item]:
    """For a long loop, so that everything else gets its turn meanwhile."""
    pause_at = time.perf_counter() + SHORTEST_SLICE_S
    for item in items:
        if time.perf_counter() > pause_at:
            await asyncio.sleep(0)
            pause_at = time.perf_counter() + SHORTEST_SLICE_S
        yield item


class _Queues:
    def __init__(self) -> None:
        self._by_caller: dict[str, deque[_Job]] = {}
        """In the order in which they will be served."""
        self._last_served = ""

    def add(self, caller: str, work: Callable[[], _Result]) -> asyncio.Future[_Result]:
        result = asyncio.get_running_loop().create_future()
        self._by_caller.setdefault(caller, deque()).append((work, result))
        return result

    def take(self) -> _Job | None:
        """The next job that somebody still waits for."""
        queues = self._by_caller
        # Only now, so that it also goes behind those who came while it was being served.
        if self._last_served in queues:
            queues[self._last_served] = queues.pop(self._last_served)
        while queues:
            caller, queue = next(iter(queues.items()))
            work, result = queue.popleft()
            if not queue:
                del queues[caller]
            if not result.cancelled():
                self._last_served = caller
                return work, result
        return None


class ShortJobs:
    """Run on the event loop, in slices between which everything else gets its turn."""

    def __init__(self) -> None:
        self._queues = _Queues()
        self._is_running = False

    async def run(self, caller: str, work: Callable[[], _Result]) -> _Result:
        result = self._queues.add(caller, work)
        if not self._is_running:
            self._schedule()
        return await result

    def _schedule(self) -> None:
        self._is_running = True
        asyncio.get_running_loop().call_soon(self._run_slice, time.perf_counter())

    def _run_slice(self, scheduled_at: float) -> None:
        # As long as the other work took, so that a busy loop gives half its time to each.
        now = time.perf_counter()
        end = now + max(now - scheduled_at, SHORTEST_SLICE_S)
        while job := self._queues.take():
            work, result = job
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)
            if time.perf_counter() > end:
                self._schedule()
                return
        self._is_running = False


class LongJobs:
    """Run one at a time. One that has begun keeps its turn to its end, wanted or not."""

    def __init__(self) -> None:
        self._queues = _Queues()
        self._runner: asyncio.Task[None] | None = None

    async def run(self, caller: str, begin: Callable[[], Awaitable[_Result]]) -> _Result:
        result: asyncio.Future[Any] = self._queues.add(caller, begin)
        if self._runner is None or self._runner.done():
            self._runner = asyncio.create_task(self._run_all())
        return cast(_Result, await result)

    async def _run_all(self) -> None:
        while job := self._queues.take():
            begin, result = job
            try:
                outcome = await begin()
            except Exception as error:
                if not result.cancelled():
                    result.set_exception(error)
            else:
                if not result.cancelled():
                    result.set_result(outcome)
