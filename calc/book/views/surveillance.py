"""Ranks participants and accounts by how near they are to their limits."""

from collections.abc import Sequence

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict

from calc.book.ledger.ledger import STATUSES, Ledger
from calc.book.ledger.limit_figures import limit
from calc.book.views import reports
from calc.limits import STATES
from calc.money import GROSZ, Floats, Ints
from schemas.fields import Level
from schemas.views import Standing

NO_LIMIT = -1.0


def pressures(ledger: Ledger, level: Level) -> Floats:
    """Each limit's use as a fraction: infinite for a zero limit in use, negative if not set."""
    table = ledger.limits[level]
    uses = np.maximum(ledger.limits[level].array("use") + GROSZ // 2, 0) // GROSZ * GROSZ
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.where(uses > 0, uses / table.array("amount"), 0.0)
    return np.where(table.array("is_set"), shares, NO_LIMIT)


def highest_pressures(ledger: Ledger, level: Level) -> tuple[Floats, Ints]:
    """For each participant, the highest at this level, and the row of a limit that has it."""
    each, owners = pressures(ledger, level), ledger.owners(level)
    highest = np.full(ledger.participants.size, NO_LIMIT)
    np.maximum.at(highest, owners, each)
    rows = np.zeros(ledger.participants.size, np.int64)
    at_highest = np.flatnonzero(each == highest[owners])
    rows[owners[at_highest]] = at_highest
    return highest, rows


def state_counts(ledger: Ledger, level: Level) -> Ints:
    """Indexed [participant, state], over the limits that are set."""
    table, count = ledger.limits[level], ledger.participants.size
    cells = ledger.owners(level) * len(STATES) + table.array("state")
    counts = np.bincount(cells[table.array("is_set") > 0], minlength=count * len(STATES))
    return counts.reshape(count, len(STATES))


def standings(ledger: Ledger, participants: Sequence[int]) -> list[Standing]:
    highest = {level: highest_pressures(ledger, level) for level in ledger.limits}
    counts = {level: state_counts(ledger, level) for level in ledger.limits}
    accounts = np.bincount(ledger.owners("PA"), minlength=ledger.participants.size)
    ranked = []
    for row in participants:
        level = max(highest, key=lambda level: highest[level][0][row])
        worst_state = max(int(np.flatnonzero(each[row]).max(initial=0)) for each in counts.values())
        by_state = (counts["PA"][row] + counts["PB"][row]).tolist()
        ranked.append(
            Standing(
                **asdict(reports.utilisation(ledger, row)),
                status=STATUSES[ledger.participants.status[row]],
                state=STATES[worst_state],
                worst=limit(ledger, ledger.limits[level], int(highest[level][1][row])),
                limits=[limit(ledger, table, row) for table in ledger.participant_limits],
                accounts=int(accounts[row]),
                account_limits=dict(zip(STATES, by_state, strict=True)),
                thresholds=asdict(own) if (own := ledger.own_thresholds.get(row)) else UNSET,
            )
        )
    return ranked
