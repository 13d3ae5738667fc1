"""Notices that a caller has hung up.

aiohttp can do so only by cancelling every handler, which would leave an array of messages half
published, and free places whose messages still wait.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aiohttp import web

LOOK_EVERY_S = 0.25


@contextmanager
def on_disconnect(request: web.Request, act: Callable[[], None]) -> Iterator[None]:
    watch = _Watch(request, act)
    try:
        yield
    finally:
        watch.timer.cancel()


class _Watch:
    def __init__(self, request: web.Request, act: Callable[[], None]) -> None:
        self._request = request
        self._act = act
        self.timer = self._look_later()

    def _look_later(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(LOOK_EVERY_S, self._look)

    def _look(self) -> None:
        if self._request.transport is None:
            self._act()
        else:
            self.timer = self._look_later()
