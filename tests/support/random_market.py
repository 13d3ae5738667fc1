"""A seeded stream of every kind of message, sized so that limits are often reached."""

import random
from datetime import UTC, date, datetime, time, timedelta

from tests.support import messages as m
from tests.support.dice import Dice
from tests.support.random_tables import FAR_EXPIRY, RandomTables

PARTICIPANTS = ("P1", "P2", "P3")
COLLATERAL_ACCOUNTS = ("HOUSE", "OMNI-1", "OMNI-2")
# A stays on PRCM and C on SPAN, while B changes its method.
CLEARING_ACCOUNTS = ("A", "B", "C")
KINDS = ("future", "future", "call", "put")


class BadInput(dict):
    """A message that any book must refuse with an `error`."""


def random_messages(seed: int, count: int, prcm_only: bool = False) -> list[dict]:
    """Exactly `count` messages. The first 110 or so set up the market and the accounts.

    With `prcm_only`, SPAN's tables still come, but no SPAN account, share or bond.
    """
    return RandomMarket(seed, prcm_only).messages(count)


class RandomMarket(Dice):
    """Each kind of step is a generator of messages, chosen by `weights`."""

    def __init__(self, seed, prcm_only=False):
        super().__init__(random.Random(seed))
        self.prcm_only = prcm_only
        self.tables = RandomTables(self.random)
        self.date = date(2027, 3, 15)
        self.seconds = 0
        self.series = {}
        self.prices = {"WIG20": 2000.0}
        self.trades = []

    def messages(self, count):
        messages = list(self.opening())
        while len(messages) < count:
            weights = self.weights()
            [step] = self.random.choices(list(weights), list(weights.values()))
            messages += step()
        return messages[:count]

    def weights(self):
        return {
            self.trade: 56,
            self.round_trip: 3,
            self.resent_trade: 4,
            self.reversal: 3,
            self.execution: 5,
            self.correction: 3,
            self.ticks: 10,
            self.session: 2.5,
            self.class_update: 3,
            self.series_update: 2,
            self.listing: 1,
            self.thresholds: 1,
            self.participant_update: 3,
            self.collateral_update: 3,
            self.clearing_update: 4,
            self.limit: 6,
            self.position: 5,
            self.report_request: 1,
            self.tables.update: 4,
            self.tables.whole_set: 0.5,
            self.tables.unfinished_set: 0.3,
            self.published_figures: 1.5,
            self.settlement: 2,
            self.bad_input: 3,
        }

    def opening(self):
        yield m.session(self.date.isoformat(), mark_carried=self.chance(0.7))
        yield m.index_class(margin_rate=0.074, intraday_margin_rate=0.037, options_factor=1.1)
        yield m.class_update("KGH", margin_rate=0.13)
        yield self.listed(m.unit())
        for kind in KINDS:
            yield from self.listing(kind)
        yield self.listed(m.future("FAR", expiry=FAR_EXPIRY))
        yield self.listed(m.option(expiry=FAR_EXPIRY, volatility=0.05))
        yield from self.listing("physical")
        yield from self.other_classes()
        for name in PARTICIPANTS:
            yield m.participant(name, deposited_margin=self.money(300_000))
            for account in COLLATERAL_ACCOUNTS:
                kind = "house" if account == "HOUSE" else "client"
                yield m.collateral_account(account, name, kind=kind, collateral=self.money(150_000))
            for account in CLEARING_ACCOUNTS:
                group, intraday = self.pick(*COLLATERAL_ACCOUNTS), self.chance(0.4)
                terms = {"collateral_account": group, "intraday": intraday}
                yield m.clearing_account(account, name, method=self.method(account), **terms)
        for _ in range(20):
            yield from self.limit()
        for _ in range(20):
            yield from self.position()

    def other_classes(self):
        """W40 earns credits against W20, and OIL never has SPAN parameters."""
        for name in ("W40", "OIL"):
            yield m.class_update(name, margin_rate=0.09)
            yield self.listed(m.future(f"F{name}", name, multiplier=10, expiry=FAR_EXPIRY))
        yield from self.tables.whole_set(complete=True)
        if not self.prcm_only:
            for name, class_name in (("S1", "LIQUID"), ("S2", "LIQUID"), ("S3", "THIN")):
                yield self.listed(m.share(name, class_name))
            for name, class_name in (("B1", "SHORT"), ("B2", "SHORT"), ("B3", "LONG")):
                yield self.listed(m.bond(name, class_name, modified_duration=self.fraction(1, 6)))

    def trade(self):
        name = self.pick(*self.live(grace_days=10 if self.chance(0.1) else 0))
        spread = 0.3 if self.chance(0.12) else 0.005
        price = round(self.prices[name] * (1 + self.random.uniform(-spread, spread)), 2)
        quantity = self.random.randint(1, 8) * self.pick(1, -1) * self.scale(name)
        trade = m.trade(quantity, name, price, id=f"T{len(self.trades)}", **self.holder())
        if name == "FOIL":
            # B must hold nothing that would bar it from SPAN.
            trade["account"] = self.pick("A", "C")
        if self.chance(0.05):
            oddities = [{field: "NOBODY"} for field in ("participant", "account", "series")]
            trade |= self.pick(*oddities, {"quantity": 10**15}, {"price": f"{price:.2f}"})
        self.trades.append(trade)
        yield trade

    def round_trip(self):
        """Leaves a position that no sweep has seen open."""
        (there,) = self.trade()
        side = "sell" if there["side"] == "buy" else "buy"
        self.trades.append(there | {"id": f"T{len(self.trades)}", "side": side})
        yield from (there, self.trades[-1])

    def resent_trade(self):
        if self.trades:
            trade = self.pick(*self.trades[-self.pick(5, 60) :])
            yield trade | ({"quantity": trade["quantity"] + 1} if self.chance(0.3) else {})

    def execution(self):
        """Of a new trade, or of one that has a verdict."""
        (trade,) = (
            [self.pick(*self.trades[-9:])] if self.trades and self.chance(0.4) else self.trade()
        )
        if trade["series"] in self.live():
            yield from [m.executed(trade)] * self.pick(1, 1, 2)

    def correction(self):
        if self.trades:
            trade = self.pick(*self.trades[-self.pick(3, 3, 40) :])
            price = round(float(trade["price"]) * self.fraction(0.98, 1.02), 2)
            quantity = self.random.randint(1, 9)
            terms = self.pick(
                {"price": price}, {"quantity": quantity}, {"price": price, "quantity": quantity}
            )
            yield m.correction(trade, id=f"C{self.random.getrandbits(32)}", **terms)

    def reversal(self):
        if self.trades:
            trade = self.pick(*self.trades[-self.pick(3, 3, 90) :])
            number = self.random.getrandbits(32)
            reversal = m.reversal(trade["id"], id=f"R{number}", participant=trade["participant"])
            yield from [reversal] * self.pick(1, 1, 2)

    def ticks(self):
        for _ in range(self.pick(1, 1, 2, 5)):
            symbol = self.pick(
                "WIG20", "WIG20", "UNLISTED", *self.live(), self.pick(*self.live(10))
            )
            self.prices[symbol] = self.moved(symbol)
            tick = m.price(symbol, self.prices[symbol])
            self.seconds += 1
            if self.chance(0.7):
                late = self.pick(600, 600, 600, -864_000) if self.chance(0.25) else 0
                opening = datetime.combine(self.date, time(9), UTC)
                tick["time"] = (opening + timedelta(seconds=self.seconds - late)).isoformat()
            if self.is_option(symbol) and self.chance(0.5):
                tick["volatility"] = self.fraction(0, 0.5)
            if self.is_option(symbol) and self.chance(0.05):
                tick["price"] = 0
            yield tick

    def session(self):
        self.date += timedelta(days=self.pick(0, 1, 1, 1, 3))
        fields = {"mark_carried": self.chance(0.7), "credit_carried_gains": self.chance(0.5)}
        yield m.session(self.date.isoformat(), **self.some(fields))
        if sum(self.series[name]["class"] in ("W20", "KGH") for name in self.live()) < 7:
            yield from self.listing()

    def listing(self, kind=None):
        kind = kind or self.pick(*KINDS, "physical")
        name = f"{kind.upper()}{len(self.series)}"
        expiry = (self.date + timedelta(days=self.pick(0, 1, 2, 5, 30))).isoformat()
        if kind == "physical":
            terms = {"multiplier": 100, "reference_price": 140, "delivery": "physical"}
            yield self.listed(m.future(name, "KGH", expiry=expiry, **terms))
        elif kind == "future":
            yield self.listed(m.future(name, expiry=expiry))
        else:
            terms = {"strike": self.pick(1800, 2000, 2200), "interest_rate": 0.05}
            yield self.listed(m.option(name, kind, expiry=expiry, dividend_yield=0.02, **terms))

    def class_update(self):
        name = self.pick("W20", "W20", "KGH")
        fields = {
            "margin_rate": self.fraction(0.03, 0.15),
            "intraday_margin_rate": self.pick(None, self.fraction(0.01, 0.05)),
            "futures_factor": self.fraction(1, 1.5),
            "price_band": self.pick(None, 0.02, 0.1),
        }
        if name == "W20":
            fields |= {
                "options_factor": self.pick(1, 1.3, 8),
                "units_factor": self.fraction(1, 1.5),
                "credit_coefficient": self.fraction(0, 1),
                "volatility_shift": self.fraction(0, 0.3),
                "extreme_weight": self.fraction(0, 1),
                "reference_price": self.moved("WIG20"),
            }
        yield m.class_update(name, **self.some(fields))

    def series_update(self):
        name = self.pick(*self.live(grace_days=10))
        fields = {"reference_price": self.moved(name)}
        if self.is_option(name):
            fields |= {"volatility": self.fraction(0, 0.5), "interest_rate": self.fraction(0, 0.1)}
        if name in self.live() and self.chance(0.3):
            fields["multiplier"] = self.series[name]["multiplier"] * self.pick(0.5, 1, 2)
        if name in ("S2", "B2"):
            fields["class"] = self.pick(*("LIQUID", "THIN") if name == "S2" else ("SHORT", "LONG"))
        yield m.series_update(name, **self.some(fields))

    def published_figures(self):
        name = self.pick(*[name for name in self.live() if not self.is_security(name)])
        size = 3000 / self.scale(name)
        fields = {
            "risk_array": self.pick(None, [self.fraction(-size, size) for _ in range(16)]),
            "composite_delta": self.pick(None, self.fraction(-1, 1)),
            "delta_scaling": self.pick(None, 0.5, 2),
        }
        yield m.series_update(name, **self.some(fields))

    def settlement(self):
        holder = self.holder()
        scope = self.pick({}, {"participant": holder["participant"]}, holder)
        if not self.prcm_only and self.chance(0.3):
            scope["series"] = self.pick(*filter(self.is_security, self.series))
        day = self.date - timedelta(days=self.pick(1, 2, 3))
        yield m.settlement(day.isoformat(), **scope)

    def thresholds(self):
        warning, critical = self.pick((90, 95), (50, 75), (33.33, 33.33), (20, 100))
        levels = {"warning": warning, "critical": critical, "hysteresis": self.pick(0, 1, 15)}
        yield {"type": "thresholds", **levels}

    def participant_update(self):
        fields = {
            "deposited_margin": self.money(300_000),
            "initial_deposit": self.money(50_000),
            "credit_allowance": self.money(50_000),
        }
        status = self.pick(*["active"] * 6, "reduce_only", "reduce_only", "suspended")
        yield m.participant(self.pick(*PARTICIPANTS), status=status, **self.some(fields))

    def collateral_update(self):
        fields = {"collateral": self.money(150_000), "kind": self.pick("house", "client")}
        account, name = self.pick(*COLLATERAL_ACCOUNTS), self.pick(*PARTICIPANTS)
        yield m.collateral_account(account, name, **self.some(fields))

    def clearing_update(self):
        fields = {
            "collateral_account": self.pick(*COLLATERAL_ACCOUNTS),
            "adjustment": self.money(20_000) * self.pick(1, -1),
            "intraday": self.chance(0.5),
        }
        holder = self.holder()
        yield m.clearing_account(
            **holder, method=self.method(holder["account"]), **self.some(fields)
        )

    def limit(self):
        level = self.pick("PA", "PA", "PA", "PB", "PB", "collateral", "credit", "transaction")
        fields = {"binding": self.chance(0.6)}
        if level in ("PA", "PB"):
            accounts = CLEARING_ACCOUNTS if level == "PA" else COLLATERAL_ACCOUNTS
            amount = None if self.chance(0.15) else self.money(120_000)
            fields |= {"account": self.pick(*accounts), "amount": amount}
        yield m.limit(level, self.pick(*PARTICIPANTS), **fields)

    def position(self):
        delivered = [name for name, terms in self.series.items() if "delivery" in terms]
        name = self.pick(*self.live(), *delivered)
        quantity = 0 if self.chance(0.25) else self.random.randint(-6, 6) * self.scale(name)
        holder = self.holder() | ({"account": "A"} if name == "FOIL" else {})
        yield m.position(name, quantity, **holder) | ({"net": True} if self.chance(0.3) else {})

    def report_request(self):
        yield {"type": "report_request", "participant": self.pick(None, *PARTICIPANTS)}

    def bad_input(self):
        holder = self.holder()
        trade = m.trade(1, "FAR", id=f"BAD{self.seconds}", **holder)
        yield BadInput(
            self.pick(
                trade | {"quantity": 0},
                trade | {"price": "NaN"},
                trade | {"side": "hold"},
                {"type": "telegram"},
                m.session("2020-01-02", mark_carried=self.chance(0.5)),
                m.price("FAR", 0),
                m.price("FAR", 1e9),
                m.class_update(margin_rate=7.4),
                m.future("HUGE", multiplier=1e9, expiry=FAR_EXPIRY),
                m.series_update("FAR", reference_price=1000, kind="unit"),
                m.future("ORPHAN", "NOBODY"),
                m.limit("credit", holder["participant"], bindng=True),
                m.clearing_account(**holder, adjustment=5, collateral_account="NOBODY"),
                m.position("NOBODY", 1, **holder),
                m.position("FAR", 10**18, **holder),
                {"type": "thresholds", "warning": 99, "critical": 10},
                m.span_class("NEW", volatility_scan_range=0.05),
                m.span_class(levels=m.levels(["FAR"]), spreads=[m.spread(1, 100, 1, 9)]),
                m.cash_class("W20", kind="liquidity", specific_risk=0.1, market_risk=0.1),
                m.share("STRAY", "W20"),
                m.settlement(self.date.isoformat()),
                {"type": "parameter_set", "set": "NEVER", "parts": 1},
            )
        )

    def listed(self, message):
        self.series[message["series"]] = message
        self.prices[message["series"]] = message["reference_price"]
        return message

    def live(self, grace_days=0):
        today = (self.date - timedelta(days=grace_days)).isoformat()
        return [name for name, terms in self.series.items() if terms.get("expiry", today) >= today]

    def is_option(self, symbol):
        return "strike" in self.series.get(symbol, {})

    def is_security(self, name):
        return self.series[name]["kind"] in ("share", "bond")

    def method(self, account):
        is_span = account == "C" or (account == "B" and self.chance(0.6))
        return "span" if is_span and not self.prcm_only else "prcm"

    def scale(self, name):
        """Brings a lot of any series to about the same risk."""
        return {"unit": 50, "share": 150, "bond": 20, "call": 3, "put": 3}.get(
            self.series[name]["kind"], 1
        )

    def moved(self, symbol):
        return round(self.prices.get(symbol, 100) * self.random.uniform(0.96, 1.04), 2)

    def holder(self):
        return {"participant": self.pick(*PARTICIPANTS), "account": self.pick(*CLEARING_ACCOUNTS)}
