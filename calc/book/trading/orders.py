"""Decides orders, amendments and cancels. Their ids are apart from those of trades."""

from msgspec.structs import replace

from calc.book.controls.check import AMENDMENT, ORDER, Setting
from calc.book.controls.kinds import max_open_orders
from calc.book.ledger.open_orders import Key, OpenOrder
from calc.book.ledger.store import Full
from calc.book.trading import checks, decisions, rejections, trade_dates
from calc.book.trading.booking import Booking
from calc.book.trading.checks import BAND, CONTROLS, NEEDS_REVIEW, NO_SPARE_ROWS, ORDER_COUNT, SIZE
from calc.book.trading.clearing import Clearing
from calc.book.trading.verdicts import Rejection, Verdict, Verdicts
from calc.compiled import native
from schemas.inputs import Amend, Cancel, Order
from schemas.outputs import Decision, Output
from schemas.refusals import Refused

# Each check of a holding weighs all its open orders.
MAX_OPEN_ORDERS = 1_000

_UNCONTROLLED_ORDER: Setting = ORDER, 0, 0, 0, 0, 0
_UNCONTROLLED_AMENDMENT: Setting = AMENDMENT, 0, 0, 0, 0, 0


class OrderDesk:
    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.ledger = clearing.ledger
        self.portfolios = clearing.portfolios
        self.notifier = clearing.notifier
        self.controls = clearing.controls
        self.ids = clearing.order_ids
        self.verdicts = self.ids.verdicts
        self.amendments = Verdicts()
        self.cancels = Verdicts()
        self._place_order = native(checks.place_order)

    def decide(self, order: Order) -> list[Output]:
        participant, today = order.participant, self.verdicts.business_date
        if first := self.verdicts.recall(participant, order.id, order.trade_date):
            key = self.ids.key_of(participant, order.id, order.trade_date)
            return self._telling(
                self.clearing.repeat(order, order.account, first), participant, key
            )
        if order.good_till and today and order.good_till < today:
            raise Refused("good_till", f"{order.good_till} is before the business day, {today}")

        key = "order", order.id, order.trade_date or today
        filled = self.ids.filled_early(order)
        left = max(order.quantity - filled, 0)
        booking = self.clearing.prepare(replace(order, quantity=left or 1) if filled else order)
        outputs: list[Output] | Rejection = booking if isinstance(booking, Rejection) else []
        if left and isinstance(booking, Booking):
            outputs = self._place(order, booking, key, filled)
        if isinstance(outputs, Rejection):
            self.verdicts.remember(participant, order, outputs)
            refusal = self.clearing.refuse(order, order.account, outputs)
            return self._telling(refusal, participant, key)
        self.verdicts.remember(participant, order, 0)
        decision = decisions.accepted(order, order.account)
        if outputs:  # A limit that it has overrun may have suspended its participant.
            return self._telling([decision, *outputs], participant, key)
        if self.portfolios.rules.tells_more:
            decision.open_quantity = left
        return [decision]

    def amend(self, amend: Amend) -> list[Output]:
        """One whose order is not open is not remembered: the order may still be on its way."""
        if amend.quantity is None and amend.price is None:
            raise Refused("quantity", "missing; an amendment needs a quantity or a price")
        participant, date = amend.participant, amend.trade_date
        key = self.ids.key_of(participant, amend.order, date)
        name, account, old = self.find(participant, key)
        if first := self.amendments.recall(participant, amend.id, date):
            return self._telling(self.clearing.repeat(amend, name, first), participant, key)
        if date:
            trade_dates.require_near(self.portfolios.market, date, trade_dates.OLDEST_AMENDMENT)

        if old is None:
            outputs = self.clearing.refuse(amend, name, _unknown("order", participant, key))
        elif old.lent and amend.price not in (None, old.price):
            cause = f"order: a matched trade that fills {amend.order} is being decided; try again"
            outputs = self.clearing.refuse(amend, name, Rejection("unknown_order", cause))
        elif isinstance(changes := self._amend(amend, account, key, old), Rejection):
            self.amendments.remember(participant, amend, changes)
            outputs = self.clearing.refuse(amend, name, changes)
        else:
            self.amendments.remember(participant, amend, 0)
            outputs = [decisions.accepted(amend, name), *changes]
        return self._telling(outputs, participant, key)

    def cancel(self, cancel: Cancel) -> list[Output]:
        """A cancel that fails is not remembered: its order may still be on its way."""
        participant = cancel.participant
        key = self.ids.key_of(participant, cancel.id, cancel.trade_date)
        name, account, order = self.find(participant, key)
        if order is None:
            if first := self.cancels.recall(participant, cancel.id, key[2]):
                return self.clearing.repeat(cancel, name, first)
            return self.clearing.refuse(cancel, name, _unknown("id", participant, key))
        self.cancels.put(participant, cancel.id, key[2], Verdict(0, cancel.subject, ()))
        self.portfolios.put_order(account, key, None)
        return [decisions.accepted(cancel, name), *self.notifier.review_account(account, cancel.id)]

    def find(self, participant: str, key: Key) -> tuple[str | None, int, OpenOrder | None]:
        """The name and the row of the order's account, and the order if it is open."""
        name, owner = (
            self.ids.account_of(participant, key),
            self.ledger.participant_rows.get(participant),
        )
        account = -1 if owner is None else self.ledger.pa_rows[owner].get(name or "", -1)
        return name, account, self.portfolios.orders.get(account, {}).get(key)

    def as_amended(self, amend: Amend, account: int, old: OpenOrder) -> Order:
        """Its quantity is the new total."""
        return Order(
            id=amend.id,
            time=amend.time,
            participant=amend.participant,
            account=self.ledger.pa_names[account],
            series=old.series,
            side="buy" if old.sign > 0 else "sell",
            quantity=amend.quantity or old.total,
            price=old.price if amend.price is None else amend.price,
            good_till=old.good_till,
        )

    def _amend(
        self, amend: Amend, account: int, key: Key, old: OpenOrder
    ) -> list[Output] | Rejection:
        new = self.as_amended(amend, account, old)
        left = new.quantity - old.filled
        if left <= 0 or (new.quantity <= old.total and new.price == old.price):
            # It only frees room, so nothing but the rate of orders stops it.
            contract = self.portfolios.contract(account, old.series)
            assert contract is not None
            if exceeded := self.controls.admit_lowering(new, account, contract.row):
                return rejections.over_control(new, exceeded, self.portfolios.market)
            self.portfolios.put_order(account, key, replace(old, total=new.quantity).changed_by(0))
            return self.notifier.review_account(account, amend.id)
        booking = self.clearing.prepare(replace(new, quantity=left))
        if isinstance(booking, Rejection):
            return booking
        return self._place(new, booking, key, old.filled, old)

    def _place(
        self, order: Order, booking: Booking, key: Key, filled: int, old: OpenOrder | None = None
    ) -> list[Output] | Rejection:
        """`booking` is of what is left to fill. Returns the notifications, if it is placed."""
        portfolios, account = self.portfolios, booking.account
        asked, last_day = self.clearing.all_checks, order.good_till
        if (
            not last_day
            and order.trade_date
            and order.trade_date > (self.verdicts.business_date or order.trade_date)
        ):
            last_day = order.trade_date  # An evening's order for the next day
        open_orders = len(portfolios.orders.get(account, ()))
        if old is None and open_orders >= MAX_OPEN_ORDERS:
            asked |= ORDER_COUNT
        if old and order.price == old.price:
            asked &= ~BAND  # It has passed once, and only the market has moved.
        setting = _UNCONTROLLED_AMENDMENT if old else _UNCONTROLLED_ORDER
        if booking.owner in self.controls.by_owner or portfolios.catalogue.market.held_back:
            asked, setting = asked | CONTROLS, self.controls.setting(order, setting[0], open_orders)
        outcome = self._try(booking, order.quantity, old, asked, setting)
        if outcome == CONTROLS and self.controls.exceeded().kind.measure is max_open_orders:
            setting = self.controls.with_orders_counted(setting, account, order.series)
            outcome = self._try(booking, order.quantity, old, asked, setting)
        if outcome == CONTROLS:
            return rejections.over_control(order, self.controls.exceeded(), portfolios.market)
        if outcome == ORDER_COUNT:
            cause = f"{order.account} has {MAX_OPEN_ORDERS:,} open orders, which is the limit"
            return Rejection("too_large", f"account: {cause}")
        if outcome > NEEDS_REVIEW:
            return self.clearing.rejection(outcome, order, booking)
        opened = OpenOrder(
            order.series,
            booking.quantity,
            order.price,
            booking.value,
            old.lent if old else 0,
            total=order.quantity,
            filled=filled,
            good_till=last_day,
        )
        portfolios.note_order(account, key, opened)
        return self.notifier.review_account(account, order.id) if outcome else []

    def _try(
        self, booking: Booking, size: int, old: OpenOrder | None, asked: int, setting: Setting
    ) -> int:
        portfolios = self.portfolios
        try:  # As `portfolios.run` would, but that costs a twentieth of an order.
            outcome = self._place_order(
                self.ledger.totals,
                portfolios.store,
                portfolios.catalogue.prices,
                booking.account,
                booking.contract.row,
                booking.quantity,
                booking.cost,
                old.quantity if old else 0,
                old.value if old else 0,
                asked,
                self.controls.table.rows,
                size,
                setting,
            )
        except OverflowError:  # Its figures do not even fit in 64 bits.
            return SIZE
        except Full:
            portfolios.take_store(portfolios.store)
        else:
            if outcome != NO_SPARE_ROWS:
                return outcome
            self.controls.table.make_room()
        return self._try(booking, size, old, asked, setting)

    def _telling(self, outputs: list[Output], participant: str, key: Key) -> list[Output]:
        """Adds to the decision what is open of that order now."""
        if self.portfolios.rules.tells_more and isinstance(decision := outputs[0], Decision):
            order = self.find(participant, key)[2]
            decision.open_quantity = abs(order.quantity) if order else 0
        return outputs


def _unknown(field: str, participant: str, key: Key) -> Rejection:
    return Rejection("unknown_order", f"{field}: {participant} has no open order {key[1]}")
