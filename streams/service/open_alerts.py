"""The open alerts: what each partition has, and how those parts are joined."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from calc.book.ledger.limit_figures import limit
from calc.book.views import reports
from calc.book.views.limit_changes import limit_name
from calc.book.views.surveillance import pressures
from calc.limits import STATES
from calc.money import Floats, Ints
from schemas.views import Acknowledgement, Alert, AlertKind, AlertList
from streams.journal.logbook import Logbook, Raised
from streams.journal.partition import Partition
from streams.journal.stored_partition import DAY_MS
from streams.process.clock import now_ms, to_datetime

# A warning about the market comes before the limits in warning, of which there may be thousands.
_GRAVEST_FIRST = ("unbooked_execution", "overrun", "critical", "market", "warning", "ok")
_STATE_PLACES = np.array([_GRAVEST_FIRST.index(state) for state in STATES])
_HIGHEST_PRESSURE = 1e300  # JSON has no infinity.

Rank = tuple[int, float]
"""The place in `_GRAVEST_FIRST`, and then minus the pressure or the time."""


class Part(Struct):
    partition: int
    alerts: list[tuple[Rank, Alert]]
    total: int
    unacknowledged: int


class Found(Struct):
    """An event that can be acknowledged."""

    participant: str | None
    acknowledgements: list[Acknowledgement]


class _Other(Struct, gc=False):
    """An alert that is no limit's, before it is worded."""

    place: int
    raised: Raised
    kind: AlertKind
    participant: str | None = None
    trade_id: str | UnsetType = UNSET
    message: str | UnsetType = UNSET


def of_partition(partition: Partition, participant: str | None, start: int, end: int) -> Part:
    """Words only the alerts between those places. The limits are ranked as arrays."""
    ledger, logbook = partition.book.ledger, partition.logbook
    others = list(_other_alerts(partition, participant))
    levels, rows, places, scores = _raised_limits(partition, participant)
    places = np.append(places, [each.place for each in others])
    scores = np.append(scores, [-(each.raised.time_ms or 0) for each in others])

    def alert_at(index: int) -> tuple[Rank, Alert]:
        rank = int(places[index]), float(scores[index])
        if index >= len(rows):
            other = others[index - len(rows)]
            alert = _alert(logbook, other.raised, other.kind, other.participant)
            alert.trade_id, alert.message = other.trade_id, other.message
            return rank, alert
        table, row = ledger.limit_tables[levels[index]], int(rows[index])
        name, figures = limit_name(ledger, table.level, row), limit(ledger, table, row)
        alert = _alert(logbook, partition.alerts.of_limit(name, figures.state), "limit", name[0])
        alert.limit = figures
        return rank, alert

    limit_of = partition.alerts.limit_of
    taken = logbook.acknowledgements.keys() & limit_of.keys()
    if participant is not None:
        taken = {each for each in taken if limit_of[each][0] == participant}
    acknowledged = len(taken)
    acknowledged += sum(each.raised.event_id in logbook.acknowledgements for each in others)
    shown = [*map(alert_at, np.lexsort((scores, places))[start:end].tolist())]
    return Part(partition.number, shown, len(places), len(places) - acknowledged)


def joined(parts: Sequence[Part], start: int, offset: int, count: int) -> AlertList:
    """Each part has its alerts from the place `start` on."""
    in_order = sorted(parts, key=lambda part: part.partition)
    ranked = sorted((each for part in in_order for each in part.alerts), key=lambda each: each[0])
    return AlertList(
        [alert for _, alert in ranked[offset - start :][:count]],
        reports.page(offset, offset + count, sum(part.total for part in parts)),
        sum(part.unacknowledged for part in parts),
    )


def find(partition: Partition, event_id: str) -> list[Found]:
    alerts = partition.alerts
    name = alerts.limit_of.get(event_id)
    owners = {event_id: name[0]} if name else alerts.other_events()
    if event_id not in owners:
        return []
    return [Found(owners[event_id], acknowledgements(partition.logbook, event_id))]


def acknowledgements(logbook: Logbook, event_id: str) -> list[Acknowledgement]:
    return [
        Acknowledgement(to_datetime(each.time_ms), each.actor, each.note)
        for each in logbook.acknowledgements.get(event_id, ())
    ]


def _raised_limits(
    partition: Partition, participant: str | None
) -> tuple[Ints, Ints, Ints, Floats]:
    """Of each: its level, its row, and the two parts of its rank."""
    ledger, columns = partition.book.ledger, []
    for number, table in enumerate(ledger.limit_tables):
        is_shown = table.array("state") > 0
        if participant is not None:
            is_shown &= ledger.owners(table.level) == ledger.participant_rows.get(participant, -1)
        rows = np.flatnonzero(is_shown)
        places = _STATE_PLACES[table.array("state")[rows]]
        scores = -np.minimum(pressures(ledger, table.level)[rows], _HIGHEST_PRESSURE)
        columns.append((np.full_like(rows, number), rows, places, scores))
    levels, rows, places, scores = map(np.concatenate, zip(*columns, strict=True))
    return levels, rows, places, scores


def _other_alerts(partition: Partition, participant: str | None) -> Iterator[_Other]:
    place = _GRAVEST_FIRST.index("unbooked_execution")
    for (owner, trade_id), raised in partition.alerts.unbooked().items():
        if participant in (None, owner):
            yield _Other(place, raised, "unbooked_execution", owner, trade_id or UNSET)
    place = _GRAVEST_FIRST.index("market")
    for time_ms, caution in partition.logbook.warnings[::-1] if participant is None else ():
        if now_ms() - time_ms < DAY_MS:
            raised = Raised(caution.event_id or "", time_ms)
            yield _Other(place, raised, "warning", message=caution.message)


def _alert(logbook: Logbook, raised: Raised, kind: AlertKind, participant: str | None) -> Alert:
    time = None if raised.time_ms is None else to_datetime(raised.time_ms)
    taken = acknowledgements(logbook, raised.event_id)
    return Alert(raised.event_id, time, kind, participant, taken)
