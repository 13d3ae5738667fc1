"""Decides a trade: from names to rows, through the compiled checks, to a decision."""

import datetime
from collections import defaultdict

from calc.book.controls.controls import Controls
from calc.book.ledger.catalogue import Listed
from calc.book.ledger.ledger import MAX_GROSS, STATUSES
from calc.book.ledger.open_orders import Key, OpenOrder
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.store import Full
from calc.book.trading import checks, decisions, lots, rejections, trade_dates
from calc.book.trading.answers import Answers, overturns
from calc.book.trading.booking import Booking
from calc.book.trading.checks import ALL_CHECKS, BAND, LIMITS, NEEDS_REVIEW, NO_CHECK, SIZE
from calc.book.trading.notifier import Notifier
from calc.book.trading.order_ids import OrderIds
from calc.book.trading.verdicts import Rejection
from calc.compiled import native
from calc.margin.holding import gross_of
from schemas.inputs import Deal, Trade
from schemas.outputs import Decision, Output
from schemas.refusals import Refused

SUSPENDED = STATUSES.index("suspended")


class Clearing(Answers):
    def __init__(self, portfolios: Portfolios, notifier: Notifier) -> None:
        super().__init__(notifier)
        self.portfolios = portfolios
        self.ledger = portfolios.ledger
        self.controls = Controls(portfolios)
        self.order_ids = OrderIds()
        self.lots: lots.Lots = {}
        self.premiums: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
        """By participant, today's purchases and sales. Not in a table: no limit bounds them."""
        self.all_checks = ALL_CHECKS
        """Those that the rules in force have."""
        self._clear_trade = native(checks.clear_trade)

    def follow_rules(self) -> None:
        self.all_checks = (
            ALL_CHECKS if self.portfolios.rules.limits_closing else ALL_CHECKS & ~checks.CLOSING
        )

    def decide(self, trade: Trade) -> list[Output]:
        first = self.verdicts.recall(trade.participant, trade.id, trade.trade_date)
        if first and not overturns(trade, first):
            return self.repeat(trade, trade.account, first)
        if trade.executed:
            return self._book_execution(trade)
        booking = self.prepare(trade, trade.order)
        if type(booking) is Rejection:
            return self._reject(trade, booking)
        # Asking here first saves a book without controls a call.
        if (self.controls.by_owner or self.portfolios.catalogue.market.held_back) and (
            rejection := self._check_controls(trade, booking, 0)
        ):
            return self._reject(trade, rejection)
        if (outcome := self.run(booking, self.all_checks, True)) > NEEDS_REVIEW:
            return self._reject(trade, self.rejection(outcome, trade, booking))
        self.verdicts.remember(trade.participant, trade, booking.cost)
        outputs: list[Output] = [Decision(trade.id, trade.participant, trade.account, "accepted")]
        if outcome == NEEDS_REVIEW:
            outputs += self.notifier.review_account(booking.account, trade.id)
        return outputs

    def prepare(
        self, deal: Deal, order_id: str | None = None, is_fact: bool = False
    ) -> Booking | Rejection:
        """The checks that need no figures. A fact needs only an account and a contract."""
        ledger, catalogue = self.ledger, self.portfolios.catalogue
        if not catalogue.market.business_dates:
            return Rejection("no_session", "no business day is open: send a session first")
        if deal.trade_date:
            trade_dates.require_remembered(catalogue.market, deal.trade_date)
        if (owner := ledger.participant_rows.get(deal.participant)) is None:
            cause = f"participant: unknown participant {deal.participant}"
            return Rejection("unknown_account", cause)
        if (account := ledger.pa_rows[owner].get(deal.account)) is None:
            return Rejection("unknown_account", f"account: unknown clearing account {deal.account}")
        contract = catalogue.by_series[ledger.pas.method[account]].get(deal.series)
        if contract is None or not (contract.is_tradable or is_fact):
            return rejections.not_tradable(
                catalogue.market, deal.series, ledger.pas.method[account]
            )
        if not (deal.price or contract.is_option):
            raise Refused("price", "must be positive; only an option's may be 0")
        if ledger.participants.status[owner] == SUSPENDED and not is_fact:
            return Rejection("suspended", f"participant: {deal.participant} is suspended")

        quantity = deal.quantity if deal.side == "buy" else -deal.quantity
        cost = quantity * round(deal.price * contract.micros_per_point)
        booking = Booking(owner, account, contract, quantity, cost)
        if contract.is_security:
            if self.overfills_lot(booking, deal.series):
                return rejections.too_large_at(booking.value)
            self.in_lot(booking, deal.series, deal.trade_date)
        if order_id and account in self.portfolios.orders:
            key = self.order_ids.key_of(deal.participant, order_id, deal.trade_date)
            if order := self.portfolios.orders[account].get(key):
                self._fill(booking, key, order, deal)
        return booking

    def run(self, booking: Booking, asked: int, books: bool = False) -> int:
        """Makes the checks that are asked for, and gives one of their outcomes."""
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
                booking.not_traded,
                booking.waived,
                asked,
                books,
            )
        except Full:
            portfolios.take_store(portfolios.store)
            return self.run(booking, asked, books)
        except OverflowError:  # Its figures do not even fit in 64 bits.
            return SIZE
        if books and outcome <= NEEDS_REVIEW:
            if booking.contract.has_premium:
                self.count_premium(booking)
            elif booking.lot:
                lots.add(self.lots, booking.account, *booking.lot, booking.quantity, booking.cost)
            if key := booking.order:
                rest = self.portfolios.orders[booking.account][key].changed_by(-booking.filled)
                self.portfolios.note_order(booking.account, key, rest)
        return outcome

    def check(self, trade: Trade, left_out: int = NO_CHECK, beside: int = 0) -> Booking | Rejection:
        """Changes nothing. An executed trade is rejected only if it cannot be booked at all.

        `beside` is the value, in grosz, of the participant's other side of the same trade.
        """
        asked, checked = self.all_checks & ~left_out, self.prepare(trade, trade.order)
        if isinstance(checked, Booking):
            checked = self._check_controls(trade, checked, beside) or checked
        if isinstance(checked, Booking) and (outcome := self.run(checked, asked)):
            checked = self.rejection(outcome, trade, checked)
        if isinstance(checked, Booking) or not trade.executed:
            return checked

        booking = self.prepare(trade, trade.order, is_fact=True)
        if isinstance(booking, Booking):
            if (outcome := self.run(booking, asked & (SIZE | LIMITS))) == SIZE:
                return self.rejection(outcome, trade, booking)
            if outcome == LIMITS:
                checked = rejections.with_overruns(checked, rejections.over_limits(self.ledger))
            booking.objection = checked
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
        """A reversal or a correction changes what its trade added."""
        if (booking.restated or booking.quantity) > 0:
            self.premiums[booking.owner][0] += booking.cost
        else:
            self.premiums[booking.owner][1] -= booking.cost

    def rejection(self, outcome: int, deal: Deal, booking: Booking) -> Rejection:
        """Words the outcome of the latest check."""
        if outcome == LIMITS:
            return rejections.over_limits(self.ledger)
        if outcome == SIZE:
            return rejections.too_large_at(booking.value)
        if outcome == checks.CLOSING:
            return rejections.closes_too_much(deal)
        if outcome == BAND:
            return rejections.out_of_band(deal, booking.contract, self.portfolios.catalogue)
        return rejections.only_lower(deal.participant)

    def _check_controls(self, trade: Trade, booking: Booking, beside: int) -> Rejection | None:
        """The fill of an accepted order has passed them already."""
        market = self.portfolios.market
        if booking.waived or not (booking.owner in self.controls.by_owner or market.held_back):
            return None
        terms = trade.quantity, booking.quantity, booking.value, booking.filled, booking.order_value
        exceeded = self.controls.check_trade(
            trade, booking.account, booking.contract.row, terms, beside
        )
        return exceeded and rejections.over_control(trade, exceeded, market)

    def _book_execution(self, trade: Trade) -> list[Output]:
        """One that cannot be booked is not remembered, so that it can be sent again."""
        booking = self.check(trade)
        if isinstance(booking, Rejection):
            return self.refuse(trade, trade.account, booking)
        self.book(booking)
        if not booking.order:
            self.order_ids.note_if_early(trade)
        self.remember_booked(trade.participant, trade, booking.cost, booking.objection)
        changes = self.notifier.review_account(booking.account, trade.id)
        return [
            decisions.accepted(trade, trade.account, booking.objection),
            *self.notices_of_breach(trade, trade.account, booking.objection),
            *changes,
        ]

    def _reject(self, trade: Trade, rejection: Rejection) -> list[Output]:
        self.verdicts.remember(trade.participant, trade, rejection)
        decision = decisions.rejected(trade, trade.account, rejection)
        return [decision, self.notifier.of_rejection(decision)]

    def _fill(self, booking: Booking, key: Key, order: OpenOrder, trade: Deal) -> None:
        if filled := order.filled_by(trade.series, booking.quantity):
            booking.order, booking.order_value, booking.filled = key, order.value, filled
            if filled == booking.quantity and order.sign * (order.price - trade.price) >= 0:
                is_promised = self.portfolios.rules.keeps_promises
                booking.waived = ALL_CHECKS & ~SIZE if is_promised else LIMITS

    def in_lot(self, booking: Booking, series: str, trade_date: datetime.date | None) -> Booking:
        today = self.verdicts.business_date
        if booking.contract.is_security and trade_date and today and trade_date < today:
            booking.lot = series, trade_date
        return booking

    def traded_today(self, account: int, series: str, contract: Listed) -> tuple[int, int]:
        """Quantity and cost. A position in shares or bonds has earlier days' lots in it too."""
        _, quantity, cost = self.portfolios.position(account, contract)
        earlier = lots.total(self.lots.get(account, {}).get(series, ()))
        return quantity - earlier[0], cost - earlier[1]

    def overfills_lot(self, booking: Booking, series: str) -> bool:
        """Today's lot can outgrow the net position, where earlier days' lots offset it."""
        portfolios, account, contract = self.portfolios, booking.account, booking.contract
        ceiling = portfolios.catalogue.contracts.ceiling[contract.row]
        quantity, cost = self.traded_today(account, series, contract)
        before = gross_of(ceiling, 0, quantity, cost)
        after = gross_of(ceiling, 0, quantity + booking.quantity, cost + booking.cost)
        return portfolios.rules.limits_each_lot and after > max(before, MAX_GROSS)
