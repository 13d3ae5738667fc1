"""Decides a trade. Every check comes before the first write, and none loops over positions."""

from collections import defaultdict

from msgspec import Struct

from calc import marks
from calc.book import decisions, lots
from calc.book.breaches import Effect, find_rejection
from calc.book.ledger import MAX_GROSS, MAX_GROSS_TRADED, STATUSES, Room, too_large
from calc.book.market import Market
from calc.book.notifier import Notifier
from calc.book.outlook import Trial
from calc.book.pending import Orders, with_change
from calc.book.portfolios import Portfolios
from calc.book.rules import Rules
from calc.book.sheet import KEY_STRIDE, Contract, MarginChange
from calc.book.verdicts import Rejection, Verdict, Verdicts
from calc.contracts import MAX_CONTRACT_PLN
from calc.money import MICROS_PER_PLN, round_to_grosz
from schemas.inputs import Trade
from schemas.outputs import Decision, Output
from schemas.refusals import Refused

SUSPENDED = STATUSES.index("suspended")


class Booking(Struct, gc=False):
    """What booking a trade would write. The amounts are changes."""

    owner: int
    account: int
    contract: Contract
    row: int | None
    quantity: int
    cost: int
    change: MarginChange
    exposure: int
    settlement: int
    gross: int
    gain: int
    """What the trade earns against the current price, if anything."""
    orders: Orders | None = None
    """The account's open orders after the trade, if it has any before."""
    filled: int = 0
    """How much of the quantity comes out of an order."""
    is_promised: bool = False
    """It is within an accepted order's quantity and price, so no limit may stop it."""
    room: Room | None = None
    tested: Effect = (0, 0, 0)
    is_reversal: bool = False


