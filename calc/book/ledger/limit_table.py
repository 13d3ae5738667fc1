"""The limits of one level: a row for each account, or for each participant."""

from collections.abc import Iterator

import numpy as np

from calc.book.ledger.table import Table
from calc.book.ledger.totals import Limit, next_to_review
from calc.compiled import native
from calc.limits import FULL, STATES, Thresholds, highest_use_within
from calc.money import HIGHEST, LOWEST
from schemas.fields import Level

OVERRUN = STATES.index("overrun")


class LimitTable(Table[Limit]):
    """Keeps the bounds that let one comparison rule out a breach or a change of state."""

    def __init__(self, level: Level) -> None:
        stored = "is_set", "amount", "binding", "state"
        super().__init__(Limit, stored, cap=HIGHEST, low=LOWEST, high=HIGHEST)
        self.level: Level = level
        self._next_to_review = native(next_to_review)
        self.use_thresholds(Thresholds())

    def set(self, row: int, amount: int, binding: bool) -> None:
        self.is_set[row] = True
        self.amount[row] = amount
        self.binding[row] = binding
        self.cap[row] = highest_use_within(amount, FULL) if binding else HIGHEST
        self._bound_state(row)

    def remove(self, row: int) -> None:
        self.is_set[row] = self.amount[row] = self.binding[row] = self.state[row] = 0
        self.low[row] = LOWEST
        self.cap[row] = self.high[row] = HIGHEST

    def restate(self, row: int) -> bool:
        """Brings the state up to date, and tells whether it changed."""
        if self._next_to_review(self.rows, row, row + 1) != row:
            return False
        state = self.thresholds.next_state(self.state[row], self.use[row], self.amount[row])
        self.state[row] = state
        self._bound_state(row)
        return True

    def rows_to_review(self) -> Iterator[int]:
        row = -1
        while (row := self._next_to_review(self.rows, row + 1, self.size)) < self.size:
            yield row

    def use_thresholds(self, thresholds: Thresholds) -> None:
        """Derives every row's bounds anew."""
        self.thresholds = thresholds
        # Indexed by state; `ok` has no way down and `overrun` none up.
        self._down = (0, *thresholds.cleared_at())
        self._up = (*thresholds.entered_above(), 0)
        if not self.size:
            return
        amount, state = self.array("amount"), self.array("state")
        can_rise = (self.array("is_set") > 0) & (state < OVERRUN)
        low = highest_use_within(amount, np.array(self._down)[state])
        high = highest_use_within(amount, np.array(self._up)[state])
        cap = highest_use_within(amount, np.full_like(amount, FULL))
        self.array("low")[:] = np.where(state > 0, low, LOWEST)
        self.array("high")[:] = np.where(can_rise, high, HIGHEST)
        self.array("cap")[:] = np.where(self.array("binding"), cap, HIGHEST)

    def _bound_state(self, row: int) -> None:
        amount, state = self.amount[row], self.state[row]
        self.low[row] = highest_use_within(amount, self._down[state]) if state else LOWEST
        self.high[row] = highest_use_within(amount, self._up[state]) if state < OVERRUN else HIGHEST
