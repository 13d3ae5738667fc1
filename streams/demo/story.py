"""What happens, second by second. It repeats every two minutes."""

import datetime
import itertools
import random
from collections.abc import Iterator

from streams.demo import members
from streams.demo.flow import ClientFlow
from streams.demo.market import Message, SimulatedMarket
from streams.demo.members import EAGER, EXPOSED, HEDGED
from streams.demo.parameters import span_parameters

CYCLE_S = 120
SHOCK = -0.05

BUYING = range(4, 4 + members.EAGER_ROOM - members.EAGER_OPENING + 2)
SELLING = 16
FALL = range(22, 25)
SLIP = 36
TOP_UP = 46
RECOVERY = range(70, 95)
WITHDRAWAL = 105
BUYING_BACK = 110
TOUR = 55

NARRATION = {
    BUYING.start: f"Account {EAGER[1]} of {EAGER[0]} buys futures: warnings, then rejections.",
    FALL.start: f"WIG20 falls {-SHOCK:.0%}: {EXPOSED[0]} overruns its collateral limit.",
    SLIP: f"{EAGER[0]} types a quantity ten times too large, and a control rejects it.",
    TOP_UP: f"{EXPOSED[0]} tops up its collateral, which clears the overrun.",
    TOUR: f"Account {HEDGED[1]} of {HEDGED[0]} shows SPAN and the cash market. Try Stress too.",
    RECOVERY.start: "The market recovers.",
    WITHDRAWAL: f"{EXPOSED[0]} takes its top-up back.",
}


class Story:
    def __init__(self, seed: int, accounts: int, today: datetime.date) -> None:
        self._random = random.Random(seed)
        self._market = SimulatedMarket(self._random, today)
        opening = self._market.opening(span_parameters(self._market)) + members.open_accounts(
            self._random, self._market, accounts
        )
        funding = members.fund(self._random, opening)
        self.opening = sorted(opening + funding, key=_opening_order) + members.controls()
        self._opening_price = self._market.prices[self._market.index_future]
        self._house = next(
            each
            for each in funding
            if (each["participant"], each.get("account")) == (EXPOSED[0], "HOUSE")
        )
        clients = [
            (each["participant"], each["account"])
            for each in opening
            if each["type"] == "clearing_account" and each["collateral_account"] != "HOUSE"
        ]
        self._flow = ClientFlow(self._random, self._market, clients)

    def seconds(self) -> Iterator[tuple[str | None, list[Message]]]:
        """Each second's narration, if it has any, and messages."""
        for second in itertools.cycle(range(CYCLE_S)):
            if second in FALL:
                self._market.shock += SHOCK / len(FALL)
            elif second in RECOVERY:
                self._market.shock -= SHOCK / len(RECOVERY)
            yield (
                NARRATION.get(second),
                self._market.ticks() + self._plot(second) + self._flow.second(),
            )

    def _plot(self, second: int) -> list[Message]:
        future = self._market.index_future
        if second in BUYING:
            return [self._flow.trade(EAGER, future, 1)]
        # One price both ways, or gains and losses would pile up from round to round.
        at_open = {"price": self._opening_price}
        # It is flat through the fall, so that the top-up leaves no overrun on the screen.
        if second == SELLING:
            return [self._flow.trade(EAGER, future, -members.EAGER_ROOM) | at_open]
        if second == BUYING_BACK:
            return [self._flow.trade(EAGER, future, members.EAGER_OPENING) | at_open]
        if second == SLIP:
            return [self._flow.trade(EAGER, future, 10 * members.EAGER_OPENING)]
        if second == TOP_UP:
            return [self._house | {"collateral": 2 * self._house["collateral"]}]
        return [self._house] if second == WITHDRAWAL else []


def _opening_order(message: Message) -> int:
    """Money, then positions, then limits, or the day would open with a flood of overruns.

    An account that is half loaded can need more than the whole, whose positions offset. Trades
    follow the positions, since the first trade marks the open that changes are measured from.
    """
    return {"position": 1, "trade": 2, "limit": 3}.get(message["type"], 0)