class Clearing:
    def __init__(self, portfolios: Portfolios, notifier: Notifier, rules: Rules) -> None:
        self.rules = rules
        self.portfolios = portfolios
        self.ledger = portfolios.ledger
        self.pending = portfolios.pending
        self.notifier = notifier
        self.verdicts = Verdicts()
        self.lots: lots.Lots = {}
        self.premiums: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
        """By participant, today's purchases and sales. Not columns: no limit bounds them."""

    def decide(self, trade: Trade) -> list[Output]:
        verdicts, participant = self.verdicts, trade.participant
        if first := verdicts.recall(participant, trade.id):
            return decisions.repeated(self.ledger, trade, trade.account, first)
        checked = self.check(trade)
        if isinstance(checked, Rejection):
            return self.reject(trade, checked)
        verdicts.remember(participant, trade.id, Verdict(checked.cost, "trade", trade.terms()))
        decision = Decision(trade.id, participant, trade.account, "accepted")
        return [decision, *self.book(checked, trade.id)]

    def reject(self, trade: Trade, rejection: Rejection) -> list[Output]:
        self.verdicts.remember(
            trade.participant, trade.id, Verdict(rejection, "trade", trade.terms())
        )
        return decisions.with_notice(
            self.ledger, decisions.rejected(trade, trade.account, rejection)
        )

    def check(self, trade: Trade) -> Booking | Rejection:
        """Changes nothing."""
        booking = self.appraise(trade)
        if isinstance(booking, Rejection):
            return booking
        return find_rejection(self.ledger, {booking.account: booking.tested}) or booking

    def appraise(self, trade: Trade) -> Booking | Rejection:
        """Every check but the limits'. What those are to test, it leaves in `tested`."""
        booking = self.price_in_band(trade)
        if isinstance(booking, Rejection):
            return booking
        # A good price cannot buy a trade in, so its own gain is left out of what is tested.
        contract, margin, gain = booking.contract, booking.change.margin, booking.gain
        exposure, settlement = booking.exposure + gain, booking.settlement - gain
        cost = booking.cost
        if gain and contract.is_security:
            # Here a gain lowers the margin, and only as far as there is a loss to net it with.
            held, cost = contract.sheet.position(booking.account, contract.column)[:2], cost + gain
            at_market = contract.sheet.quote(
                booking.account, contract, *held, booking.quantity, cost
            )
            margin, exposure, settlement = at_market.margin, at_market.margin, 0
        booking.tested = margin, exposure, settlement
        if booking.orders is not None:
            self._count_orders(booking, booking.orders, cost)
        if self.ledger.participants.status[booking.owner] and (
            round_to_grosz(exposure) >= 0 or round_to_grosz(booking.tested[1]) > 0
        ):
            return only_lower(trade.participant)
        return booking

    def price_in_band(self, trade: Trade) -> Booking | Rejection:
        booking = self.price(trade)
        if isinstance(booking, Booking):
            band = booking.contract.price_band
            if band is not None and booking.gain > band * trade.quantity:
                return _out_of_band(trade, booking.contract)
        return booking

    def price(self, trade: Trade, even_if_suspended: bool = False) -> Booking | Rejection:
        """Works out what a trade would do, with no regard to limits."""
        ledger, portfolios = self.ledger, self.portfolios
        if not portfolios.market.business_dates:
            return Rejection("no_session", "no business day is open: send a session first")
        if (owner := ledger.participant_rows.get(trade.participant)) is None:
            cause = f"participant: unknown participant {trade.participant}"
            return Rejection("unknown_account", cause)
        if (account := ledger.pa_rows[owner].get(trade.account)) is None:
            return Rejection(
                "unknown_account", f"account: unknown clearing account {trade.account}"
            )
        contract = portfolios.contracts[ledger.pas.method[account]].get(trade.series)
        if contract is None or not contract.is_tradable:
            return _not_tradable(portfolios.market, trade.series)
        if not (trade.price or contract.is_option):
            raise Refused("price", "must be positive; only an option's may be 0")
        if ledger.participants.status[owner] == SUSPENDED and not even_if_suspended:
            return Rejection("suspended", f"participant: {trade.participant} is suspended")
        quantity = trade.quantity if trade.side == "buy" else -trade.quantity
        traded_value = round(trade.price * contract.micros_per_point)
        booking = self.prepare(owner, account, contract, quantity, quantity * traded_value)
        if booking is None or (contract.is_security and self._overfills_lot(booking, trade.series)):
            return too_large_at(traded_value)
        if account in self.pending.orders:
            _fill(booking, self.pending.orders[account], trade)
        return booking

    def prepare(
        self,
        owner: int,
        account: int,
        contract: Contract,
        quantity: int,
        cost: int,
        is_held: bool = False,
    ) -> Booking | None:
        """Works out a trade's effect, or None if it could overflow and no hold was for it."""
        ledger, portfolios = self.ledger, self.portfolios
        sheet = contract.sheet
        if (row := sheet.position_rows.get(account * KEY_STRIDE + contract.column)) is None:
            settled = today = cost_so_far = 0
        else:
            positions = sheet.positions
            settled, today = positions.settled[row], positions.today[row]
            cost_so_far = positions.cost[row]
        gross = (abs(today + quantity) - abs(today)) * contract.ceiling
        gross += abs(cost_so_far + cost) - abs(cost_so_far)
        if gross > 0 and (total := ledger.participants.gross[owner] + gross) > MAX_GROSS_TRADED:
            is_closing = abs(settled + today + quantity) < abs(settled + today)
            if not is_held and (total > MAX_GROSS or not is_closing):
                return None

        change = sheet.quote(account, contract, settled, today, quantity, cost)
        value = contract.value
        loss = cost - quantity * value
        exposure = change.margin + change.premium + loss
        if contract.is_future:
            settlement = -loss
        elif contract.is_security:
            exposure, settlement = change.margin, 0
        else:
            settlement = -cost
            if settled > 0 and portfolios.market.mark_carried:
                exposure += marks.carried_mtm(0, settled, today + quantity, value, value)
                exposure -= marks.carried_mtm(0, settled, today, value, value)
        gain = -loss if loss < 0 else 0
        return Booking(
            owner,
            account,
            contract,
            row,
            quantity,
            cost,
            change,
            exposure,
            settlement,
            gross,
            gain,
        )

    def book(self, booking: Booking, trade_id: str) -> list[Output]:
        """Writes a prepared trade, and returns the changes of state that it caused."""
        self.write(booking)
        return self.notifier.review_account(booking.account, trade_id)

    def write(self, booking: Booking) -> None:
        ledger, sheet, account = self.ledger, booking.contract.sheet, booking.account
        if (row := booking.row) is None:
            row = sheet.open_position(account, booking.contract.column)
        positions = sheet.positions
        positions.today[row] += booking.quantity
        positions.cost[row] += booking.cost
        sheet.commit(positions.holding[row], booking.change)
        ledger.post(
            account, booking.change.margin, booking.exposure, booking.settlement, booking.gross
        )
        self.count_premium(booking)
        if booking.orders is not None:
            self.pending.put(account, booking.orders, booking.room)
        elif account in self.pending.orders:
            self.pending.refresh(account)

    def count_premium(self, booking: Booking) -> None:
        if not (booking.contract.is_future or booking.contract.is_security):
            amount = -abs(booking.cost) if booking.is_reversal else abs(booking.cost)
            self.premiums[booking.owner][(booking.quantity < 0) != booking.is_reversal] += amount

    def _overfills_lot(self, booking: Booking, series: str) -> bool:
        """Today's lot can outgrow the net position, where earlier days' lots offset it."""
        account, contract = booking.account, booking.contract
        _, quantity, cost = contract.sheet.position(account, contract.column)
        earlier = lots.total(self.lots.get(account, {}).get(series, ()))
        quantity, cost = quantity - earlier[0], cost - earlier[1]
        before = lots.gross(quantity, cost, contract.ceiling)
        after = lots.gross(quantity + booking.quantity, cost + booking.cost, contract.ceiling)
        return self.rules.limits_each_lot and after > max(before, MAX_GROSS)

    def _count_orders(self, booking: Booking, orders: Orders, tested_cost: int) -> None:
        margin, exposure, settlement = booking.tested
        trial = Trial(booking.contract, booking.quantity, tested_cost, margin)
        room = self.pending.room_change(booking.account, orders, trial)
        booking.room = room if tested_cost == booking.cost else None
        booking.tested = (
            margin + room.margin,
            exposure + room.exposure,
            settlement + room.settlement,
        )
        if booking.is_promised:
            booking.tested = 0, 0, 0


