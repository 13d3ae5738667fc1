"""What tables say besides the daily figures: previous amounts and general members."""

import datetime
import io
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Literal

from schemas.files.tables import Row, Table, TableOptions, read_table
from schemas.funds import columns
from schemas.funds.general_members import ALWAYS, GeneralMemberHistory
from schemas.funds.json_records import is_json, read_records
from schemas.refusals import Refused

Result = Literal["contribution", "quota"]


class PreviousAmounts:
    """One for each participant, however often it is given."""

    def __init__(self) -> None:
        self.values: dict[str, Decimal] = {}
        self._places: dict[str, str] = {}

    def put(self, participant: str, amount: Decimal, place: str) -> None:
        first_place = self._places.setdefault(participant, place)
        if (first := self.values.setdefault(participant, amount)) != amount:
            cause = f"previous amount is {amount} here, but {first} in {first_place}"
            raise Refused(place, f"{participant}'s {cause}")


class Standing:
    def __init__(self) -> None:
        self.previous = PreviousAmounts()
        self.general_members = GeneralMemberHistory()

    def add_row(
        self, table: Table, row: Row, date: datetime.date, previous_column: str = "previous"
    ) -> None:
        if row.has(previous_column):
            participant = columns.member_id(row.name("participant"))
            self.previous.put(participant, columns.amount(row, previous_column), row.place)
        if "general_member" in table:
            self.general_members.add_row(row, date)


def read_previous(
    stream: io.BufferedReader, file: str, options: TableOptions, result: Result
) -> Standing:
    """From a fund command's JSON or CSV, or from a user's table."""
    standing = Standing()
    if is_json(stream):
        for record in read_records(stream, file):
            participant = columns.member_id(record.name("participant"))
            standing.previous.put(participant, record.amount(result), record.place)
            if record.has("general_member"):
                general = columns.member_id(record.name("general_member"))
                standing.general_members.put(participant, ALWAYS, general, record.place)
    else:
        amounts = [columns.CONTRIBUTION, columns.QUOTA, columns.PREVIOUS]
        wanted = [columns.PARTICIPANT, *amounts, columns.GENERAL_MEMBER]
        table = read_table(stream, file, wanted, options)
        column = _amount_column(table, result)
        for row, since in _distinct_rows(table):
            standing.add_row(table, row, since, column)
    if not standing.previous.values:
        raise Refused(file, f"holds no {result}")
    return standing


def read_general_members(
    stream: io.BufferedReader, file: str, options: TableOptions, warn: Callable[[str], None]
) -> GeneralMemberHistory:
    wanted = [columns.PARTICIPANT, columns.GENERAL_MEMBER, columns.SINCE]
    table = read_table(stream, file, wanted, options)
    if "general_member" not in table:
        raise Refused(table.header.place, "no column general_member or GCM")
    # One of them may say when a membership starts or ends.
    if unknown := columns.unknown_headings(table):
        warn(f"{table.header.place}: columns not used: {unknown}")
    history = GeneralMemberHistory()
    for row, since in _distinct_rows(table):
        history.add_row(row, since)
    return history


def _amount_column(table: Table, result: Result) -> str:
    """In a command's output `previous` is a period too old, and may be the other fund's."""
    present = [name for name in ("contribution", "quota", "previous") if name in table]
    if result in present:
        return result
    if len(present) != 1:
        headings = ", ".join(table.header.headings)[:200]
        raise Refused(table.header.place, f"no column {result}; the header has {headings}")
    return present[0]


def _distinct_rows(table: Table) -> Iterator[tuple[Row, datetime.date]]:
    """Each row, with the date from which it holds."""
    lines: dict[tuple[str, datetime.date], int] = {}
    for row in table:
        participant = columns.member_id(row.name("participant"))
        since = row.date("date") if row.has("date") else ALWAYS
        if (first := lines.setdefault((participant, since), row.line)) != row.line:
            raise row.refused(f"{participant} is given twice, first in row {first}")
        yield row, since
