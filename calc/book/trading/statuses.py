"""Changes a participant's status, and cancels orders for reasons that are not their sender's."""

from collections.abc import Callable, Iterable

from calc.book.ledger.ledger import STATUSES
from calc.book.ledger.open_orders import OpenOrder, without
from calc.book.ledger.portfolios import Portfolios
from calc.book.trading.notices import Notices
from schemas.fields import CancelReason, Level, Reason, Status
from schemas.outputs import Change, FieldChange, Output


class Statuses:
    """The caller reviews the limits afterwards."""

    def __init__(self, portfolios: Portfolios) -> None:
        self.portfolios = portfolios
        self.ledger = portfolios.ledger
        self.notices = Notices(portfolios.ledger, portfolios.rules)

    def set(
        self, owner: int, status: Status, actor: str | None, overrun: Level | None = None
    ) -> list[Output]:
        """`overrun` is the limit that has caused it, if no person has."""
        statuses, owners = self.ledger.participants.status, self.ledger.pas.participant
        old, statuses[owner] = STATUSES[statuses[owner]], STATUSES.index(status)
        fields = (FieldChange("status", old, status),) if status != old else ()
        change = Change("status", fields, actor, "on_overrun" if overrun else "message")
        outputs = self.notices.of_change(owner, change, overrun)
        if status == "suspended":
            accounts = sorted(each for each in self.portfolios.orders if owners[each] == owner)
            outputs += self.cancel_orders(accounts, "suspended", lambda _: True)
        return outputs

    def cancel_orders(
        self,
        accounts: Iterable[int],
        reason: Reason | CancelReason,
        ends: Callable[[OpenOrder], bool],
    ) -> list[Output]:
        """Those that `ends` picks, in accounts that have orders."""
        notices: list[Output] = []
        for account in accounts:
            orders = self.portfolios.orders[account]
            if (kept := without(orders, ends)) != orders:
                ended = (key[1] for key in orders if key not in kept)
                notices += [self.notices.of_cancelled(account, each, reason) for each in ended]
                self.portfolios.replace_orders(account, kept)
        return notices
