"""Clears both sides of a matched trade, or neither.

With both participants in this book that is one step. Otherwise each book holds room for its own
side, and is later told the outcome. The verdict is the same either way.
"""

import datetime

from msgspec import Struct
from msgspec.structs import replace

from calc.book.ledger.ledger import MAX_GROSS
from calc.book.ledger.open_orders import Key, OpenOrder
from calc.book.ledger.totals import find_joint_overruns
from calc.book.ledger.usage import in_grosz
from calc.book.trading import decisions
from calc.book.trading.answers import overturns
from calc.book.trading.booking import Booking
from calc.book.trading.checks import LIMITS, STATUS
from calc.book.trading.clearing import Clearing
from calc.book.trading.rejections import over_limits, too_large_at, with_overruns
from calc.book.trading.verdicts import Rejection, Verdict
from calc.compiled import native
from calc.margin.holding import Figures
from schemas.fields import Party
from schemas.inputs import MatchedTrade, Trade
from schemas.outputs import Decision, Notification, NotificationEvent, Output

PARTIES: tuple[Party, Party] = ("buyer", "seller")


class Hold(Struct, frozen=True):
    trade: MatchedTrade
    party: Party
    account: int
    order_date: datetime.date | None = None
    """Of the order that it fills."""
    objection: Rejection | None = None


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
        objections = buyer.objection, seller.objection
        if not is_internal:
            self._remember(trade, "seller", seller.objection)
        review = self.clearing.notifier.review_account
        changes = [each for booking in checked for each in review(booking.account, trade.id)]
        outputs: list[Output] = [self.conclude(trade, None, *objections)]
        for party, booking in zip(PARTIES, checked, strict=True) if trade.executed else ():
            if not booking.order:
                self.clearing.order_ids.note_if_early(trade.side(party))
            outputs += self.clearing.notices_of_breach(
                trade, trade.buyer.account, booking.objection
            )
        return outputs + changes

    def answer_if_known(self, trade: MatchedTrade) -> list[Output]:
        """The answer to an id that the buyer has used, unless the trade `is_awaited`."""
        hold = self.holds.get((trade.participant, trade.id))
        if hold and (trade.executed or trade.trade_date or hold.trade.terms() == trade.terms()):
            return self.clearing.refuse(trade, trade.buyer.account, _undecided(trade))
        first = self.verdicts.recall(trade.participant, trade.id, trade.trade_date)
        if first is None or overturns(trade, first):
            return []
        return self.clearing.repeat(trade, trade.buyer.account, first)

    def is_awaited(self, trade: MatchedTrade) -> bool:
        hold = self.holds.get((trade.participant, trade.id))
        return hold is not None and hold.trade == trade  # Neither has a time.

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
            self.portfolios.change_order(account, booking.order, -taken, taken)
        self.portfolios.put_order(account, (trade.subject, trade.id, None), held)
        order_date = booking.order[2] if booking.order else None
        self.keep(Hold(trade, party, account, order_date, booking.objection))
        return None

    def keep(self, hold: Hold) -> None:
        key = hold.trade.side(hold.party).participant, hold.trade.id
        self.holds[key] = hold
        self.verdicts.awaited[key] = Verdict(0, hold.trade.subject, hold.trade.terms())

    def objection_to(self, trade: MatchedTrade, party: Party) -> Rejection | None:
        """Of a side that is held."""
        return self.holds[trade.side(party).participant, trade.id].objection

    def resolve(self, trade: MatchedTrade, party: Party, is_booked: bool) -> list[Output]:
        """Confirms a hold, whatever the limits have become, or releases it."""
        side = trade.side(party)
        hold = self.holds.pop((side.participant, trade.id))
        del self.verdicts.awaited[side.participant, trade.id]
        held = self.portfolios.orders[hold.account][key := (trade.subject, trade.id, None)]
        self.portfolios.put_order(hold.account, key, None)
        if held.taken:
            order: Key = "order", side.order or "", hold.order_date
            given_back = 0 if is_booked else held.taken
            self.portfolios.change_order(hold.account, order, given_back, -held.taken)
        if not is_booked:
            return self.clearing.notifier.review_account(hold.account, trade.id)
        self._book(hold.account, side, held.quantity, held.value)
        if trade.executed and not held.taken:
            self._fill_late(hold.account, side, held.quantity)
        if party == "seller":
            self._remember(trade, party, hold.objection)
        changes = self.clearing.notifier.review_account(hold.account, trade.id)
        return self.clearing.notices_of_breach(trade, trade.buyer.account, hold.objection) + changes

    def conclude(
        self, trade: MatchedTrade, rejection: Rejection | None, *objections: Rejection | None
    ) -> Decision:
        """The decision, which the buyer's book gives and remembers."""
        if rejection is None:
            objection = gravest(*objections)
            self._remember(trade, "buyer", objection)
            return decisions.accepted(trade, trade.buyer.account, objection)
        if trade.executed:
            self.clearing.note_unbooked(trade)
        elif rejection.reason not in ("id_conflict", "invalid"):
            self.verdicts.remember(trade.participant, trade, rejection)
        return decisions.rejected(trade, trade.buyer.account, rejection)

    def notice(self, trade: MatchedTrade, party: Party, rejection: Rejection) -> Notification:
        if party != rejection.side:
            rejection = Rejection(decisions.told_to_other_side(rejection.reason), "", side=party)
        decision = decisions.rejected(trade, trade.buyer.account, rejection)
        event: NotificationEvent = "execution_not_booked" if trade.executed else "trade_rejected"
        return self.clearing.notifier.of_rejection(decision, event)

    def _remember(self, trade: MatchedTrade, party: Party, objection: Rejection | None) -> None:
        participant = (trade.buyer if party == "buyer" else trade.seller).participant
        if trade.executed:
            self.clearing.remember_booked(participant, trade, 0, objection)
        else:
            self.verdicts.remember(participant, trade, 0)

    def _check(self, trade: MatchedTrade, party: Party) -> Booking | Rejection:
        side = trade.side(party)
        if party == "seller":
            first = self.verdicts.recall(side.participant, trade.id, trade.trade_date)
            is_held = (side.participant, trade.id) in self.holds
            if is_held or (first and not overturns(trade, first)):
                cause = f"id: the seller has already used {trade.id}"
                return Rejection("id_conflict", cause, side=party)
        return _of_side(self.clearing.check(side), party)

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
        left_out = LIMITS
        if is_wash and not self.portfolios.rules.limits_closing:
            left_out |= STATUS
        bookings: list[Booking] = []
        changes = []
        for party in PARTIES:
            beside = sum(
                in_grosz(each.cost) - in_grosz(each.filled * each.order_value) for each in bookings
            )
            checked = _of_side(self.clearing.check(trade.side(party), left_out, beside), party)
            if isinstance(checked, Rejection):
                return checked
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
        blamed = int(of_seller > of_buyer)
        rejection = replace(over_limits(self.ledger), side=PARTIES[blamed])
        if not trade.executed:
            return rejection
        bookings[blamed].objection = with_overruns(bookings[blamed].objection, rejection)
        return bookings

    def _fill_only(self, *bookings: Booking) -> None:
        """An account that trades with itself keeps its positions, and adds to its turnover."""
        for booking in bookings:
            if booking.contract.has_premium:
                self.clearing.count_premium(booking)
            self.portfolios.change_order(booking.account, booking.order, -booking.filled)
            where = booking.owner, booking.account, booking.contract
            self.clearing.book(Booking(*where, 0, 0, not_traded=-in_grosz(booking.cost)))

    def _fill_late(self, account: int, side: Trade, quantity: int) -> None:
        """Its order may have arrived while it was held."""
        key = self.clearing.order_ids.key_of(side.participant, side.order or "", side.trade_date)
        order = self.portfolios.orders.get(account, {}).get(key)
        if order and (filled := order.filled_by(side.series, quantity)):
            self.portfolios.change_order(account, key, -filled)
        else:
            self.clearing.order_ids.note_if_early(side)

    def _book(self, account: int, side: Trade, quantity: int, value: int) -> None:
        """If a day has opened since the hold, the series may have expired or be in delivery."""
        listed = self.portfolios.market.find(side.series)
        contract = self.portfolios.contract(account, side.series)
        if listed and contract and listed.days_in_delivery:
            self.portfolios.add_position(account, contract, (quantity, 0, 0))
        elif contract:
            owner = self.ledger.pas.participant[account]
            booking = Booking(owner, account, contract, quantity, quantity * value)
            self.clearing.book(self.clearing.in_lot(booking, side.series, side.trade_date))


def gravest(*objections: Rejection | None) -> Rejection | None:
    """An executed trade's decision speaks of one side: the first that breaches a limit."""
    raised = [each for each in objections if each]
    return max(raised, key=lambda each: bool(each.breaches), default=None)


def _of_side(checked: Booking | Rejection, party: Party) -> Booking | Rejection:
    if isinstance(checked, Rejection):
        return replace(checked, side=party)
    if checked.objection:
        checked.objection = replace(checked.objection, side=party)
    return checked


def _undecided(trade: MatchedTrade) -> Rejection:
    cause = f"id: another trade {trade.id} is still being decided; send this one again"
    return Rejection("id_conflict", cause)
