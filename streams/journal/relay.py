"""One partition's part in matched trades whose other side is in another partition.

1. The buyer's book checks its side, holds room, and sends a `Proposal`.
2. The seller's book checks its side, holds room, and sends an `Outcome`.
3. Both act on the first `Outcome` that comes back to them. They read steps in the same order, so
   they agree even if the sequencer's timeout raced with the seller's answer.
"""

from msgspec import Struct
from msgspec.structs import replace

from calc.book.trading.matching import Matching
from calc.book.trading.verdicts import Rejection
from schemas.fields import Party
from schemas.inputs import MatchedTrade
from schemas.outputs import Output
from schemas.refusals import Refused
from streams.journal.applied import Applied
from streams.journal.frames import Entry
from streams.journal.steps import Attempt, Closed, Declined, Origin, Outcome, Proposal, Step


class Waiting(Struct, frozen=True):
    attempt: Attempt
    trade: MatchedTrade
    party: Party
    is_held: bool
    tickets: tuple[str | None, ...]
    """The first is the trade's own; the others are of resends that came meanwhile."""
    sent_ms: int = 0


class RelayState(Struct, frozen=True):
    attempts_made: int = 0
    attempts_seen: dict[int, int] = {}
    waiting: list[Waiting] = []


class Relay:
    def __init__(self, partition: int, matching: Matching, state: RelayState) -> None:
        self._partition = partition
        self._matching = matching
        self._attempts_made = state.attempts_made
        self._attempts_seen = dict(state.attempts_seen)
        self.waiting = {each.attempt: each for each in state.waiting}

    def state(self) -> RelayState:
        return RelayState(
            self._attempts_made, dict(self._attempts_seen), list(self.waiting.values())
        )

    def propose(self, entry: Entry, seller: int, trade: MatchedTrade, applied: Applied) -> None:
        """Raises `Refused` for a malformed trade, which the caller is then to `close`."""
        matching = self._matching
        # No book uses the time, and one outside years 1 to 9999 in UTC would spoil a snapshot.
        trade = replace(trade, time=None)
        if matching.is_awaited(trade):
            first = next(
                each
                for each in self.waiting.values()
                if each.party == "buyer"
                and (each.trade.id, each.trade.participant) == (trade.id, trade.participant)
            )
            self.waiting[first.attempt] = replace(first, tickets=(*first.tickets, entry.ticket))
            self.close(entry.origin, applied)
        elif answer := matching.answer_if_known(trade):
            applied.add(answer, entry.ticket)
            self.close(entry.origin, applied)
        elif rejection := matching.hold(trade, "buyer"):
            outputs: list[Output] = [
                matching.conclude(trade, rejection),
                matching.notice(trade, "buyer", rejection),
            ]
            applied.add(outputs, entry.ticket)
            applied.trade_times_ms.append(entry.time_ms)
            applied.steps.append(Declined(self._new_attempt(entry, seller), trade))
        else:
            attempt = self._new_attempt(entry, seller)
            self.waiting[attempt] = Waiting(
                attempt, trade, "buyer", True, (entry.ticket,), entry.time_ms
            )
            applied.steps.append(Proposal(attempt, trade, entry.ticket))

    def close(self, origin: Origin, applied: Applied) -> None:
        """Tells the sequencer not to wait for this trade, unless an `Outcome` is going to."""
        if not any(attempt.origin == origin for attempt in self.waiting):
            applied.steps.append(Closed(origin))

    def receive(self, step: Step | None, applied: Applied) -> None:
        if isinstance(step, Outcome):
            if waiting := self.waiting.pop(step.attempt, None):
                self._finish(waiting, step, applied)
        elif isinstance(step, Proposal | Declined):
            attempt = step.attempt
            if attempt.number <= self._attempts_seen.get(attempt.buyer, 0):
                self.close(attempt.origin, applied)
                return
            self._attempts_seen[attempt.buyer] = attempt.number
            if isinstance(step, Proposal):
                self._answer(step, applied)
            else:
                unsaid = Rejection("counterparty", "", side="buyer")
                applied.outputs.append(self._matching.notice(step.trade, "seller", unsaid))

    def _new_attempt(self, entry: Entry, seller: int) -> Attempt:
        self._attempts_made += 1
        return Attempt(entry.origin, self._partition, seller, self._attempts_made)

    def _answer(self, proposal: Proposal, applied: Applied) -> None:
        attempt, trade = proposal.attempt, proposal.trade
        try:
            rejection = self._matching.hold(trade, "seller")
        except Refused as refusal:
            rejection = Rejection("invalid", str(refusal), side="seller")
        self.waiting[attempt] = Waiting(attempt, trade, "seller", not rejection, (proposal.ticket,))
        objection = None if rejection else self._matching.objection_to(trade, "seller")
        applied.steps.append(Outcome(attempt, rejection, objection))

    def _finish(self, waiting: Waiting, outcome: Outcome, applied: Applied) -> None:
        matching, trade, party = self._matching, waiting.trade, waiting.party
        rejection = outcome.rejection
        own = matching.objection_to(trade, party) if waiting.is_held else None
        changes = matching.resolve(trade, party, not rejection) if waiting.is_held else []
        notices: list[Output] = [matching.notice(trade, party, rejection)] if rejection else []
        if party == "seller":
            applied.add(notices + changes, waiting.tickets[0])
            return
        decision = matching.conclude(trade, rejection, own, outcome.objection)
        applied.add([decision, *notices, *changes], waiting.tickets[0])
        applied.trade_times_ms.append(waiting.sent_ms)
        for ticket in waiting.tickets[1:]:
            applied.add([replace(decision, duplicate=True)], ticket)