def _fill(booking: Booking, orders: Orders, trade: Trade) -> None:
    """A trade that names an order which is not open, or not on its terms, fills nothing."""
    order = orders.get(("order", trade.order or ""))
    if order and order.series == trade.series and order.quantity * booking.quantity > 0:
        sign = 1 if order.quantity > 0 else -1
        booking.filled = sign * min(trade.quantity, abs(order.quantity))
        is_better = sign * (order.price - trade.price) >= 0
        booking.is_promised = is_better and booking.filled == booking.quantity
    booking.orders = with_change(orders, trade.order, -booking.filled)


def only_lower(participant: str) -> Rejection:
    cause = f"participant: {participant} may only lower an account's exposure"
    return Rejection("suspended", cause)


def _not_tradable(market: Market, name: str) -> Rejection:
    series = market.find(name)
    if series and not series.days_in_delivery:
        return Rejection(
            "unknown_series", f"series: its class, {series.class_name}, has no SPAN parameters"
        )
    if series or name in market.expired:
        return Rejection("series_expired", f"series: {name} has expired")
    return Rejection("unknown_series", f"series: unknown series {name}")


def too_large_at(traded_value: int) -> Rejection:
    field = "price" if traded_value > MAX_CONTRACT_PLN * MICROS_PER_PLN else "quantity"
    return Rejection("too_large", f"{field}: {too_large()}")


def _out_of_band(trade: Trade, contract: Contract) -> Rejection:
    price = round(contract.value / contract.micros_per_point, 6)
    band = round((contract.price_band or 0) / contract.micros_per_point, 6)
    return Rejection(
        "price_out_of_band",
        f"price: {trade.price} is more than {band} in the account's favour; "
        f"{trade.series} stands at {price}",
    )
