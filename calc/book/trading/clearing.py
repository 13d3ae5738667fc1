"""Decides a trade: from names to rows, through the compiled checks, to a decision."""

from collections import defaultdict
from typing import final

from msgspec import Struct

from calc.book.ledger.catalogue import Listed
from calc.book.ledger.ledger import MAX_GROSS, STATUSES
from calc.book.ledger.open_orders import Key, OrdersById
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.store import Full
from calc.book.trading import checks, decisions, lots, rejections
from calc.book.trading.checks import LIMITS, NEEDS_REVIEW, NO_CHECK, SIZE
from calc.book.trading.notifier import Notifier
from calc.book.trading.verdicts import Rejection, Verdicts
from calc.compiled import native
from calc.margin.holding import gross_of
from schemas.inputs import Deal, Trade
from schemas.outputs import Decision, Output
from schemas.refusals import Refused

SUSPENDED = STATUSES.index("suspended")


@final
class Booking(Struct, gc=False):
    """A trade in the ledger's terms."""

    owner: int
    account: int
    contract: Listed
    quantity: int
    cost: int
    order_id: str = ""
    filled: int = 0
    """How much of the quantity comes out of that order."""
    order_value: int = 0
    is_promised: bool = False
    """It is within an accepted order's quantity and price."""
    is_reversal: bool = False

    @property
    def value(self) -> int:
        """Of one contract."""
        return self.cost // self.quantity


