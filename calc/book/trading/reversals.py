"""Takes back a trade that was booked in error, on the same business day."""

from calc.book.ledger.ledger import too_large
from calc.book.trading import decisions
from calc.book.trading.clearing import Booking, Clearing
from calc.book.trading.verdicts import Rejection
from schemas.inputs import Reversal, Trade
from schemas.outputs import Output


class Reversals:
    """No limit or status stops a reversal: the book must show what is really held."""

    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.reversed: dict[str, dict[str, str]] = {}
        """By participant and trade, the id of today's reversal."""

    def decide(self, reversal: Reversal) -> list[Output]:
        clearing, participant = self.clearing, reversal.participant
        if first := clearing.verdicts.recall(participant, reversal.id):
            return decisions.repeated(clearing.ledger, reversal, None, first)
        booking = self._prepare(reversal)
        if isinstance(booking, Booking) and not clearing.book_if_it_fits(booking):
            booking = Rejection("too_large", f"trade: {too_large()}")
        if isinstance(booking, Rejection):
            clearing.verdicts.remember(participant, reversal, booking)
            return decisions.with_notice(
                clearing.ledger, decisions.rejected(reversal, None, booking)
            )
        clearing.verdicts.remember(participant, reversal, booking.cost)
        self.reversed.setdefault(participant, {})[reversal.trade] = reversal.id
        notices = clearing.notifier.review_account(booking.account, reversal.id)
        return [decisions.accepted(reversal, None), *notices]

    def _prepare(self, reversal: Reversal) -> Booking | Rejection:
        clearing, participant, trade_id = self.clearing, reversal.participant, reversal.trade
        if (trade := clearing.verdicts.recall(participant, trade_id)) is None:
            return Rejection("unknown_trade", f"trade: {participant} has no trade {trade_id} today")
        if trade.subject != Trade.subject:
            return Rejection("not_reversible", f"trade: {trade_id} is a {trade.subject}")
        if isinstance(trade.outcome, Rejection):
            return Rejection("not_reversible", f"trade: {trade_id} was rejected, so never booked")
        if not clearing.verdicts.is_of_today(participant, trade_id):
            return Rejection("not_reversible", f"trade: {trade_id} was settled on an earlier day")
        if earlier := self.reversed.get(participant, {}).get(trade_id):
            return Rejection("not_reversible", f"trade: {trade_id} was reversed by {earlier}")

        account, series, side, quantity, *_ = trade.terms
        owner = clearing.ledger.participant_rows[participant]
        row = clearing.ledger.pa_rows[owner][account]
        if (contract := clearing.portfolios.contract(row, series)) is None:
            return Rejection("not_reversible", f"trade: {series} has no SPAN parameters")
        quantity = -quantity if side == "buy" else quantity
        return Booking(owner, row, contract, quantity, -trade.outcome, is_reversal=True)
