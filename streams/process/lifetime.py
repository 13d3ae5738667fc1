"""Keeps a service running until a signal, or until one of its tasks fails."""

import asyncio
import signal
from collections.abc import Coroutine, Iterable
from types import TracebackType
from typing import Any, Self, TypeVar

_Result = TypeVar("_Result")

CANCEL_AGAIN_S = 0.5


async def cancel_and_wait(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Insists: a library may swallow a cancellation, as Python 3.11's `wait_for` does."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=CANCEL_AGAIN_S)


class Lifetime:
    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[Any]] = set()
        self._stopping = asyncio.Event()
        self._failed = asyncio.Event()
        self._failure: BaseException | None = None

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await self.end_tasks()

    async def end_tasks(self) -> None:
        await cancel_and_wait(self._tasks)

    def stop_on_signals(self) -> None:
        """A second signal has its usual effect, for whoever will not wait."""
        loop = asyncio.get_running_loop()

        def on_signal() -> None:
            self.stop()
            for number in (signal.SIGINT, signal.SIGTERM):
                loop.remove_signal_handler(number)

        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, on_signal)

    def spawn(self, work: Coroutine[Any, Any, _Result]) -> asyncio.Task[_Result]:
        """Starts a task whose failure stops the service."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._on_done)
        if self.has_failed:
            task.cancel()
        return task

    def stop(self) -> None:
        self._stopping.set()

    def fail(self, error: BaseException) -> None:
        """Cancels every task at once: a step may be half done, and none may commit or save it."""
        if self.has_failed:
            return
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        self._failure = error
        self._failed.set()
        for task in self._tasks:
            task.cancel()

    async def until_stopped(self) -> None:
        await self.unless_failed(self._stopping.wait())

    async def unless_failed(self, work: Coroutine[Any, Any, Any]) -> None:
        """Awaits `work`, but raises as soon as anything fails."""
        racers = [self.spawn(work), self.spawn(self._failed.wait())]
        await asyncio.wait(racers, return_when=asyncio.FIRST_COMPLETED)
        for racer in racers:
            racer.cancel()
        if self._failure:
            raise self._failure

    def _on_done(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            self.fail(error)
