"""The pause before something that has failed is started again."""

import asyncio
import time


class BackOff:
    """Each pause is twice the last, until a run outlasts the longest pause."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s = self._pause_s = first_s
        self._longest_s = longest_s

    async def pause(self, started: float) -> None:
        """`started` is when the failed run began, by `time.monotonic`."""
        if time.monotonic() - started >= self._longest_s:
            self._pause_s = self._first_s
        await asyncio.sleep(self._pause_s)
        self._pause_s = min(2 * self._pause_s, self._longest_s)
