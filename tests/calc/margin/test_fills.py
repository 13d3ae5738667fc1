"""The room that orders hold, against the auditor's figures for every possible set of fills."""

import itertools
import random

import pytest

from tests.support import messages as m
from tests.support.auditor import Auditor, Position
from tests.support.auditor.figures import figures
from tests.support.auditor.values import micro
from tests.support.random_market import RandomMarket

# SPAN's floats are added in another order here.
MICROS_OF_ROUNDING = 10


class SmallBook:
    """One account with a few small positions and orders, in a random market with no limits."""

    def __init__(self, seed, account, kinds):
        self.random, self.market = random.Random(seed), RandomMarket(seed)
        self.driver, self.auditor, self.account = m.Driver(), Auditor(), account
        self.holder = {"participant": "P1", "account": account}
        self.send(
            *(each for each in self.market.opening() if each["type"] not in ("limit", "position"))
        )
        listed = [name for name, terms in self.market.series.items() if terms["kind"] in kinds]
        self.series = self.random.sample([name for name in listed if name != "FOIL"], 4)
        self.orders = []
        for name in self.series:
            self.send(m.position(name, self.random.randint(-3, 3), **self.holder))
            self.send(self.deal(name))

    def send(self, *messages):
        for message in messages:
            self.driver.send(message)
            self.auditor.apply(message)

    def deal(self, name):
        price = round(self.market.prices[name] * self.random.uniform(0.995, 1.005), 2)
        return m.trade(self.random.choice([-3, -2, -1, 1, 2, 3]), name, price, **self.holder)

    def place_order(self):
        order = self.deal(self.random.choice(self.series[:3])) | {"type": "order"}
        assert self.driver.decide(order).reason is None
        self.orders.append(order)

    def room(self):
        """Margin, exposure, and margin less Π."""
        totals, owner = self.driver.book.ledger.participants, 0  # Only this account has orders.
        margin, settlement = totals.held_margin[owner], totals.held_settlement[owner]
        return [margin, totals.held_exposure[owner], margin - settlement]

    def brute_force(self):
        ranges = [range(order["quantity"] + 1) for order in self.orders]
        outcomes = [self.outcome(fills) for fills in itertools.product(*ranges)]
        return [max(each) - each[0] for each in zip(*outcomes, strict=True)]

    def outcome(self, fills):
        market, account = self.auditor.market, self.auditor.participants["P1"]["PA"][self.account]
        positions = dict(account["positions"])
        for order, size in zip(self.orders, fills, strict=True):
            series, quantity = (
                market.series[order["series"]],
                size * (1 if order["side"] == "buy" else -1),
            )
            at_limit = quantity * micro(order["price"] * series["multiplier"])
            cost = max(at_limit, quantity * market.value(series))
            positions[order["series"]] = positions.get(order["series"], Position()).plus(
                quantity, cost
            )
        found = figures(market, account, positions)
        return found["margin"], found["exposure"], found["margin"] - found["settlement"]

    def comparisons(self):
        """After orders, after a trade beside them, and after prices move."""
        for _ in range(self.random.randint(1, 4)):
            self.place_order()
        yield self.room(), self.brute_force()
        self.send(self.deal(self.series[0]))
        yield self.room(), self.brute_force()
        self.send(*(m.price(name, self.market.moved(name)) for name in ["WIG20", *self.series]))
        yield self.room(), self.brute_force()


DERIVATIVES = ("future", "call", "put", "unit")


@pytest.mark.parametrize("seed", range(20))
def test_prcm_holds_exactly_the_worst_of_all_fills(seed):
    for held, worst in SmallBook(seed, "A", DERIVATIVES).comparisons():
        assert held == worst


POOLED = [("C", DERIVATIVES), ("A", ("share", "bond"))]


@pytest.mark.parametrize(("account", "kinds"), POOLED)
def test_span_and_cash_never_hold_too_little_and_seldom_2_percent_too_much(account, kinds):
    close = []
    for seed in range(25):
        for held, worst in SmallBook(seed, account, kinds).comparisons():
            for bound, exact in zip(held, worst, strict=True):
                assert bound >= exact - MICROS_OF_ROUNDING, seed
            close.append(is_close(held, worst))
    assert sum(close) >= 0.95 * len(close)


@pytest.mark.parametrize(("account", "kinds"), POOLED)
def test_without_spreads_and_credits_they_hold_exactly_the_worst(account, kinds):
    for seed in range(8):
        book = SmallBook(seed, account, kinds)
        book.send(m.span_credits(), m.cash_credits())
        book.send(*(m.span_class(name, spreads=[]) for name in ("W20", "W40", "KGH")))
        book.send(
            *(m.cash_class(name, spread_margin=0) for name in ("LIQUID", "THIN", "SHORT", "LONG"))
        )
        for held, worst in book.comparisons():
            assert held == pytest.approx(worst, rel=0, abs=MICROS_OF_ROUNDING), seed


def is_close(held, worst):
    return all(
        bound <= exact * 1.02 + MICROS_OF_ROUNDING for bound, exact in zip(held, worst, strict=True)
    )


def hedged(*messages):
    """Long 10 futures, with a scan risk of 37,000. W20 and W40 earn a credit against each other."""
    terms = {"reference_price": 2500, "expiry": "2027-09-17"}
    return m.span_book(
        m.future(reference_price=2500),
        m.future("LATER", **terms),
        m.class_update("W40", margin_rate=0.074),
        m.span_class("W40", price_scan_range=0.074),
        m.span_credits(m.credit(1, 0.6, "W20", "W40")),
        m.future("F40", "W40", **terms),
        m.position("FUT", 10),
        *messages,
        price_scan_range=0.074,
        spreads=[m.spread(1, 300, 1, 3)],
    )


@pytest.mark.parametrize(("series", "under_the_first_rules"), [("F40", 74_000), ("LATER", 40_000)])
def test_an_order_that_can_only_lower_the_risk_holds_nothing(series, under_the_first_rules):
    driver = hedged(m.account_limit(38_000))

    driver.fill(m.order(-10, series, 2500))

    assert (driver.account().requirement, driver.account().held) == (37_000, 0)
    [notice] = driver.book.use_rules(2)
    assert (notice.state, notice.used) == ("overrun", under_the_first_rules)


@pytest.mark.parametrize("series", ["F40", "LATER"])
def test_so_does_a_hedge_too_large_to_try_fill_by_fill(series):
    driver = hedged(m.position("FUT", 5_000))

    driver.fill(m.order(-5_000, series, 2500))

    assert driver.account().held <= 0.0001 * driver.account().margin
