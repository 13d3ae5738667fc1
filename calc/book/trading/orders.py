"""Decides orders and cancels. Their ids are apart from those of trades."""

import numpy as np

from calc.book.ledger.open_orders import OpenOrder, holds_among
from calc.book.trading import checks, decisions
from calc.book.trading.checks import NEEDS_REVIEW, ORDER_COUNT, SIZE
from calc.book.trading.clearing import Booking, Clearing
from calc.book.trading.verdicts import Rejection, Verdicts
from calc.compiled import native
from schemas.inputs import Cancel, Order
from schemas.outputs import Notification, Output

# Each check of a holding weighs all its open orders.
MAX_OPEN_ORDERS = 1_000


class OrderDesk:
    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.ledger = clearing.ledger
        self.portfolios = clearing.portfolios
        self.verdicts = Verdicts()
        self.cancels = Verdicts()
        self._place_order = native(checks.place_order)

    def decide(self, order: Order) -> list[Output]:
        if first := self.verdicts.recall(order.participant, order.id):
            return decisions.repeated(self.ledger, order, order.account, first)
        booking = self.clearing.prepare(order)
        if isinstance(booking, Rejection):
            return self._reject(order, booking)
        if (outcome := self._place(order, booking)) == ORDER_COUNT:
            cause = f"{order.account} has {MAX_OPEN_ORDERS:,} open orders, which is the limit"
            return self._reject(order, Rejection("too_large", f"account: {cause}"))
        if outcome > NEEDS_REVIEW:
            return self._reject(order, self.clearing.rejection(outcome, order, booking))
        self.verdicts.remember(order.participant, order, 0)
        outputs: list[Output] = [decisions.accepted(order, order.account)]
        if outcome == NEEDS_REVIEW:
            outputs += self.clearing.notifier.review_account(booking.account, order.id)
        return outputs

    def cancel(self, cancel: Cancel) -> list[Output]:
        """A cancel that fails is not remembered: its order may still be on its way."""
        ledger, participant, key = self.ledger, cancel.participant, (Order.subject, cancel.id)
        placed = self.verdicts.recall(participant, cancel.id)
        name: str | None = placed.terms[0] if placed else None
        if first := self.cancels.recall(participant, cancel.id):
            return decisions.repeated(ledger, cancel, name, first)
        owner = ledger.participant_rows.get(participant)
        account = -1 if owner is None else ledger.pa_rows[owner].get(name or "", -1)
        if key not in self.portfolios.orders.get(account, ()):
            unknown = Rejection("unknown_order", f"id: {participant} has no open order {cancel.id}")
            return decisions.with_notice(ledger, decisions.rejected(cancel, name, unknown))
        self.cancels.remember(participant, cancel, 0)
        self.portfolios.put_order(account, key, None)
        notices = self.clearing.notifier.review_account(account, cancel.id)
        return [decisions.accepted(cancel, name), *notices]

    def cancel_all(self, owner: int) -> list[Output]:
        """For a participant that is suspended. Holds stay: their other sides may be booked."""
        ledger, outputs = self.ledger, list[Output]()
        holders = np.array(sorted(self.portfolios.orders), np.int64)
        for account in holders[ledger.owners("PA")[holders] == owner].tolist():
            orders = self.portfolios.orders[account]
            outputs += [
                Notification(
                    ledger.participant_names[owner],
                    "order_cancelled",
                    account=ledger.pa_names[account],
                    trade_id=order_id,
                    reason="suspended",
                    subject=subject,
                )
                for subject, order_id in orders
                if subject == Order.subject
            ]
            self.portfolios.replace_orders(account, holds_among(orders))
        return outputs

    def _place(self, order: Order, booking: Booking) -> int:
        portfolios, account = self.portfolios, booking.account
        is_one_too_many = len(portfolios.orders.get(account, ())) >= MAX_OPEN_ORDERS
        terms = booking.contract.row, booking.quantity, booking.cost
        try:
            outcome = portfolios.run(self._place_order, account, *terms, is_one_too_many)
        except OverflowError:  # Its figures do not even fit in 64 bits.
            return SIZE
        if outcome <= NEEDS_REVIEW:
            opened = OpenOrder(order.series, booking.quantity, order.price, booking.value)
            portfolios.note_order(account, ("order", order.id), opened)
        return outcome

    def _reject(self, order: Order, rejection: Rejection) -> list[Output]:
        self.verdicts.remember(order.participant, order, rejection)
        decision = decisions.rejected(order, order.account, rejection)
        return [decision, decisions.notice_of(self.ledger, decision)]
