"""Keeps the limits' states current, and writes Participant Notifications about them."""

from typing import Literal

import numpy as np

from calc.book.ledger import limit_figures
from calc.book.ledger.ledger import Ledger
from calc.book.ledger.limit_table import LimitTable
from calc.book.ledger.totals import needs_review
from calc.compiled import native
from schemas.outputs import Notification, Output


class Notifier:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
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
        return [
            self.describe(table, row, "state_changed", trade_id)
            for table, row in rows
            if table.restate(row)
        ]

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

    def describe(
        self,
        table: LimitTable,
        row: int,
        event: Literal["state_changed", "utilisation_report"],
        trade_id: str | None = None,
    ) -> Notification:
        ledger = self.ledger
        figures = limit_figures.limit(ledger, table, row)
        return Notification(
            ledger.participant_names[ledger.holder(table.level, row)[0]],
            event,
            figures.level,
            figures.account,
            figures.binding,
            figures.state,
            figures.limit,
            figures.used,
            figures.available,
            figures.utilisation,
            trade_id,
        )
