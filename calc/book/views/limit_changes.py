"""Which limits are in another state than at an earlier moment."""

from collections.abc import Iterator

import numpy as np

from calc.book.ledger.ledger import Ledger
from calc.book.ledger.limit_figures import limit
from calc.book.ledger.limit_table import LimitTable
from schemas.fields import Level
from schemas.views import LimitChange, LimitReport

LimitName = tuple[str, Level, str | None]
"""Participant, level and account. Rows will not do, since closing an account moves another."""


def limit_name(ledger: Ledger, level: Level, row: int) -> LimitName:
    owner, account = ledger.holder(level, row)
    return ledger.participant_names[owner], level, account


def raised_rows(ledger: Ledger) -> Iterator[tuple[LimitName, LimitTable, int]]:
    """Of the limits that are not `ok`."""
    for level, table in ledger.limits.items():
        for row in np.flatnonzero(table.array("state")).tolist():
            yield limit_name(ledger, level, row), table, row


def raised_limits(ledger: Ledger) -> dict[LimitName, LimitReport]:
    return {name: limit(ledger, table, row) for name, table, row in raised_rows(ledger)}


def changes_since(earlier: dict[LimitName, LimitReport], ledger: Ledger) -> list[LimitChange]:
    """A limit that does not exist counts as `ok`."""
    raised, changes = raised_limits(ledger), []
    for key in earlier | raised:
        now = raised.get(key) or _find(ledger, key)
        before, after = earlier[key].state if key in earlier else "ok", now.state if now else "ok"
        if before != after:
            figures = (now.pressure_used, now.pressure_limit) if now else (None, None)
            changes.append(LimitChange(*key, before, after, bool(now and now.binding), *figures))
    return changes


def _find(ledger: Ledger, key: LimitName) -> LimitReport | None:
    participant, level, account = key
    row: int | None = ledger.participant_rows[participant]
    if row is not None and account is not None:
        row = (ledger.pa_rows if level == "PA" else ledger.pb_rows)[row].get(account)
    table = ledger.limits[level]
    return limit(ledger, table, row) if row is not None and table.is_set[row] else None
