"""The requests that wait for the next write, and which of them it takes."""

import asyncio
from collections.abc import Sequence

from schemas.decoding import decode
from schemas.outputs import Output
from streams.journal.conflation import Conflation

# Many arrays at once would otherwise make one long group, which single trades must wait out.
ARRAY_TRADES_PER_GROUP = 400
SHORT_ARRAY = 10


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

    def next_due_ms(self, now_ms: int) -> int | None:
        if not self.requests:
            return None
        are_ticks = all(request.is_only_ticks for request in self.requests)
        return self._ticks_due_ms(now_ms) if are_ticks else now_ms

    def _ticks_due_ms(self, now_ms: int) -> int:
        if now_ms < self._swept_at_ms:  # The clock has been set back.
            return now_ms
        return self._swept_at_ms + self.conflation.interval_ms(now_ms)

    def take_group(self, now_ms: int, with_all_ticks: bool = False) -> list[Request]:
        """Only trades overtake ticks, which then stand side by side and share a sweep."""
        group: list[Request] = []
        ticks: list[Request] = []
        put_off: list[Request] = []
        room = ARRAY_TRADES_PER_GROUP
        for request in self.requests:
            if request.is_only_ticks:
                ticks.append(request)
            elif request.is_only_trades and len(request.messages) > SHORT_ARRAY:
                (group if room > 0 else put_off).append(request)
                room -= len(request.messages)
            elif request.is_only_trades:
                group.append(request)
            else:
                group += [*ticks, request]
                ticks = []
        if with_all_ticks or now_ms >= self._ticks_due_ms(now_ms):
            group += ticks
            ticks = []
        self.requests = put_off + ticks
        return group
