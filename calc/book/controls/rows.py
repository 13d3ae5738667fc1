"""Controls as compiled code sees them, each with the times of its latest orders.

A participant and an account each point to their first control, and that one to the next.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from calc.book.controls.kinds import KIND_COUNT, KINDS
from calc.book.ledger.store import NONE
from calc.book.ledger.table import Table
from calc.compiled import compiled
from calc.money import HIGHEST, Ints
from calc.records import Record, Rows

WINDOW_MS = 1_000
CLOSING_ONLY = 1
"""The row of the control on a series whose tick is held back."""
MOST_APPLYING = 4
"""Its participant's and its account's, each for its class and for all."""


class Control(Record):
    next: int
    is_of_account: int
    is_of_class: int
    class_row: int
    is_timed: int
    recent_orders: int
    first_sent: int
    last_sent: int
    """Its queue of `Sent`. The first control is no one's, and its queue has the spare rows."""
    bounds: Annotated[Ints, (np.int64, (KIND_COUNT,))]


class Sent(Record):
    """An order that was accepted in the second before its control's latest."""

    time_ms: int
    next: int


class Found(Record):
    """What the latest deal that was refused had exceeded."""

    row: int
    kind: int
    measured: int


class ControlRows(NamedTuple):
    controls: Rows[Control]
    sent: Rows[Sent]
    found: Rows[Found]


@compiled
def applies(control: Control, class_row: int) -> bool:
    return not control.is_of_class or control.class_row == class_row


@compiled
def has_spare_rows(rows: ControlRows) -> bool:
    return rows.controls[NONE].recent_orders >= MOST_APPLYING


@compiled
def end_window_at(rows: ControlRows, control: Control, now_ms: int) -> None:
    while control.recent_orders and rows.sent[control.first_sent].time_ms <= now_ms - WINDOW_MS:
        _move_first(rows.sent, control, rows.controls[NONE])


@compiled
def note_sent(rows: ControlRows, first: int, class_row: int, now_ms: int) -> None:
    """For these controls. Time never goes back, so a queue stays in order."""
    row = first + 0
    while row != NONE:
        control = rows.controls[row]
        if control.is_timed and applies(control, class_row):
            latest = rows.sent[control.last_sent].time_ms if control.recent_orders else now_ms
            _move_first(rows.sent, rows.controls[NONE], control)
            rows.sent[control.last_sent].time_ms = max(now_ms, latest)
        row = control.next


@compiled
def _move_first(sent: Rows[Sent], source: Control, target: Control) -> None:
    row = source.first_sent
    source.first_sent = sent[row].next
    source.recent_orders -= 1
    if target.recent_orders:
        sent[target.last_sent].next = row
    else:
        target.first_sent = row
    target.last_sent = row
    target.recent_orders += 1


class ControlTable:
    def __init__(self) -> None:
        self.controls, self._sent, self.found = (
            Table(Control, bounds=HIGHEST),
            Table(Sent),
            Table(Found),
        )
        self._spare: list[int] = []
        self.controls.add_rows(CLOSING_ONLY + 1)
        self.write(CLOSING_ONLY, {"restricted": True}, is_of_account=True, class_row=None)
        self._gather()

    def add(self) -> int:
        row = self._spare.pop() if self._spare else self.controls.add_rows()
        self._gather()
        return row

    def remove(self, row: int) -> None:
        self.set_times(row, [])
        self._spare.append(row)

    def write(
        self,
        row: int,
        settings: dict[str, bool | int | float],
        is_of_account: bool,
        class_row: int | None,
    ) -> None:
        table = self.controls
        table.rows["bounds"][row] = [each.to_bound(settings.get(each.field)) for each in KINDS]
        table.is_of_account[row], table.is_of_class[row] = is_of_account, class_row is not None
        table.class_row[row], table.is_timed[row] = (
            class_row or 0,
            "max_orders_per_second" in settings,
        )
        if not table.is_timed[row]:
            self.set_times(row, [])

    def freeze_times(self) -> Callable[[], dict[int, list[int]]]:
        """Quick. The function gives this moment's times by row, later and in any thread."""
        counts, firsts = (
            self.controls.array(each).copy() for each in ("recent_orders", "first_sent")
        )
        sent = self._sent.rows[np.arange(self._sent.size)]

        def times() -> dict[int, list[int]]:
            by_row: dict[int, list[int]] = {}
            for row in np.flatnonzero(counts[NONE + 1 :]) + 1:
                place, by_row[int(row)] = firsts[row], []
                for _ in range(counts[row]):
                    by_row[int(row)].append(int(sent[place].time_ms))
                    place = sent[place].next
            return by_row

        return times

    def set_times(self, row: int, times_ms: list[int]) -> None:
        controls = self.controls
        while controls.recent_orders[row]:
            _move_first(self._sent.rows, controls.rows[row], controls.rows[NONE])
        for time_ms in times_ms:
            self.make_room()
            _move_first(self._sent.rows, controls.rows[NONE], controls.rows[row])
            self._sent.time_ms[controls.last_sent[row]] = time_ms

    def make_room(self) -> None:
        """For one more order."""
        controls, sent = self.controls, self._sent
        if controls.recent_orders[NONE] < MOST_APPLYING:
            first = sent.add_rows(count := sent.size // 2 + 16)
            sent.array("next")[first:] = range(first + 1, sent.size + 1)
            if controls.recent_orders[NONE]:
                sent.next[controls.last_sent[NONE]] = first
            else:
                controls.first_sent[NONE] = first
            controls.last_sent[NONE] = sent.size - 1
            controls.recent_orders[NONE] += count
            self._gather()

    def _gather(self) -> None:
        self.rows = ControlRows(self.controls.rows, self._sent.rows, self.found.rows)
