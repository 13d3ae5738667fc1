"""The random market with orders, fills, amendments, cancels and matched trades."""

from datetime import timedelta

from tests.support import messages as m
from tests.support.random_market import PARTICIPANTS, RandomMarket


class TradingMarket(RandomMarket):
    def __init__(self, seed):
        super().__init__(seed)
        self.orders = []
        self.matches = []

    def weights(self):
        own = {self.order: 25, self.fill: 14, self.cancel: 5, self.matched: 25, self.resend: 5}
        return (
            super().weights()
            | {
                self.trade: 20,
                self.session: 1.5,
                self.amend: 7,
                self.control: 3,
                self.owners_terms: 2,
            }
            | own
        )

    def order(self):
        (trade,) = self.trade()
        self.trades.pop()
        self.orders.append(trade | {"type": "order", "id": f"O{len(self.orders)}"})
        if self.chance(0.4):
            self.orders[-1]["good_till"] = str(self.date + timedelta(days=self.pick(0, 1, 9)))
        if self.chance(0.3):
            self.orders[-1]["trade_date"] = str(self.date)
        yield self.orders[-1]

    def control(self):
        holder = self.holder()
        scope = self.pick(holder, {"participant": holder["participant"]})
        bounds = {
            "max_order_quantity": 900,
            "price_collar": 0.1,
            "max_long": 1_500,
            "max_open_orders": 6,
            "max_daily_value": 5e6,
        }
        bounds = {name: self.pick(each, None) for name, each in bounds.items()}
        yield m.control(class_name=self.pick(None, "W20"), **scope, **self.some(bounds) or bounds)

    def owners_terms(self):
        holder, until = self.holder(), str(self.date + timedelta(days=self.pick(0, 2)))
        name = holder["participant"]
        yield self.pick(
            m.limit("PA", **holder, ceiling=self.pick(None, self.money(200_000)), until=until),
            m.limit("credit", name, on_overrun=self.pick("notify", "reduce_only", "suspend")),
            {
                "type": "thresholds",
                "participant": name,
                "warning": 40,
                "critical": 60,
                "hysteresis": 2,
            },
            m.class_update(max_price_move=self.pick(None, 0.035)),
        )

    def amend(self):
        if self.orders:
            order = self.recent_order()
            price = round(float(order["price"]) * self.fraction(0.99, 1.01), 2)
            terms = {"quantity": self.random.randint(1, 12), "price": price}
            amend = m.amend(order, id=f"A{self.random.getrandbits(32)}", **self.some(terms))
            yield from [amend] * self.pick(1, 1, 2)

    def fill(self):
        if self.orders:
            order = self.recent_order()
            quantity = self.random.randint(1, order["quantity"] + self.pick(0, 0, 0, 2))
            self.trades.append(m.fill(order, quantity, id=f"T{len(self.trades)}"))
            yield m.executed(self.trades[-1]) if self.chance(0.4) else self.trades[-1]

    def cancel(self):
        if self.orders:
            yield from [m.cancel(self.recent_order())] * self.pick(1, 1, 2)

    def matched(self):
        (trade,) = self.trade()
        self.trades.pop()
        if self.orders and self.chance(0.3):
            trade = m.fill(self.recent_order())
        own = [trade[name] for name in ("participant", "account", "order") if name in trade]
        sides = [own, list(self.holder().values())][:: 1 if trade["side"] == "buy" else -1]
        trade_id = f"T{len(self.trades) - 1}" if self.chance(0.05) else f"M{len(self.matches)}"
        price = 0 if self.chance(0.02) else trade["price"]
        self.matches.append(
            m.matched(trade["quantity"], trade["series"], price, *sides, id=trade_id)
        )
        self.matches[-1] |= self.pick(
            {}, {}, {}, {"executed": True}, {"trade_date": str(self.date)}
        )
        yield self.matches[-1]

    def resend(self):
        if sent := self.pick(self.orders, self.matches, self.matches):
            message = self.pick(*sent[-self.pick(1, 20) :])
            changes = [{}, {}, {"quantity": message["quantity"] + 1}]
            if "buyer" in message:
                changes += [{"buyer": self.holder()}, {"executed": True}]
            yield message | self.pick(*changes)

    def recent_order(self):
        return self.pick(*self.orders[-6:])


class TwoSidedMarket(TradingMarket):
    """Every position comes from a matched trade, so each series sums to zero."""

    def weights(self):
        one_sided = (
            self.trade,
            self.round_trip,
            self.resent_trade,
            self.fill,
            self.reversal,
            self.execution,
            self.correction,
            self.settlement,
        )
        return super().weights() | dict.fromkeys(one_sided, 0) | {self.matched: 70}

    def position(self):
        yield m.participant(self.pick(*PARTICIPANTS))
