"""The requests that wait for the next write, and which of them it takes."""

import asyncio
from collections.abc import Sequence

from schemas.decoding import decode
from schemas.outputs import Output
from streams.journal.conflation import Conflation


class Request:
    def __init__(self, messages: Sequence[bytes], actor: str | None, time_ms: int) -> None:
        self.messages = messages
        self.actor = actor
        self.time_ms = time_ms
        self.topics = [decode(raw).topic for raw in messages]
        self.is_only_ticks = set(self.topics) == {"prices"}
        self.is_only_trades = set(self.topics) == {"trades"}
        self.answer: asyncio.Future[list[list[Output]]] = asyncio.Future()


class Waiting:
    """Requests of ticks wait here, not in the sequencer, so that a failed write can refuse all that
    it took and leave nothing behind."""

    def __init__(self, max_conflation_ms: int) -> None:
        self.requests: list[Request] = []
        self.conflation = Conflation(0, max_conflation_ms)
        self._swept_at_ms = 0

    def note_sweep(self, sweep_s: float, now_ms: int) -> None:
        self.conflation.note_sweep(sweep_s, now_ms)
        self._swept_at_ms = now_ms

    def ticks_due_ms(self, now_ms: int) -> int:
        if now_ms < self._swept_at_ms:  # The clock has been set back.
            return now_ms
        return self._swept_at_ms + self.conflation.interval_ms(now_ms)

    def take_group(self, now_ms: int, everything: bool = False) -> list[Request]:
        """Only trades overtake ticks, which then stand side by side and share a sweep."""
        group: list[Request] = []
        ticks: list[Request] = []
        for request in self.requests:
            if request.is_only_ticks:
                ticks.append(request)
            elif request.is_only_trades:
                group.append(request)
            else:
                group += [*ticks, request]
                ticks = []
        if everything or now_ms >= self.ticks_due_ms(now_ms):
            group += ticks
            ticks = []
        self.requests = ticks
        return group
