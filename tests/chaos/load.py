"""What is sent: the standard book, and on top of it a small market whose limits often bind.

It follows from a seed, and knows nothing of Kafka or faults.
"""

import random
from collections import deque
from datetime import date, timedelta

from bench.workload import EXPIRY_DAYS, Workload
from tests.support import messages as m

# Between them they reach each of four journal partitions.
PARTICIPANTS = tuple(f"090{number}" for number in range(1, 9))
ACCOUNTS = ("A", "B")
PRICES = {"FUT": 2000, "CALL": 80, "PUT": 80}
# Only matched trades deal in this one, so its positions sum to zero.
TWO_SIDED = "PAIR"
EXPIRY = "2037-06-19"
# Positions are read back one account at a time, so only this many of the standard book's trade.
TRADING_ACCOUNTS = 2_000
IDLE_ACCOUNTS_WATCHED = 200
# An expiry would change positions with no trade.
MAX_NEW_DAYS = min(EXPIRY_DAYS.values()) - 1


def holder(message):
    return message["participant"], message["account"]


class Load:
    """Each kind of step is a generator of messages, weighted in `step`."""

    def __init__(self, seed, accounts):
        self.random = random.Random(seed)
        self.book = Workload(accounts)
        # An account's name and series follow from its number, so a smaller book's trades fit.
        self.trading = Workload(min(accounts, TRADING_ACCOUNTS))
        self.trading.random = self.random
        self.watched = self._watched()
        """The participant and name of each account that may trade, and of some that never do."""
        self.opening_positions = []
        """Of the watched accounts, once `opening` has been read."""
        self.date = date.fromisoformat(m.TODAY)
        self.trade_count = 0
        self.recent = deque(maxlen=2_000)
        self.orders = deque()
        self.book_prices = []

    def opening(self):
        for message in self.book.opening():
            if message["type"] == "position" and holder(message) in self.watched:
                self.opening_positions.append(message)
            yield message
        yield m.index_class()
        yield m.future(expiry=EXPIRY)
        yield m.future(TWO_SIDED, expiry=EXPIRY)
        yield m.option(expiry=EXPIRY)
        yield m.option("PUT", "put", expiry=EXPIRY)
        for name in PARTICIPANTS:
            yield m.participant(name, deposited_margin=1e7)
            yield m.collateral_account("HOUSE", name, kind="house", collateral=1e7)
            for account in ACCOUNTS:
                yield m.clearing_account(account, name, collateral_account="HOUSE")
                yield self._limit(name, account)

    def step(self):
        weights = {self.trade: 60, self.resent_trade: 5, self.tick: 14, self.parameter: 1}
        weights |= {self.matched_trade: 10, self.order: 4, self.end_of_order: 4}
        weights |= {self.book_trade: 20, self.book_matched_trade: 3, self.book_tick: 2}
        [step] = self.random.choices(list(weights), list(weights.values()))
        return step()

    def new_day(self):
        # An id is remembered for two days only, so older ones must not be resent.
        self.recent = deque(list(self.recent)[-50:], self.recent.maxlen)
        self.date += timedelta(days=1)
        yield m.session(self.date.isoformat())

    def trade(self):
        yield self._numbered(self._deal())

    def matched_trade(self):
        sides = {"buyer": self._holder(), "seller": self._holder()}
        yield self._numbered(m.matched(self.random.randint(1, 4), TWO_SIDED, **sides))

    def order(self):
        self.orders.append(self._numbered(self._deal() | {"type": "order"}))
        yield self.orders[-1]

    def end_of_order(self):
        if self.orders:
            order = self.orders.popleft()
            yield self._numbered(m.fill(order)) if self.random.random() < 0.5 else m.cancel(order)

    def resent_trade(self):
        if self.recent:
            yield self.random.choice(self.recent)

    def tick(self):
        symbol = self.random.choice(("FUT", "WIG20"))
        yield m.price(symbol, round(2000 * self.random.uniform(0.99, 1.01), 2))

    def parameter(self):
        if self.random.random() < 0.3:
            yield m.class_update(margin_rate=round(self.random.uniform(0.08, 0.12), 3))
        else:
            yield self._limit(*self._holder())

    def book_trade(self):
        yield self._numbered(self.trading.trade())

    def book_matched_trade(self):
        yield self._numbered(self.trading.matched_trade())

    def book_tick(self):
        if not self.book_prices:
            self.book_prices = self.trading.every_price()
            self.random.shuffle(self.book_prices)
        yield self.book_prices.pop()

    def trade_to_abort(self):
        """Its id is never sent again, so any decision under it came from the aborted record."""
        self.trade_count += 1
        return self._deal() | {"id": f"X{self.trade_count}"}

    def _watched(self):
        trading = range(self.trading.accounts)
        idle = range(self.trading.accounts, self.book.accounts)
        numbers = *trading, *self.random.sample(idle, min(len(idle), IDLE_ACCOUNTS_WATCHED))
        small = {(name, account) for name in PARTICIPANTS for account in ACCOUNTS}
        return small | {holder(self.book.holder(number)) for number in numbers}

    def _deal(self):
        series = self.random.choice(list(PRICES))
        quantity = self.random.randint(1, 6) * self.random.choice((1, -1))
        name, account = self._holder()
        return m.trade(quantity, series, PRICES[series], participant=name, account=account)

    def _numbered(self, message):
        self.trade_count += 1
        self.recent.append(message | {"id": f"T{self.trade_count}"})
        return self.recent[-1]

    def _limit(self, name, account):
        amount = self.random.randint(15_000, 40_000)
        return m.limit("PA", name, account=account, amount=amount, binding=True)

    def _holder(self):
        return self.random.choice(PARTICIPANTS), self.random.choice(ACCOUNTS)
