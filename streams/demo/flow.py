"""The clients' everyday business. Each deal is later undone, so that nothing drifts away."""

import datetime
import itertools
import random
from collections import deque
from collections.abc import Callable
from functools import partial

from streams.demo import members
from streams.demo.market import Message, SimulatedMarket

Holder = tuple[str, str]

OPEN_DEALS = 120
LASTING_SHARE, AMENDED_SHARE, CORRECTED_SHARE = 0.25, 0.2, 0.1
ORDER_LIFE = datetime.timedelta(days=7)


class ClientFlow:
    def __init__(self, rng: random.Random, market: SimulatedMarket, clients: list[Holder]) -> None:
        self._random = rng
        self._market = market
        self._clients = clients
        self._later: deque[Callable[[], list[Message]]] = deque()
        self._numbers = itertools.count(1)

    def second(self) -> list[Message]:
        rng, messages = self._random, []
        for start in (self._open_trade, self._open_trade, self._place_order, self._match):
            series = rng.choice(list(self._market.series))
            quantity = rng.choice([-3, -2, -1, 1, 2, 3]) * self._market.lot(series)
            messages += start(rng.choice(self._clients), series, quantity)
        while len(self._later) > OPEN_DEALS:
            messages += self._later.popleft()()
        return messages

    def trade(self, holder: Holder, series: str, quantity: int) -> Message:
        return members.trade(self._market, holder, "", series, quantity) | self._new("trade")

    def _new(self, kind: str) -> Message:
        name = f"{kind[0].upper()}{next(self._numbers)}"
        return {"type": kind, "id": name, "trade_date": str(self._market.today)}

    def _open_trade(self, holder: Holder, series: str, quantity: int) -> list[Message]:
        self._later.append(lambda: [self.trade(holder, series, -quantity)])
        return [self.trade(holder, series, quantity)]

    def _place_order(self, holder: Holder, series: str, quantity: int) -> list[Message]:
        order = self.trade(holder, series, quantity) | self._new("order")
        if self._random.random() < LASTING_SHARE:
            order["good_till"] = str(self._market.today + ORDER_LIFE)
        self._later.append(partial(self._end_order, order, holder, quantity))
        return [order]

    def _end_order(self, order: Message, holder: Holder, quantity: int) -> list[Message]:
        """It fills if the market has come to its price, or if it is amended to meet the market."""
        price, of = self._market.prices[order["series"]], {"participant": holder[0]}
        if (order["price"] - price) * quantity >= 0:
            return self._fill(order, holder, quantity)
        if self._random.random() < AMENDED_SHARE:
            amendment = self._new("amend") | of | {"order": order["id"], "price": price}
            return [amendment, *self._fill(order, holder, quantity)]
        return [self._new("cancel") | of | {"id": order["id"]}]

    def _fill(self, order: Message, holder: Holder, quantity: int) -> list[Message]:
        """Now and then the exchange restates one at the order's price."""
        (fill,) = self._open_trade(holder, order["series"], quantity)
        fill |= {"order": order["id"], "executed": True}
        if self._random.random() >= CORRECTED_SHARE:
            return [fill]
        restated = {"participant": holder[0], "trade": fill["id"], "price": order["price"]}
        return [fill, self._new("correction") | restated]

    def _match(self, buyer: Holder, series: str, quantity: int) -> list[Message]:
        seller, size = self._random.choice(self._clients), abs(quantity)
        self._later.append(lambda: [self._matched_trade(seller, buyer, series, size)])
        return [self._matched_trade(buyer, seller, series, size)]

    def _matched_trade(self, buyer: Holder, seller: Holder, series: str, quantity: int) -> Message:
        return self._new("matched_trade") | {
            "series": series,
            "quantity": quantity,
            "price": self._market.prices[series],
            "buyer": {"participant": buyer[0], "account": buyer[1]},
            "seller": {"participant": seller[0], "account": seller[1]},
        }
