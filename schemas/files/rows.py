"""One row of a table, whose cells are read by their column's name."""

import datetime
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

from schemas.files.columns import TableOptions
from schemas.files.dates import as_date, date_readings, serial_date
from schemas.files.evidence import DATE_ORDERS, Evidence
from schemas.files.grid import Cell
from schemas.files.header import Header
from schemas.files.numbers import as_number, as_rate, is_percentage, number_readings
from schemas.files.sources import Field, as_cell
from schemas.files.text import as_boolean, as_name, unexpected
from schemas.files.typed_names import is_plain_name, typed_name
from schemas.refusals import Refused

Parsed = TypeVar("Parsed")

# Digits with a decimal point that cannot be a mark between thousands.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.([0-9]{1,2}|[0-9]{4,30}))?")
_LEDGER_NEGATIVE = re.compile(r"\((\d[^()]*)\)|(\d[\d.,\s]*(?<=\d))-")


class Layout(NamedTuple):
    header: Header
    options: TableOptions
    evidence: Evidence


class Row:
    __slots__ = ("_fields", "_layout", "fault", "line")

    def __init__(
        self, layout: Layout, line: int, fields: Sequence[Field], fault: str | None
    ) -> None:
        self._layout = layout
        self._fields = fields
        self.line = line
        self.fault = fault
        """What is wrong with the row as a whole."""

    @property
    def place(self) -> str:
        return f"{self._layout.header.source.place}, row {self.line}"

    @property
    def sheet(self) -> str | None:
        return self._layout.header.source.sheet

    def place_from(self, other: "Row") -> str:
        """As a message about another row of the same file names this one."""
        return f"sheet {self.sheet}, " * (self.sheet != other.sheet) + f"row {self.line}"

    def alone(self) -> "Row":
        """As it would be read if its table had no other row."""
        evidence = self._layout.evidence.from_rows(lambda: [self._fields])
        return Row(self._layout._replace(evidence=evidence), self.line, self._fields, self.fault)

    def refused(self, cause: str, column: str | None = None) -> Refused:
        header = self._layout.header
        if column in header.positions:
            column = header.headings[header.positions[column]]
        return Refused(f"{self.place}, column {column}" if column else self.place, cause)

    def has(self, column: str) -> bool:
        return bool(self._field(column))

    def text(self, column: str) -> str:
        """The cell as it stands, unchecked; "" if it is empty."""
        field = self._field(column)
        return field if isinstance(field, str) else str(field.value)

    def unknown_cells(self) -> dict[str, str]:
        """The text under each heading that was not asked for, where there is any."""
        return {
            heading: str(as_cell(self._fields[index]).value)
            for index, heading in self._layout.header.unknown.items()
            if index < len(self._fields) and self._fields[index]
        }

    def name(self, column: str) -> str:
        field = self._field(column)
        if isinstance(field, str) and is_plain_name(field):
            return field
        return self._parsed(column, self._name)

    def number(self, column: str) -> Decimal:
        field = self._field(column)
        is_plain = isinstance(field, str) and _PLAIN_NUMBER.fullmatch(field)
        if is_plain and self._layout.options.decimal_mark != ",":
            return Decimal(str(field))
        return self._parsed(column, self._number)

    def integer(self, column: str) -> int:
        number = self.number(column)
        if number != number.to_integral_value():
            raise self.refused(f"expected a whole number, got {self.text(column)}", column)
        return int(number)

    def rate(self, column: str) -> Decimal:
        return self._parsed(column, self._rate)

    def percentage(self, column: str) -> Decimal:
        """80 for both `80` and `80%`."""
        if is_percentage(as_cell(self._field(column))):
            return self.rate(column) * 100
        return self.number(column)

    def date(self, column: str) -> datetime.date:
        return self._parsed(column, self._date)

    def boolean(self, column: str) -> bool:
        return self._parsed(column, lambda cell, _: as_boolean(cell))

    def is_true(self, column: str) -> bool:
        """False also for a cell that is empty or cannot be read."""
        try:
            return self.has(column) and self.boolean(column)
        except Refused:
            return False

    def _field(self, column: str) -> Field:
        position = self._layout.header.positions.get(column)
        return "" if position is None or position >= len(self._fields) else self._fields[position]

    def _parsed(self, column: str, parse: Callable[[Cell, int], Parsed]) -> Parsed:
        if not (field := self._field(column)):
            raise self.refused("is empty", column)
        try:
            return parse(as_cell(field), self._layout.header.positions[column])
        except Refused as refusal:
            raise self.refused(refusal.cause, column) from None

    def _name(self, cell: Cell, position: int) -> str:
        if isinstance(cell.value, str):
            return typed_name(cell)
        if isinstance(cell.value, Decimal | datetime.datetime):
            advice = "format the column as text and type it again"
            try:
                name = as_name(cell)
            except Refused:
                raise cell.refused(f"Excel has turned a name into {cell.shown}; {advice}") from None
            is_padded = cell.number_format.startswith("00")
            if not is_padded and len(name) < self._layout.evidence.padded_width(position):
                cause = f"{name} is a number, so it may have lost zeros that others here have"
                raise cell.refused(f"{cause}; {advice}")
            return name
        raise unexpected(cell, "a name")

    def _number(self, cell: Cell, position: int) -> Decimal:
        if isinstance(cell.value, str) and (negative := _LEDGER_NEGATIVE.fullmatch(cell.value)):
            cell = as_cell(f"-{negative[1] or negative[2]}")
        mark = self._layout.options.decimal_mark
        readings = set(number_readings(cell).values())
        if mark is None and len(readings) > 1 and not is_percentage(cell):
            marks = self._layout.evidence.decimal_marks(position)
            if len(marks) != 1:
                small, large = sorted(readings, key=abs)
                cause = f"{cell.shown} may mean {large} or about {small:.1f}"
                raise cell.refused(f"{cause}; give --decimal-mark point or --decimal-mark comma")
            (mark,) = marks
        if mark and readings and mark not in number_readings(cell):
            raise unexpected(cell, f"a number with the decimal mark '{mark}'")
        return as_number(cell, mark)

    def _rate(self, cell: Cell, position: int) -> Decimal:
        if is_percentage(cell):
            return as_rate(cell)
        if "%" in self._layout.header.headings[position]:
            return as_rate(cell, "percent")
        is_mixed = self._layout.evidence.has_percent_signs(position)
        return as_rate(cell, None if is_mixed else "fraction")

    def _date(self, cell: Cell, position: int) -> datetime.date:
        if serial := serial_date(cell):
            if self._layout.evidence.has_serial_dates(position):
                return serial
            cause = f"{cell.shown} may be Excel's number for {serial}, but its column leaves doubt"
            raise cell.refused(f"{cause}; write it as a date")
        if order := self._layout.options.date_order:
            return as_date(cell, order)
        readings = {day for order in DATE_ORDERS for day in date_readings(cell, order)}
        if len(readings) == 1:
            return readings.pop()
        orders = self._layout.evidence.date_orders(position) if readings else set()
        if len(orders) == 1:
            return as_date(cell, next(iter(orders)))
        if orders or len(date_readings(cell)) > 1:
            cause = f"{cell.shown} may mean {min(readings)} or {max(readings)}"
            raise cell.refused(f"{cause}; give --date-order day-first or --date-order month-first")
        return as_date(cell)