class Clearing:
    def __init__(self, portfolios: Portfolios, notifier: Notifier) -> None:
        self.portfolios = portfolios
        self.ledger = portfolios.ledger
        self.notifier = notifier
        self.verdicts = Verdicts()
        self.lots: lots.Lots = {}
        self.premiums: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
        """By participant, today's purchases and sales. Not in a table: no limit bounds them."""
        self._clear_trade = native(checks.clear_trade)

    def decide(self, trade: Trade) -> list[Output]:
        if first := self.verdicts.recall(trade.participant, trade.id):
            return decisions.repeated(self.ledger, trade, trade.account, first)
        booking = self.prepare(trade, trade.order)
        if type(booking) is Rejection:
            return self._reject(trade, booking)
        if (outcome := self.run(booking, LIMITS, True)) > NEEDS_REVIEW:
            return self._reject(trade, self.rejection(outcome, trade, booking))
        self.verdicts.remember(trade.participant, trade, booking.cost)
        outputs: list[Output] = [Decision(trade.id, trade.participant, trade.account, "accepted")]
        if outcome == NEEDS_REVIEW:
            outputs += self.notifier.review_account(booking.account, trade.id)
        return outputs

    def prepare(
        self, deal: Deal, order_id: str | None = None, even_if_suspended: bool = False
    ) -> Booking | Rejection:
        """The checks that need no figures."""
        ledger, catalogue = self.ledger, self.portfolios.catalogue
        if not catalogue.market.business_dates:
            return Rejection("no_session", "no business day is open: send a session first")
        if (owner := ledger.participant_rows.get(deal.participant)) is None:
            cause = f"participant: unknown participant {deal.participant}"
            return Rejection("unknown_account", cause)
        if (account := ledger.pa_rows[owner].get(deal.account)) is None:
            return Rejection("unknown_account", f"account: unknown clearing account {deal.account}")
        contract = catalogue.by_series[ledger.pas.method[account]].get(deal.series)
        if contract is None or not contract.is_tradable:
            return rejections.not_tradable(catalogue.market, deal.series)
        if not (deal.price or contract.is_option):
            raise Refused("price", "must be positive; only an option's may be 0")
        if ledger.participants.status[owner] == SUSPENDED and not even_if_suspended:
            return Rejection("suspended", f"participant: {deal.participant} is suspended")

        quantity = deal.quantity if deal.side == "buy" else -deal.quantity
        cost = quantity * round(deal.price * contract.micros_per_point)
        booking = Booking(owner, account, contract, quantity, cost)
        if contract.is_security and self._overfills_lot(booking, deal.series):
            return rejections.too_large_at(booking.value)
        if order_id and account in self.portfolios.orders:
            _fill(booking, self.portfolios.orders[account], order_id, deal)
        return booking

    def run(self, booking: Booking, last_check: int, books: bool = False) -> int:
        """Makes the checks up to that one, and gives one of their outcomes."""
        portfolios = self.portfolios
        try:  # As `portfolios.run` would, but that costs a twentieth of a trade.
            outcome = self._clear_trade(
                self.ledger.totals,
                portfolios.store,
                portfolios.catalogue.prices,
                booking.account,
                booking.contract.row,
                booking.quantity,
                booking.cost,
                booking.filled,
                booking.order_value,
                booking.is_promised,
                last_check,
                books,
            )
        except Full:
            portfolios.take_store(portfolios.store)
            return self.run(booking, last_check, books)
        except OverflowError:  # Its figures do not even fit in 64 bits.
            return SIZE
        if books and outcome <= NEEDS_REVIEW:
            if booking.contract.has_premium:
                self.count_premium(booking)
            if booking.filled:
                key: Key = "order", booking.order_id
                rest = self.portfolios.orders[booking.account][key].changed_by(-booking.filled)
                self.portfolios.note_order(booking.account, key, rest)
        return outcome

    def check(self, trade: Trade, last_check: int = LIMITS) -> Booking | Rejection:
        """Changes nothing."""
        booking = self.prepare(trade, trade.order)
        if isinstance(booking, Booking) and (outcome := self.run(booking, last_check)):
            return self.rejection(outcome, trade, booking)
        return booking

    def book(self, booking: Booking) -> None:
        """For a trade that has been checked, or held for."""
        self.run(booking, NO_CHECK, books=True)

    def book_if_it_fits(self, booking: Booking) -> bool:
        """Whatever the price, the participant's status and the limits."""
        return self.run(booking, SIZE, books=True) != SIZE

    def gross_of(self, booking: Booking) -> int:
        ceiling = self.portfolios.catalogue.contracts.ceiling[booking.contract.row]
        return gross_of(ceiling, 0, booking.quantity, booking.cost)

    def count_premium(self, booking: Booking) -> None:
        """A reversal takes back what the opposite trade added."""
        if (booking.quantity > 0) != booking.is_reversal:
            self.premiums[booking.owner][0] += booking.cost
        else:
            self.premiums[booking.owner][1] -= booking.cost

    def rejection(self, outcome: int, deal: Deal, booking: Booking) -> Rejection:
        """Words the outcome of the latest check."""
        if outcome == LIMITS:
            return rejections.over_limits(self.ledger)
        if outcome == SIZE:
            return rejections.too_large_at(booking.value)
        if outcome == checks.BAND:
            return rejections.out_of_band(deal, booking.contract, self.portfolios.catalogue)
        return rejections.only_lower(deal.participant)

    def _reject(self, trade: Trade, rejection: Rejection) -> list[Output]:
        self.verdicts.remember(trade.participant, trade, rejection)
        decision = decisions.rejected(trade, trade.account, rejection)
        return [decision, decisions.notice_of(self.ledger, decision)]

    def _overfills_lot(self, booking: Booking, series: str) -> bool:
        """Today's lot can outgrow the net position, where earlier days' lots offset it."""
        portfolios, account, contract = self.portfolios, booking.account, booking.contract
        ceiling = portfolios.catalogue.contracts.ceiling[contract.row]
        _, quantity, cost = portfolios.position(account, contract)
        earlier = lots.total(self.lots.get(account, {}).get(series, ()))
        quantity, cost = quantity - earlier[0], cost - earlier[1]
        before = gross_of(ceiling, 0, quantity, cost)
        after = gross_of(ceiling, 0, quantity + booking.quantity, cost + booking.cost)
        return portfolios.rules.limits_each_lot and after > max(before, MAX_GROSS)


def _fill(booking: Booking, orders: OrdersById, order_id: str, trade: Deal) -> None:
    """A trade that names an order which is not open, or not on its terms, fills nothing."""
    order = orders.get(("order", order_id))
    if order and order.series == trade.series and order.quantity * booking.quantity > 0:
        sign = 1 if order.quantity > 0 else -1
        booking.order_id, booking.order_value = order_id, order.value
        booking.filled = sign * min(trade.quantity, abs(order.quantity))
        is_better = sign * (order.price - trade.price) >= 0
        booking.is_promised = is_better and booking.filled == booking.quantity
