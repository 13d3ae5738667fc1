"""The limits of one level: a row for each account, or for each participant."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from calc.book.ledger.table import Table
from calc.book.ledger.totals import Limit, next_to_review
from calc.compiled import native
from calc.limits import FULL, STATES, Thresholds, highest_use_within
from calc.money import HIGHEST, LOWEST, Ints
from schemas.fields import Level

OVERRUN = STATES.index("overrun")


class LimitTable(Table[Limit]):
    """Keeps the bounds that let one comparison rule out a breach or a change of state."""

    def __init__(self, level: Level, accounts: Table[Any] | None = None) -> None:
        stored = "is_set", "amount", "binding", "state"
        super().__init__(Limit, stored, cap=HIGHEST, low=LOWEST, high=HIGHEST)
        self.level: Level = level
        self._accounts = accounts
        self._next_to_review = native(next_to_review)
        self.use_thresholds(Thresholds(), {})

    def set(self, row: int, amount: int, binding: bool, ceiling: int | None = None) -> None:
        """The ceiling binds where the amount does not."""
        self.is_set[row] = True
        self.amount[row] = amount
        self.binding[row] = binding
        bound = amount if binding else ceiling
        self.cap[row] = HIGHEST if bound is None else highest_use_within(bound, FULL)
        self._bound_state(row)

    def remove(self, row: int) -> None:
        self.is_set[row] = self.amount[row] = self.binding[row] = self.state[row] = 0
        self.low[row] = LOWEST
        self.cap[row] = self.high[row] = HIGHEST

    def restate(self, row: int) -> bool:
        """Brings the state up to date, and tells whether it changed."""
        if self._next_to_review(self.rows, row, row + 1) != row:
            return False
        state = self._thresholds_of(row).next_state(
            self.state[row], self.use[row], self.amount[row]
        )
        self.state[row] = state
        self._bound_state(row)
        return True

    def rows_to_review(self) -> Iterator[int]:
        row = -1
        while (row := self._next_to_review(self.rows, row + 1, self.size)) < self.size:
            yield row

    def load(self, columns: dict[str, Ints]) -> None:
        super().load(columns)
        amount = self.array("amount")
        cap = highest_use_within(amount, np.full_like(amount, FULL))
        self.array("cap")[:] = np.where(self.array("binding"), cap, HIGHEST)

    def use_thresholds(self, common: Thresholds, own: dict[int, Thresholds]) -> None:
        """`own` is by participant. Derives the bounds of every row's state anew."""
        self.thresholds, self._own = common, own
        self._common_shares = _shares(common)
        if not self.size:
            return
        owners = self._accounts.array("participant") if self._accounts else np.arange(self.size)
        choice = np.zeros(max([owners.max(), *own]) + 1, np.int64)
        choice[list(own)] = range(1, len(own) + 1)
        amount, state = self.array("amount"), self.array("state")
        shares = np.array([*map(_shares, [common, *own.values()])])[choice[owners], :, state]
        can_rise = (self.array("is_set") > 0) & (state < OVERRUN)
        self.array("low")[:] = np.where(state > 0, highest_use_within(amount, shares[:, 0]), LOWEST)
        self.array("high")[:] = np.where(
            can_rise, highest_use_within(amount, shares[:, 1]), HIGHEST
        )

    def _thresholds_of(self, row: int) -> Thresholds:
        owner = self._accounts.participant[row] if self._accounts else row
        return self._own.get(owner, self.thresholds)

    def _bound_state(self, row: int) -> None:
        amount, state = self.amount[row], self.state[row]
        down, up = _shares(self._thresholds_of(row)) if self._own else self._common_shares
        self.low[row] = highest_use_within(amount, down[state]) if state else LOWEST
        self.high[row] = highest_use_within(amount, up[state]) if state < OVERRUN else HIGHEST


@lru_cache(maxsize=256)
def _shares(thresholds: Thresholds) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The ways down and up, indexed by state. `ok` has no way down and `overrun` none up."""
    return (0, *thresholds.cleared_at()), (*thresholds.entered_above(), 0)
