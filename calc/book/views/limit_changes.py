"""Which limits are in another state than at an earlier moment."""

import numpy as np

from calc.book.ledger.ledger import Ledger
from calc.book.ledger.limit_figures import limit
from schemas.fields import Level
from schemas.views import LimitChange, LimitReport

NamedLimit = tuple[str, Level, str | None]
"""Participant, level and account. Rows will not do, since closing an account moves another."""


def raised_limits(ledger: Ledger) -> dict[NamedLimit, LimitReport]:
    """Those that are not `ok`."""
    raised = {}
    for level, table in ledger.limits.items():
        for row in np.flatnonzero(table.array("state")).tolist():
            owner, account = ledger.holder(level, row)
            raised[ledger.participant_names[owner], level, account] = limit(ledger, table, row)
    return raised


def changes_since(earlier: dict[NamedLimit, LimitReport], ledger: Ledger) -> list[LimitChange]:
    """A limit that does not exist counts as `ok`."""
    raised, changes = raised_limits(ledger), []
    for key in earlier | raised:
        now = raised.get(key) or _find(ledger, key)
        before, after = earlier[key].state if key in earlier else "ok", now.state if now else "ok"
        if before != after:
            figures = (now.pressure_used, now.pressure_limit) if now else (None, None)
            changes.append(LimitChange(*key, before, after, bool(now and now.binding), *figures))
    return changes


def _find(ledger: Ledger, key: NamedLimit) -> LimitReport | None:
    participant, level, account = key
    row: int | None = ledger.participant_rows[participant]
    if row is not None and account is not None:
        row = (ledger.pa_rows if level == "PA" else ledger.pb_rows)[row].get(account)
    table = ledger.limits[level]
    return limit(ledger, table, row) if row is not None and table.is_set[row] else None
