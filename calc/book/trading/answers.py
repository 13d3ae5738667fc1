"""Answers what is refused or repeated, and keeps track of executed trades."""

from calc.book.trading import decisions
from calc.book.trading.notifier import Notifier
from calc.book.trading.unbooked import Unbooked
from calc.book.trading.verdicts import Rejection, Verdict, Verdicts
from schemas.inputs import Decided, MatchedTrade, Trade
from schemas.outputs import Output


class Answers:
    def __init__(self, notifier: Notifier) -> None:
        self.notifier = notifier
        self.verdicts = Verdicts()
        self.unbooked = Unbooked()

    def refuse(self, message: Decided, account: str | None, rejection: Rejection) -> list[Output]:
        """The decision and the notification. It is for the caller to remember the verdict."""
        decision = decisions.rejected(message, account, rejection)
        if isinstance(message, Trade | MatchedTrade) and message.executed:
            self.note_unbooked(message)
            return [decision, self.notifier.of_rejection(decision, "execution_not_booked")]
        return [decision, self.notifier.of_rejection(decision)]

    def repeat(self, message: Decided, account: str | None, first: Verdict) -> list[Output]:
        """The answer to a message whose id has a verdict already."""
        if conflict := decisions.find_conflict(message, first):
            return self.refuse(message, account, conflict)
        if isinstance(message, Trade | MatchedTrade) and not isinstance(first.outcome, Rejection):
            self.unbooked.discard_malformed(message.participant, message.id)
        return [decisions.duplicate(message, account, first)]

    def note_unbooked(self, trade: Trade | MatchedTrade) -> None:
        date = trade.trade_date or self.verdicts.business_date
        self.unbooked.add((trade.participant, trade.id, date))

    def remember_booked(
        self, participant: str, trade: Trade | MatchedTrade, cost: int, objection: Rejection | None
    ) -> None:
        """An executed trade's verdict may take the place of a rejection."""
        verdict = Verdict(cost, trade.subject, trade.terms(), objection)
        rejected_on = self.verdicts.page_of(participant, trade.id, trade.trade_date)
        self.verdicts.put(participant, trade.id, (rejected_on or trade).trade_date, verdict)
        self.unbooked.discard(participant, trade.id, trade.trade_date)

    def notices_of_breach(
        self, trade: Trade | MatchedTrade, account: str, objection: Rejection | None
    ) -> list[Output]:
        if objection is None:
            return []
        decision = decisions.rejected(trade, account, objection)
        return [self.notifier.of_rejection(decision, "booked_in_breach")]


def overturns(trade: Trade | MatchedTrade, first: Verdict) -> bool:
    """What was rejected, and has happened all the same, is booked."""
    return trade.executed and isinstance(first.outcome, Rejection)
