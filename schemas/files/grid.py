"""Sheets and cells, whatever kind of file they came from. Rows and columns count from 1."""

import datetime
from decimal import Decimal

from msgspec import Struct

from schemas.refusals import Refused

_SHOWN_CHARACTERS = 60


class Unreadable(Struct, frozen=True):
    """Stands for a cell that has no value to trust. Every parser refuses it."""

    cause: str


NO_SAVED_VALUE = Unreadable("a formula with no saved value; recalculate the workbook and save it")

Value = str | Decimal | datetime.datetime | bool | Unreadable | None


class Cell(Struct, frozen=True, gc=False):
    file: str
    sheet: str
    row: int
    column: int
    value: Value = None
    """Text is trimmed and never empty."""
    number_format: str = "General"

    @property
    def address(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}"

    @property
    def shown(self) -> str:
        """The value as an error quotes it: short, and on one line."""
        if self.value is None:
            return "an empty cell"
        text = str(self.value)
        text = text[:_SHOWN_CHARACTERS] + "..." * (len(text) > _SHOWN_CHARACTERS)
        return repr(text) if isinstance(self.value, str) else text

    def refused(self, cause: str) -> Refused:
        return Refused(f"{sheet_place(self.file, self.sheet)}, cell {self.address}", cause)


class Sheet(Struct, frozen=True):
    file: str
    name: str
    rows: dict[int, dict[int, Cell]]
    """Only the cells that hold something, by row and then column, both in order."""
    is_hidden: bool = False

    def cell(self, row: int, column: int) -> Cell:
        return self.rows.get(row, {}).get(column) or Cell(self.file, self.name, row, column)

    def put(self, row: int, column: int, value: Value | float, number_format: str) -> None:
        """Cells must be put in reading order."""
        if isinstance(value, str):
            value = value.replace("\N{ZERO WIDTH SPACE}", "").replace("\ufeff", "").strip() or None
        elif isinstance(value, int | float) and not isinstance(value, bool):
            # Excel keeps 15 digits. Any after them are noise of binary fractions.
            number = Decimal(f"{value:.15g}")
            value = number if number.is_finite() else Unreadable("not a finite number")
        if value is not None:
            cell = Cell(self.file, self.name, row, column, value, number_format)
            self.rows.setdefault(row, {})[column] = cell

    def refused(self, cause: str) -> Refused:
        return Refused(sheet_place(self.file, self.name), cause)


def sheet_place(file: str, sheet: str) -> str:
    return f"{file}, sheet {sheet}"


def excel_error(code: object) -> Unreadable:
    return Unreadable(f"holds the error {code}")
