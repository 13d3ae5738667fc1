"""An exchange's day as a gateway passes it on: out of order, with repeats, and ids used again."""

import random
from collections import Counter

from tests.support import messages as m
from tests.support.dice import Dice
from tests.support.random_market import PARTICIPANTS

DAYS = ("2027-03-15", "2027-03-16", "2027-03-17")
PRICES = {"FUT": 2000, "FAR": 2000, "CALL": 80}


class RealDays(Dice):
    """`held` is what the executions add up to, by participant and series."""

    def __init__(self, seed, orders_a_day=25):
        super().__init__(random.Random(seed))
        self.held = Counter()
        self.messages = [m.session(DAYS[0]), *m.small_market()[1:]]
        for name in PARTICIPANTS:
            self.messages += m.member(name, limit=30_000)
        late = []
        for day in DAYS:
            sent = [each for number in range(orders_a_day) for each in self.life_of(number, day)]
            sent += [self.pick(*sent) for _ in range(len(sent) // 3)] + late
            sent += [self.upset() for _ in range(8)]
            self.random.shuffle(sent)
            late = [each for each in sent[-12:] if each.get("trade_date") == day]
            today = [each for each in sent if each not in late or day == DAYS[-1]]
            self.messages += [m.session(day), *today]

    def life_of(self, number, day):
        series, (own, other) = self.pick(*PRICES), self.random.sample(PARTICIPANTS, 2)
        sign, dated = self.pick(1, -1), {"trade_date": day}
        order = m.order(sign * self.pick(2, 5), series, PRICES[series], id=number, participant=own)
        yield order | dated | self.pick({}, {"good_till": DAYS[-1]})
        if self.chance(0.3):
            yield m.amend(order, id=number, quantity=self.pick(1, 4, 9), **dated)
        if self.chance(0.4):
            yield m.cancel(order) | dated
        for part in range(self.pick(0, 1, 2)):
            quantity, names = self.pick(1, 2, 6), {"id": 10 * number + part, **dated}
            trade = m.fill(order, quantity, price=PRICES[series] * self.pick(1, 1, 0.5), **names)
            self.held[own, series] += sign * quantity
            if self.chance(0.4):
                sides = [(own, "A", number), (other, "A")][::sign]
                trade = m.matched(quantity, series, trade["price"], *sides, **names)
                self.held[other, series] -= sign * quantity
            yield m.executed(trade)
            if self.chance(0.3):
                yield trade  # The gateway also asked about it.

    def upset(self):
        status = self.pick("suspended", "reduce_only", "active", "active")
        tick = m.price("FUT", self.pick(1700, 2000, 2300))
        return self.pick(m.participant(self.pick(*PARTICIPANTS), status=status), tick)

    def executions(self):
        return {key: quantity for key, quantity in self.held.items() if quantity}


def positions_in(book):
    (reader := m.Driver()).book = book
    return {
        (name, series): quantity
        for name in book.ledger.participant_rows
        for series, quantity in reader.holdings("A", name).items()
    }
