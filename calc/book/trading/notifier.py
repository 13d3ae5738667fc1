"""Keeps the limits' states current, and tells and acts when one changes."""

import numpy as np

from calc.book.ledger.ledger import STATUSES
from calc.book.ledger.limit_table import OVERRUN, LimitTable
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.totals import needs_review
from calc.book.trading.notices import Notices
from calc.book.trading.statuses import Statuses
from calc.compiled import native
from schemas.fields import OverrunAction, Status
from schemas.outputs import Output

ACTIONS: dict[OverrunAction, Status] = {
    "notify": "active",
    "reduce_only": "reduce_only",
    "suspend": "suspended",
}


class Notifier(Notices):
    def __init__(self, portfolios: Portfolios) -> None:
        super().__init__(portfolios.ledger, portfolios.rules)
        self.statuses = Statuses(portfolios)
        self._needs_review = native(needs_review)

    def review_all(self) -> list[Output]:
        tables = self.ledger.limit_tables
        return self.review([(table, row) for table in tables for row in table.rows_to_review()])

    def review_account(self, pa: int, trade_id: str | None = None) -> list[Output]:
        if not self._needs_review(self.ledger.totals, pa):
            return []
        return self.review(self.ledger.limits_over(pa), trade_id)

    def review(
        self, rows: list[tuple[LimitTable, int]], trade_id: str | None = None
    ) -> list[Output]:
        """A notification for each of these limits whose state has changed."""
        changed = [(table, row) for table, row in rows if table.restate(row)]
        outputs: list[Output] = [
            self.describe(*each, "state_changed", trade_id) for each in changed
        ]
        for each in changed if self.ledger.limit_terms else ():
            outputs += self.act_on_overrun(*each)
        return outputs

    def utilisation_reports(self, participant: int | None = None) -> list[Output]:
        """Resolution 26/15: the collateral and credit limits, and every informational limit."""
        ledger = self.ledger
        notifications: list[Output] = []
        for level, table in ledger.limits.items():
            reported = table.array("is_set") > 0
            if level not in ("collateral", "credit"):
                reported &= table.array("binding") == 0
            if participant is not None:
                reported &= ledger.owners(level) == participant
            rows = np.flatnonzero(reported).tolist()
            notifications += [self.describe(table, row, "utilisation_report") for row in rows]
        return notifications

    def act_on_overrun(self, table: LimitTable, row: int) -> list[Output]:
        """Does what a participant-wide limit's `on_overrun` asks for, if it is overrun."""
        ledger = self.ledger
        terms = ledger.limit_terms.get((row, table.level, None))
        if terms is None or table.state[row] != OVERRUN:
            return []
        status = ACTIONS[terms.on_overrun]
        if STATUSES.index(status) <= ledger.participants.status[row]:
            return []
        outputs = self.statuses.set(row, status, None, table.level)
        return outputs + self.review_all()
