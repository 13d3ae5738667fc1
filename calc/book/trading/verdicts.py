"""Remembers each verdict for this business day and the one before."""

from typing import Any, final

import msgspec
from msgspec import Struct

from schemas.fields import Party, Reason
from schemas.inputs import Decided
from schemas.outputs import Breach


@final
class Rejection(Struct, frozen=True, omit_defaults=True, gc=False):
    reason: Reason
    message: str
    breaches: tuple[Breach, ...] = ()
    side: Party | None = None


class Verdict(Struct, array_like=True, gc=False):
    outcome: int | Rejection
    """If it was accepted, the cost that was booked."""
    subject: str
    """The type of the message."""
    terms: tuple[Any, ...]


# By participant, then id. Encoded, a verdict takes under half the memory and snapshots as it is.
Day = dict[str, dict[str, bytes]]

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Verdict).decode


class Verdicts:
    """A verdict is never changed or removed within its day. Snapshots rely on that."""

    def __init__(self) -> None:
        self.today: Day = {}
        self.yesterday: Day = {}
        self.awaited: dict[tuple[str, str], Verdict] = {}
        """Ids of matched trades that have no verdict yet. Only their terms mean anything."""

    def recall(self, participant: str, message_id: str) -> Verdict | None:
        if message_id in self.today.get(participant, ()):
            return _decode(self.today[participant][message_id])
        if message_id in self.yesterday.get(participant, ()):
            return _decode(self.yesterday[participant][message_id])
        return self.awaited.get((participant, message_id)) if self.awaited else None

    def is_of_today(self, participant: str, message_id: str) -> bool:
        return message_id in self.today.get(participant, ())

    def remember(self, participant: str, message: Decided, outcome: int | Rejection) -> None:
        if (known := self.today.get(participant)) is None:
            known = self.today[participant] = {}
        known[message.id] = _encode((outcome, message.subject, message.terms()))  # A `Verdict`

    def start_day(self) -> None:
        self.yesterday, self.today = self.today, {}
