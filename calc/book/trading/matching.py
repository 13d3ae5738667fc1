"""Clears both sides of a matched trade, or neither.

With both participants in this book that is one step. Otherwise each book holds room for its own
side, and is later told the outcome. The verdict is the same either way.
"""

from msgspec import Struct
from msgspec.structs import replace

from calc.book.ledger.ledger import MAX_GROSS
from calc.book.ledger.open_orders import OpenOrder
from calc.book.ledger.totals import find_joint_overruns
from calc.book.trading import checks, decisions
from calc.book.trading.clearing import Booking, Clearing
from calc.book.trading.rejections import over_limits, too_large_at
from calc.book.trading.verdicts import Rejection, Verdict
from calc.compiled import native
from calc.margin.holding import Figures
from schemas.fields import Party, Reason
from schemas.inputs import MatchedTrade, Trade
from schemas.outputs import Decision, Notification, Output

PARTIES: tuple[Party, Party] = ("buyer", "seller")


class Hold(Struct, frozen=True):
    trade: MatchedTrade
    party: Party
    account: int


class Matching:
    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.ledger = clearing.ledger
        self.portfolios = clearing.portfolios
        self.verdicts = clearing.verdicts
        self.holds: dict[tuple[str, str], Hold] = {}
        """By participant and id."""
        self._find_joint_overruns = native(find_joint_overruns)

    def decide(self, trade: MatchedTrade) -> list[Output]:
        if answer := self.answer_if_known(trade):
            return answer
        is_internal = trade.buyer.participant == trade.seller.participant
        checked = self._check_together(trade) if is_internal else self._check_apart(trade)
        if isinstance(checked, Rejection):
            parties = [each for each in PARTIES if each == checked.side or not is_internal]
            notices = [self.notice(trade, party, checked) for party in parties]
            return [self.conclude(trade, checked), *notices]
        buyer, seller = checked
        if buyer.account == seller.account:
            self._fill_only(buyer, seller)
        else:
            self.clearing.book(buyer)
            self.clearing.book(seller)
        if not is_internal:
            self.verdicts.remember(trade.seller.participant, trade, 0)
        review = self.clearing.notifier.review_account
        changes = [each for booking in checked for each in review(booking.account, trade.id)]
        return [self.conclude(trade, None), *changes]

    def answer_if_known(self, trade: MatchedTrade) -> list[Output]:
        """The answer to an id that the buyer has used, unless the trade `is_awaited`."""
        first = self.verdicts.recall(trade.participant, trade.id)
        return decisions.repeated(self.ledger, trade, trade.buyer.account, first) if first else []

    def is_awaited(self, trade: MatchedTrade) -> bool:
        hold = self.holds.get((trade.participant, trade.id))
        return hold is not None and hold.trade.terms() == trade.terms()

    def hold(self, trade: MatchedTrade, party: Party) -> Rejection | None:
        """Checks one side as a trade. If it passes, it holds room like an order."""
        booking = self._check(trade, party)
        if isinstance(booking, Rejection):
            return booking
        if not self.ledger.has_room_for(booking.owner, self.clearing.gross_of(booking), MAX_GROSS):
            return replace(too_large_at(booking.value), side=party)
        account, taken = booking.account, booking.filled
        held = OpenOrder(trade.series, booking.quantity, trade.price, booking.value)
        if taken:
            worse = max if party == "buyer" else min
            held = replace(held, taken=taken, taken_value=worse(held.value, booking.order_value))
            self.portfolios.change_order(account, booking.order_id, -taken, taken)
        self.portfolios.put_order(account, (trade.subject, trade.id), held)
        self.keep(Hold(trade, party, account))
        return None

    def keep(self, hold: Hold) -> None:
        key = hold.trade.side(hold.party).participant, hold.trade.id
        self.holds[key] = hold
        self.verdicts.awaited[key] = Verdict(0, hold.trade.subject, hold.trade.terms())

    def resolve(self, trade: MatchedTrade, party: Party, is_booked: bool) -> list[Output]:
        """Confirms a hold, whatever the limits have become, or releases it."""
        side = trade.side(party)
        hold = self.holds.pop((side.participant, trade.id))
        del self.verdicts.awaited[side.participant, trade.id]
        held = self.portfolios.orders[hold.account][key := (trade.subject, trade.id)]
        self.portfolios.put_order(hold.account, key, None)
        if held.taken:
            given_back = 0 if is_booked else held.taken
            self.portfolios.change_order(hold.account, side.order, given_back, -held.taken)
        if is_booked:
            self._book(hold.account, side, held.quantity, held.value)
            if party == "seller":
                self.verdicts.remember(side.participant, trade, 0)
        return self.clearing.notifier.review_account(hold.account, trade.id)

    def conclude(self, trade: MatchedTrade, rejection: Rejection | None) -> Decision:
        """The decision, which the buyer's book gives and remembers."""
        if rejection is None or rejection.reason not in ("id_conflict", "invalid"):
            self.verdicts.remember(trade.participant, trade, rejection or 0)
        if rejection:
            return decisions.rejected(trade, trade.buyer.account, rejection)
        return decisions.accepted(trade, trade.buyer.account)

    def notice(self, trade: MatchedTrade, party: Party, rejection: Rejection) -> Notification:
        """The side that did not fail learns nothing but that the other did."""
        if party != rejection.side:
            reason: Reason = "timeout" if rejection.reason == "timeout" else "counterparty"
            rejection = Rejection(reason, "", side=party)
        decision = decisions.rejected(trade, trade.buyer.account, rejection)
        return decisions.notice_of(self.ledger, decision)

    def _check(self, trade: MatchedTrade, party: Party) -> Booking | Rejection:
        side = trade.side(party)
        if party == "seller" and self.verdicts.recall(side.participant, trade.id):
            return Rejection(
                "id_conflict", f"id: the seller has already used {trade.id}", side=party
            )
        checked = self.clearing.check(side)
        return replace(checked, side=party) if isinstance(checked, Rejection) else checked

    def _check_apart(self, trade: MatchedTrade) -> list[Booking] | Rejection:
        bookings = []
        for party in PARTIES:
            if isinstance(checked := self._check(trade, party), Rejection):
                return checked
            bookings.append(checked)
        return bookings

    def _check_together(self, trade: MatchedTrade) -> list[Booking] | Rejection:
        """Within one participant, the limits that both sides share test their joint effect."""
        is_wash, trial = trade.buyer.account == trade.seller.account, self.ledger.trial
        bookings, changes = [], []
        for party in PARTIES:
            checked = self.clearing.check(
                trade.side(party), checks.BAND if is_wash else checks.STATUS
            )
            if isinstance(checked, Rejection):
                return replace(checked, side=party)
            bookings.append(checked)
            tested = trial.margin[0], trial.exposure[0], trial.settlement[0]
            changes.append(Figures(*tested, trial.gross[0], 0, 0, 0))
        if is_wash:
            return bookings
        (buyer, seller), (bought, sold) = bookings, changes
        if min(bought.gross, sold.gross) > 0 and not self.ledger.has_room_for(
            buyer.owner, bought.gross + sold.gross
        ):
            return replace(too_large_at(buyer.value), side="buyer")
        accounts = buyer.account, seller.account
        if not self._find_joint_overruns(self.ledger.totals, accounts, (bought, sold)):
            return bookings

        # Of the sides under the first limit breached, the one whose exposure rises more is blamed.
        overruns, over = self.ledger.overruns, self.ledger.limits_over
        first = self.ledger.limit_tables[overruns.level[0]], overruns.row[0]
        of_buyer = first in over(buyer.account), bought.exposure
        of_seller = first in over(seller.account), sold.exposure
        return replace(over_limits(self.ledger), side="seller" if of_seller > of_buyer else "buyer")

    def _fill_only(self, *bookings: Booking) -> None:
        """An account that trades with itself is left with the positions it had."""
        for booking in bookings:
            if booking.contract.has_premium:
                self.clearing.count_premium(booking)
            self.portfolios.change_order(booking.account, booking.order_id, -booking.filled)

    def _book(self, account: int, side: Trade, quantity: int, value: int) -> None:
        """If a day has opened since the hold, the series may have expired or be in delivery."""
        listed = self.portfolios.market.find(side.series)
        contract = self.portfolios.contract(account, side.series)
        if listed and contract and listed.days_in_delivery:
            self.portfolios.add_position(account, contract, (quantity, 0, 0))
        elif contract:
            owner = self.ledger.pas.participant[account]
            self.clearing.book(Booking(owner, account, contract, quantity, quantity * value))
