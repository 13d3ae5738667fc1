"""Words the Participant Notifications."""

from typing import Literal

from calc import limits
from calc.book.ledger import limit_figures
from calc.book.ledger.ledger import Ledger
from calc.book.ledger.limit_table import LimitTable
from calc.book.rules import Rules
from calc.money import percentage
from schemas.fields import CancelReason, Level, Reason
from schemas.outputs import Change, Decision, Notification, NotificationEvent, Output


class Notices:
    def __init__(self, ledger: Ledger, rules: Rules) -> None:
        self.ledger = ledger
        self.rules = rules

    def of_change(
        self, owner: int, change: Change, level: Level | None = None, account: str | None = None
    ) -> list[Output]:
        """None if nothing has changed."""
        if not (change.fields and self.rules.tells_more):
            return []
        participant = self.ledger.participant_names[owner]
        return [Notification(participant, "setting_changed", level, account, change=change)]

    def of_rejection(
        self, decision: Decision, event: NotificationEvent = "trade_rejected"
    ) -> Notification:
        """For a breach it describes the first limit hit, with the use that the trade makes."""
        assert decision.participant is not None
        ledger, notice = (
            self.ledger,
            Notification(
                decision.participant,
                event,
                account=decision.account,
                trade_id=decision.id,
                reason=decision.reason,
                subject=decision.subject,
            ),
        )
        if self.rules.tells_more:
            notice.breaches, notice.control = decision.breaches, decision.control
        if decision.breaches:
            breach = decision.breaches[0]
            owner = ledger.participant_rows[decision.participant]
            accounts = ledger.pa_rows if breach.level == "PA" else ledger.pb_rows
            row = owner if breach.account is None else accounts[owner].get(breach.account)
            limit_grosz, used_grosz = round(breach.limit * 100), round(breach.after * 100)
            notice.level, notice.account, notice.binding = breach.level, breach.account, True
            if row is not None:  # It may have been closed while a matched trade was decided.
                notice.state = limits.STATES[ledger.limits[breach.level].state[row]]
            notice.limit, notice.used = breach.limit, breach.after
            notice.available = (limit_grosz - used_grosz) / 100
            notice.utilisation = percentage(used_grosz, limit_grosz)
        return notice

    def of_account(self, pa: int, event: NotificationEvent) -> Notification:
        owner, account = self.ledger.holder("PA", pa)
        return Notification(self.ledger.participant_names[owner], event, account=account)

    def of_cancelled(self, pa: int, order_id: str, reason: Reason | CancelReason) -> Notification:
        notice = self.of_account(pa, "order_cancelled")
        notice.trade_id, notice.reason, notice.subject = order_id, reason, "order"
        return notice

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
