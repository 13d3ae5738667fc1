"""Gathers participants' daily figures from users' tables and the monitor's day-end records."""

import datetime
import io
from collections.abc import Iterable, Iterator
from decimal import Decimal

from schemas.files.tables import Row, Table, TableOptions, read_table
from schemas.files.text import folded
from schemas.funds import columns
from schemas.funds.json_records import Record, is_json, items, read_records
from schemas.funds.standing import Standing
from schemas.member_day import AMOUNTS, MemberDay
from schemas.refusals import Refused

_Key = tuple[str, datetime.date]

_MARGINS = ("house_margin", "client_margin")
_PREMIUMS = ("premium_purchases", "premium_sales")
_COLUMNS = [
    columns.PARTICIPANT,
    columns.DATE,
    columns.MARGIN,
    columns.HOUSE,
    columns.CLIENT,
    columns.CASH_MARGIN,
    columns.ACCOUNT,
    columns.PURCHASES,
    columns.SALES,
    columns.PREVIOUS,
    columns.GENERAL_MEMBER,
]
_ACCOUNTS = {
    folded(spelling): column.name
    for column in (columns.HOUSE, columns.CLIENT)
    for spelling in column.aliases
}


class DailyFigures:
    def __init__(self, options: TableOptions, needs_premiums: bool) -> None:
        self.standing = Standing()
        self.warnings: list[str] = []
        self._options = options
        self._needs_premiums = needs_premiums
        self._days: dict[_Key, tuple[MemberDay, str]] = {}

    @property
    def days(self) -> list[MemberDay]:
        return [day for day, _ in self._days.values()]

    def read(self, stream: io.BufferedReader, file: str) -> None:
        if is_json(stream):
            self._add(_day_ends(read_records(stream, file), file))
        else:
            self._add(self._table_days(read_table(stream, file, _COLUMNS, self._options)))

    def add_day_ends(self, array: Iterable[object], source: str) -> None:
        """From JSON that is already parsed. An amount's 15 digits all survive in a float."""
        self._add(_day_ends(items(array, source), source))

    def _add(self, found: list[tuple[MemberDay, str]]) -> None:
        """Records come at least once and files may overlap, so equal figures may repeat."""
        for day, place in found:
            first, first_place = self._days.setdefault((day.participant, day.date), (day, place))
            if first != day:
                cause = f"{day.participant} has other figures for {day.date} in {first_place}"
                raise Refused(place, cause)

    def _table_days(self, table: Table) -> list[tuple[MemberDay, str]]:
        self._check_header(table)
        days: dict[_Key, dict[str | None, Row]] = {}
        for row in table:
            participant, date = columns.member_id(row.name("participant")), row.date("date")
            account = _account(row) if "account" in table else None
            first = days.setdefault((participant, date), {}).setdefault(account, row)
            if first is not row:
                cause = f"{participant} is given twice for {date}, first in row {first.line}"
                raise row.refused(cause)
            self.standing.add_row(table, row, date)
        self._warn_of_empty_cells(table, [row for rows in days.values() for row in rows.values()])
        if not days:
            raise table.refused("has no rows under its header")
        return [
            (_member_day(key, rows), next(iter(rows.values())).place) for key, rows in days.items()
        ]

    def _warn_of_empty_cells(self, table: Table, rows: list[Row]) -> None:
        for name in AMOUNTS if self._needs_premiums else _MARGINS:
            if name in table and (empty := [row for row in rows if not row.has(name)]):
                more = f", as in {len(empty) - 1:,} more rows" if empty[1:] else ""
                self.warnings.append(str(empty[0].refused(f"is empty{more}; taken as 0", name)))

    def _check_header(self, table: Table) -> None:
        """A column that is absent counts as zeros, unless it may just have another heading."""
        header = table.header
        if not any(name in table for name in ("margin", *_MARGINS)):
            present = ", ".join(header.headings)[:200]
            cause = (
                f"no column margin, WDZ, house_margin or client_margin; the header has {present}"
            )
            raise Refused(header.place, cause)
        wanted = [*_PREMIUMS] if self._needs_premiums else []
        if "margin" not in table:
            wanted += _MARGINS
        absent = " or ".join(name for name in wanted if name not in table)
        unknown = columns.unknown_headings(table)
        if absent and unknown:
            cause = f"no column {absent}, and {unknown} is not a known heading"
            advice = "rename or remove it, or pass over it with --ignore-column"
            raise Refused(header.place, f"{cause}; {advice}")
        if absent:
            self.warnings.append(f"{header.place}: no column {absent}; taken as 0")
        if unknown:
            self.warnings.append(f"{header.place}: columns not used: {unknown}")


def _day_ends(records: Iterator[Record], source: str) -> list[tuple[MemberDay, str]]:
    found = []
    for record in records:
        if not record.has("type") or folded(record.name("type")) == "day end":
            participant = columns.member_id(record.name("participant"))
            date = record.get("date", datetime.date, "a date such as 2027-03-17")
            found.append((MemberDay(participant, date, *map(record.amount, AMOUNTS)), record.place))
    if not found:
        cause = "holds no day_end record; a day's are published when the next session opens"
        raise Refused(source, cause)
    return found


def _account(row: Row) -> str:
    """The margin that the row gives."""
    if (margin := _ACCOUNTS.get(folded(row.name("account")))) is None:
        raise row.refused(f"expected house or client, got {row.text('account')!r:.60}", "account")
    return margin


def _member_day(key: _Key, rows: dict[str | None, Row]) -> MemberDay:
    """From one row, or from one for each account."""
    sums = dict.fromkeys(AMOUNTS, Decimal(0))
    for account, row in rows.items():
        for name, amount in _amounts(row, account).items():
            sums[name] += amount
    return MemberDay(*key, *sums.values())


def _amounts(row: Row, account: str | None) -> dict[str, Decimal]:
    amounts = {name: columns.amount(row, name) for name in AMOUNTS if row.has(name)}
    parts = [amounts[name] for name in _MARGINS if name in amounts]
    if not row.has("margin"):
        if not parts:
            raise row.refused("has no margin; write 0 if there was none")
    elif not parts:
        amounts[account or "house_margin"] = columns.amount(row, "margin")
    elif (margin := columns.amount(row, "margin")) != sum(parts):
        raise row.refused(f"is {margin}, but house and client add up to {sum(parts)}", "margin")
    return amounts
