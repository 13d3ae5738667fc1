"""How much of the service each caller may hold at once.

Each kind of work has a room of its own, so that no flood of one kind takes places from another.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from aiohttp import web

from schemas.views import Identity
from streams.web.access import LOCAL_USER
from streams.web.replies import Refusal

Work = Literal[
    "trades",
    "prices",
    "controls",
    "own_limits",
    "reads",
    "revaluations",
    "files",
    "copies",
    "streams",
    "message_uploads",
    "question_uploads",
]


@dataclass(frozen=True, kw_only=True)
class Size:
    """In places. A request is let in while there is one left, however many it takes."""

    total: int
    kept: int
    """What each party may hold even in a full room, so that many together cannot shut it out."""
    per_token: float = math.inf
    per_participant: float = math.inf


def party(caller: Identity) -> str:
    """All the tokens of one participant count as one."""
    return f"participant {caller.participant}" if caller.participant else f"token {caller.name}"


class Room:
    def __init__(self, holds: str, size: Size, retry_after_s: int = 1) -> None:
        self._holds = holds
        self._size = size
        self._retry = {"Retry-After": str(retry_after_s)}
        self._taken = 0
        self._by_token: Counter[str] = Counter()
        self._by_party: Counter[str] = Counter()

    @contextmanager
    def place(self, caller: Identity, count: int = 1) -> Iterator[None]:
        self._require_room(caller)
        self._add(caller, count)
        try:
            yield
        finally:
            self._add(caller, -count)

    def _require_room(self, caller: Identity) -> None:
        size, held = self._size, self._by_party[party(caller)]
        # Without tokens there is nobody to share with.
        if caller is not LOCAL_USER and self._by_token[caller.name] >= size.per_token:
            raise self._over_share("this token", size.per_token)
        if caller.participant and held >= size.per_participant:
            raise self._over_share(party(caller), size.per_participant)
        if self._taken >= size.total and held >= size.kept:
            cause = f"all {size.total:,} places for {self._holds} are in use"
            raise Refusal(503, "overloaded", f"{cause}; this one was not taken", None, self._retry)

    def _over_share(self, who: str, share: float) -> Refusal:
        cause = f"{who} already holds its {share:,} places for {self._holds}"
        return Refusal(429, "over_share", f"{cause}; this one was not taken", None, self._retry)

    def _add(self, caller: Identity, count: int) -> None:
        self._taken += count
        self._by_token[caller.name] += count
        self._by_party[party(caller)] += count


def rooms(max_pending: int) -> dict[Work, Room]:
    """docs/api.md states these sizes."""
    # One gateway or price feed may fill its room, since many sites have only one.
    messages = Size(total=max_pending, kept=math.ceil(max_pending / 10))
    few = min(10, max_pending)
    # The largest body takes 65 places, and every waiting trade may have been an upload.
    bodies = max(1_000, max_pending)
    uploads = Size(total=bodies, kept=100, per_token=bodies, per_participant=100)
    return {
        "trades": Room("waiting messages", messages),
        "prices": Room("waiting prices", messages),
        "controls": Room("operators' controls", messages),
        "own_limits": Room(
            "changes of limits",
            Size(total=min(100, max_pending), kept=1, per_token=20, per_participant=40),
        ),
        "reads": Room(
            "reads and trade what-ifs",
            Size(total=max_pending, kept=few, per_token=100, per_participant=200),
        ),
        "revaluations": Room(
            "market what-ifs and stress tests",
            Size(total=min(32, max_pending), kept=1, per_token=4, per_participant=8),
        ),
        "files": Room(
            "CSV files of the history",
            Size(total=min(8, max_pending), kept=1, per_token=2, per_participant=2),
        ),
        "copies": Room(
            "copies of the book", Size(total=min(2, max_pending), kept=0), retry_after_s=5
        ),
        "streams": Room(
            "event streams",
            Size(total=200, kept=2, per_token=10, per_participant=20),
            retry_after_s=5,
        ),
        "message_uploads": Room("messages still arriving", uploads),
        "question_uploads": Room("questions still arriving", uploads),
    }


ROOMS = web.AppKey("rooms", dict[Work, Room])
