"""The standard book and its traffic, from a seed."""

import random
from collections import deque
from collections.abc import Iterator
from typing import Any

import msgspec

from calc.book import Book
from calc.pricing.black_scholes import option_price
from schemas.outputs import Error

Message = dict[str, Any]

STANDARD_ACCOUNTS = 100_000
OPEN_ORDERS = 100_000
PARTICIPANTS = 50
CLASSES = 10
SERIES_PER_CLASS = 50
POSITIONS_PER_ACCOUNT = 5
ACCOUNTS_PER_PB = 100
TODAY = "2027-03-17"
EXPIRY_DAYS = {"2027-04-16": 30, "2027-06-18": 93, "2027-09-17": 184, "2027-12-17": 275}
OVERSIZED_SHARE = 0.1
IN_HELD_SERIES = 0.8

encode = msgspec.json.Encoder().encode


def class_series(number: int, count: int = SERIES_PER_CLASS) -> list[Message]:
    """4 futures, and the rest options."""
    spot, expiries = 2000 + 100 * number, list(EXPIRY_DAYS)
    common = {"type": "series", "class": f"C{number}"}
    listed = [
        common | {"kind": "future", "multiplier": 20, "reference_price": spot, "expiry": expiry}
        for expiry in expiries
    ]
    for index in range(count - 4):
        expiry, is_call, strike = (
            expiries[index % 4],
            index // 4 % 2 == 0,
            spot + 100 * SERIES_PER_CLASS / count * (index // 8) - 300,
        )
        price = option_price(is_call, spot, strike, EXPIRY_DAYS[expiry] / 365, 0.2, 0.04)
        terms = {"strike": strike, "volatility": 0.2, "interest_rate": 0.04, "expiry": expiry}
        terms |= {"kind": "call" if is_call else "put", "reference_price": round(float(price), 2)}
        listed.append(common | terms | {"multiplier": 10})
    return [each | {"series": f"C{number}S{index}"} for index, each in enumerate(listed)]


class Workload:
    """Positions fall evenly on all series, so most accounts are in four or five classes.

    Every limit at every level is binding.
    """

    def __init__(
        self,
        accounts: int = STANDARD_ACCOUNTS,
        positions: int = POSITIONS_PER_ACCOUNT,
        classes: int = CLASSES,
        method: str = "prcm",
        series_per_class: int = SERIES_PER_CLASS,
    ) -> None:
        self.random = random.Random(1)
        self.accounts, self.positions, self.classes, self.method = (
            accounts,
            positions,
            classes,
            method,
        )
        self.series = [
            each for number in range(classes) for each in class_series(number, series_per_class)
        ]
        self.per_account = 40_000 + 5_000 * positions
        """The lowest of the accounts' limits, in PLN."""
        self._numbers = 0

    def holder(self, account: int) -> Message:
        return {"participant": f"P{account % PARTICIPANTS:02}", "account": f"A{account:07}"}

    def held(self, account: int, index: int) -> Message:
        """An account's series follow from its number, so a million accounts need no table."""
        count, mixed = len(self.series), hash((account, 7))
        # A step with no factor of 2 or 5 visits all 50 or 500 series.
        step = mixed // count % (count // 10) * 10 + (1, 3, 7, 9)[mixed // count**2 % 4]
        return self.series[(mixed + index * step) % count]

    def opening(self) -> Iterator[Message]:
        yield {"type": "session", "date": TODAY}
        for number in range(self.classes):
            terms = {"margin_rate": 0.08, "credit_coefficient": 0.7, "volatility_shift": 0.04}
            terms |= {"extreme_weight": 0.5, "reference_price": 2000 + 100 * number}
            yield {"type": "class", "class": f"C{number}", "underlying": f"U{number}", **terms}
        yield from self.series
        groups = max(self.accounts // PARTICIPANTS // ACCOUNTS_PER_PB, 1)
        per_account = self.per_account
        funds = per_account * max(self.accounts // PARTICIPANTS, 10)
        for number in range(PARTICIPANTS):
            of = {"participant": f"P{number:02}"}
            yield {"type": "participant", **of, "deposited_margin": funds}
            for group in range(groups):
                pb, kind = of | {"account": f"B{group}"}, "client" if group else "house"
                yield {
                    "type": "collateral_account",
                    **pb,
                    "kind": kind,
                    "collateral": funds // groups,
                }
                yield {
                    "type": "limit",
                    **pb,
                    "level": "PB",
                    "amount": funds // groups,
                    "binding": True,
                }
            for level in ("collateral", "credit", "transaction"):
                yield {"type": "limit", **of, "level": level, "binding": True}
        for account in range(self.accounts):
            of, pb = self.holder(account), f"B{account // PARTICIPANTS % groups}"
            yield {
                "type": "clearing_account",
                **of,
                "collateral_account": pb,
                "method": self.method,
            }
            for index in range(self.positions):
                series, quantity = self.held(account, index)["series"], self._quantity(5)
                yield {"type": "position", **of, "series": series, "quantity": quantity}
            amount = self.random.randint(per_account, 3 * per_account)
            yield {"type": "limit", **of, "level": "PA", "amount": amount, "binding": True}

    def trade(self, oversized_share: float = OVERSIZED_SHARE) -> Message:
        """That share is far too large for the account's limit."""
        chance = self.random
        account = chance.randrange(self.accounts)
        series = self.held(account, chance.randrange(self.positions))
        if chance.random() > IN_HELD_SERIES:
            series = chance.choice(self.series)
        quantity = self._quantity(3)
        if chance.random() < oversized_share:
            # Roughly five times the highest limit; more for an option that is worth little.
            share = 0.08 if series["kind"] == "future" else 1
            risk = max(series["reference_price"] * series["multiplier"] * share, 100)
            quantity = round(15 * self.per_account / risk) * (1 if quantity > 0 else -1)
        self._numbers += 1
        return {
            "type": "trade",
            "id": f"T{self._numbers:09}",
            **self.holder(account),
            "series": series["series"],
            "side": "buy" if quantity > 0 else "sell",
            "quantity": abs(quantity),
            "price": self._near(series["reference_price"]),
        }

    def order(self) -> Message:
        return self.trade(oversized_share=0) | {"type": "order"}

    def order_flow(self, open_orders: list[Message]) -> Iterator[Message]:
        """Five orders and five cancels of the oldest to each trade, so that as many stay open."""
        queue = deque(open_orders)
        while True:
            for _ in range(5):
                queue.append(self.order())
                yield from (queue[-1], cancel_of(queue.popleft()))
            yield self.trade()

    def matched_trade(self) -> Message:
        trade, seller = self.trade(), self.holder(self.random.randrange(self.accounts))
        buyer = {name: trade.pop(name) for name in ("participant", "account")}
        del trade["side"]
        return trade | {"type": "matched_trade", "buyer": buyer, "seller": seller}

    def every_price(self) -> list[Message]:
        prices = {f"U{number}": 2000 + 100 * number for number in range(self.classes)}
        prices |= {each["series"]: each["reference_price"] for each in self.series}
        return [
            {"type": "price", "symbol": symbol, "price": self._near(price)}
            for symbol, price in prices.items()
        ]

    def book(self, *parameters: Message) -> Book:
        book = Book()
        for messages in (parameters, self.opening()):
            for message in messages:
                outputs = book.feed(encode(message))
                if outputs and isinstance(outputs[0], Error):
                    raise ValueError(outputs[0])
        return book

    def _quantity(self, largest: int) -> int:
        return self.random.randint(1, largest) * self.random.choice((1, -1))

    def _near(self, price: float) -> float:
        return round(price * self.random.uniform(0.998, 1.002) + 0.005, 2)


def cancel_of(order: Message) -> Message:
    return {"type": "cancel", "id": order["id"], "participant": order["participant"]}
