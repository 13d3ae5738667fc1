"""Takes back or restates a trade that was booked wrongly, on the same business day."""

import datetime
from fractions import Fraction

from msgspec import Struct

from calc.book.ledger.ledger import too_large
from calc.book.ledger.usage import in_grosz
from calc.book.trading import decisions, trade_dates
from calc.book.trading.booking import Booking
from calc.book.trading.clearing import Clearing
from calc.book.trading.verdicts import Rejection, Verdict, Verdicts
from schemas.inputs import Correction, Reversal, Trade
from schemas.outputs import Output
from schemas.refusals import Refused


class BookedTrade(Struct):
    """As it stands, after any corrections."""

    trade_date: datetime.date | None
    account: str
    series: str
    quantity: int
    price: float
    cost: int


class Corrections:
    """No limit or status stops these: the book must show what is really held."""

    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.restated = Verdicts()
        """By trade: its cost now, and as terms the restating id, its signed quantity and price."""

    def decide(self, message: Reversal | Correction) -> list[Output]:
        clearing, participant = self.clearing, message.participant
        if isinstance(message, Correction) and message.quantity is message.price is None:
            raise Refused("quantity", "missing; a correction needs a quantity or a price")
        if first := clearing.verdicts.recall(participant, message.id, message.trade_date):
            return clearing.repeat(message, None, first)
        if message.trade_date:
            trade_dates.require_remembered(clearing.portfolios.market, message.trade_date)
        trade = self.find(message)
        booking = trade if isinstance(trade, Rejection) else self._book(message, trade)
        if isinstance(booking, Rejection):
            # A correction may have overtaken its trade, which is on another topic.
            if isinstance(message, Reversal) or booking.reason != "unknown_trade":
                clearing.verdicts.remember(participant, message, booking)
            return clearing.refuse(message, None, booking)
        clearing.verdicts.remember(participant, message, booking.cost)
        notices = clearing.notifier.review_account(booking.account, message.id)
        return [decisions.accepted(message, None), *notices]

    def find(self, message: Reversal | Correction) -> BookedTrade | Rejection:
        participant, trade_id, verdicts = message.participant, message.trade, self.clearing.verdicts
        if (trade := verdicts.recall(participant, trade_id, message.trade_date)) is None:
            return Rejection("unknown_trade", f"trade: {participant} has no trade {trade_id} today")
        if trade.subject != Trade.subject:
            return _irreversible(f"{trade_id} is a {trade.subject}")
        if isinstance(trade.outcome, Rejection):
            return _irreversible(f"{trade_id} was rejected, so never booked")
        page = verdicts.page_of(participant, trade_id, message.trade_date)
        if not (page and page.is_today):
            return _irreversible(f"{trade_id} was settled on an earlier day")

        account, series, side, quantity, price, *_ = trade.terms
        quantity, cost = quantity if side == "buy" else -quantity, trade.outcome
        if latest := self.restated.recall(participant, trade_id, page.trade_date):
            if latest.subject == Reversal.subject:
                return _irreversible(f"{trade_id} was reversed by {latest.terms[0]}")
            assert isinstance(latest.outcome, int)
            (_, quantity, price), cost = latest.terms, latest.outcome
        return BookedTrade(page.trade_date, account, series, quantity, price, cost)

    def _book(self, message: Reversal | Correction, old: BookedTrade) -> Booking | Rejection:
        """The difference between the trade as it stands and as it should."""
        clearing, ledger = self.clearing, self.clearing.ledger
        owner = ledger.participant_rows[message.participant]
        if (account := ledger.pa_rows[owner].get(old.account)) is None:
            return _irreversible(f"its account, {old.account}, is closed")
        if (contract := clearing.portfolios.contract(account, old.series)) is None:
            return _irreversible(f"{old.series} has no SPAN parameters")

        listed = clearing.portfolios.market.find(old.series)
        if listed and listed.exchange_rate:  # The position's cost has followed that rate since.
            old.cost = old.quantity * round(old.price * contract.micros_per_point)
        quantity, price, value = 0, old.price, old.cost // old.quantity
        if isinstance(message, Correction):
            size = message.quantity or abs(old.quantity)
            quantity = size if old.quantity > 0 else -size
            if message.price == 0 and not contract.is_option:
                raise Refused("price", "must be positive; only an option's may be 0")
            if message.price is not None:
                price, per_point = message.price, contract.micros_per_point
                if value != round(old.price * per_point):  # It was made before a split.
                    per_point = float(value / Fraction(old.price))
                value = round(price * per_point)

        change = quantity - old.quantity, quantity * value - old.cost
        booking = Booking(owner, account, contract, *change, restated=old.quantity)
        booking.not_traded = (
            in_grosz(booking.cost) - in_grosz(quantity * value) + in_grosz(old.cost)
        )
        clearing.in_lot(booking, old.series, old.trade_date)
        is_lot_full = (
            quantity and contract.is_security and clearing.overfills_lot(booking, old.series)
        )
        if is_lot_full or not clearing.book_if_it_fits(booking):
            return Rejection("too_large", f"trade: {too_large()}")
        now = Verdict(quantity * value, message.subject, (message.id, quantity, price))
        self.restated.put(message.participant, message.trade, old.trade_date, now)
        return booking


def _irreversible(cause: str) -> Rejection:
    return Rejection("not_reversible", f"trade: {cause}")
