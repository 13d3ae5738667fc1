"""The sequencer's watch over matched trades between partitions: it times them out, and makes
input wait for those that it must not overtake."""

from msgspec import Struct

from calc.book.trading.verdicts import Rejection
from schemas.decoding import Invalid
from schemas.inputs import MatchedTrade, Message, SessionMessage
from streams.journal.frames import Entry
from streams.journal.steps import (
    RELAY_SOURCE,
    Attempt,
    Closed,
    Declined,
    Origin,
    Outcome,
    Proposal,
    Step,
)

TIMEOUT_MS = 5_000
TIMED_OUT = Rejection(
    "timeout", f"the seller's book did not answer within {TIMEOUT_MS // 1000} s", side="seller"
)
# By now a dead worker's partition has a new owner, so something else is wrong.
GIVE_UP_MS = 10_000
# Without a bound, a backlog would put all its holds on the accounts before any was resolved.
MAX_OPEN = 500


class PendingMatch(Struct):
    """From the moment that a matched trade is sequenced until it is decided."""

    participants: tuple[str, ...]
    """Those whose later messages wait for it."""
    trade: MatchedTrade
    since_ms: int | None = None


class Proposed(Struct):
    attempt: Attempt
    offset: int
    """In the relay topic."""
    since_ms: int | None = None


class PendingMatches:
    """Nothing here is stored. Offsets are committed only up to what is still open, so a sequencer
    that takes over reads it again."""

    def __init__(self) -> None:
        self.open: dict[Origin, PendingMatch] = {}
        self._proposed: dict[Origin, Proposed] = {}
        self._in_order = 0

    def start(self, entry: Entry, trade: MatchedTrade, in_order: bool) -> None:
        parties = (trade.buyer.participant, trade.seller.participant) if in_order else ()
        self.open[entry.origin] = PendingMatch(parties, trade)
        self._in_order += in_order

    def hold_up(self, message: Message | Invalid) -> bool:
        """A new day waits for them all, so that both sides of each fall on the same one."""
        if isinstance(message, SessionMessage):
            return bool(self.open)
        if isinstance(message, MatchedTrade) and (
            len(self.open) >= MAX_OPEN or self._has_namesake(message)
        ):
            return True
        if not self._in_order:
            return False
        names = {getattr(message, "participant", None)}
        if isinstance(message, MatchedTrade):
            names.add(message.seller.participant)
        return None in names or any(
            not names.isdisjoint(each.participants) for each in self.open.values()
        )

    def follow(self, offset: int, step: Step | None) -> None:
        match step:
            # An executed trade waits for its seller's book however long that takes.
            case Proposal(attempt, trade) if not trade.executed:
                self._proposed.setdefault(attempt.origin, Proposed(attempt, offset))
            case Outcome(attempt) | Declined(attempt):
                self._end(attempt.origin)
            case Closed(origin):
                self._end(origin)

    def take_timeouts(self, now_ms: int) -> list[Outcome]:
        """To go to the relay topic, like any step. One is given again until it comes back."""
        for origin in [key for key, each in self.open.items() if _age(each, now_ms) >= GIVE_UP_MS]:
            self._stop_waiting(origin)
        late = [each for each in self._proposed.values() if _age(each, now_ms) >= TIMEOUT_MS]
        for each in late:
            each.since_ms = now_ms
        return [Outcome(each.attempt, TIMED_OUT) for each in late]

    def next_due_ms(self) -> int | None:
        dues = [(each.since_ms or 0) + GIVE_UP_MS for each in self.open.values()]
        dues += [(each.since_ms or 0) + TIMEOUT_MS for each in self._proposed.values()]
        return min(dues, default=None)

    def unfinished(self) -> list[Origin]:
        return [*self.open, *((RELAY_SOURCE, each.offset) for each in self._proposed.values())]

    def _has_namesake(self, trade: MatchedTrade) -> bool:
        """An execution, or another date's trade, is no resend of an open trade with its id."""
        return bool(trade.executed or trade.trade_date) and any(
            each.trade.id == trade.id and each.trade != trade for each in self.open.values()
        )

    def _end(self, origin: Origin) -> None:
        self._proposed.pop(origin, None)
        self._stop_waiting(origin)

    def _stop_waiting(self, origin: Origin) -> None:
        if pending := self.open.pop(origin, None):
            self._in_order -= bool(pending.participants)


def _age(watched: PendingMatch | Proposed, now_ms: int) -> int:
    """Counted from the first look at it, and afresh if the clock has been set back."""
    if watched.since_ms is None or watched.since_ms > now_ms:
        watched.since_ms = now_ms
    return now_ms - watched.since_ms
