"""Which PS message a workbook is: its number, and the day that it was issued for."""

import datetime
import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from msgspec.structs import replace

from schemas.files.dates import date_readings
from schemas.files.grid import Cell, Sheet

_NUMBER = re.compile(r"\b\d{1,4}/PS/\d{2,4}\b")
_DATE_LABEL = re.compile(
    rf"(?:.*{_NUMBER.pattern}\W*)?(?:dated?|data|z\s+dnia)\b[\s:]*(.*)", re.IGNORECASE | re.DOTALL
)
_FILE_NAME = re.compile(r"(?<!\d)(?:20)?(\d{6})KM", re.IGNORECASE)


def message_number(sheets: Sequence[Sheet]) -> str | None:
    numbers = (_NUMBER.search(str(cell.value)) for sheet in sheets for cell in _cells(sheet))
    return next((found[0] for found in numbers if found), None)


def message_date(sheets: Sequence[Sheet], file: str) -> datetime.date | None:
    """A file can be renamed, so its sheets come first. A set is as old as its oldest sheet."""
    dates = [date for sheet in sheets if (date := next(_labelled_dates(sheet), None))]
    if dates:
        return min(dates)
    found = _FILE_NAME.search(PurePath(file).name)
    return _only_date(Cell(file, "", 1, 1, f"20{found[1]}")) if found else None


def _labelled_dates(sheet: Sheet) -> Iterator[datetime.date]:
    """Appendix 5 puts `Dated:` under the number. A date above that may be the resolution's."""
    cells = _cells(sheet)
    first_row = next((cell.row for cell in cells if _NUMBER.search(str(cell.value))), 0)
    for cell, following in zip(cells, [*cells[1:], None], strict=False):
        if cell.row < first_row or not (label := _DATE_LABEL.fullmatch(str(cell.value))):
            continue
        beside = following if following and following.row == cell.row else None
        written = replace(cell, value=label[1]) if label[1] else beside
        if written and (date := _only_date(written)):
            yield date


def _only_date(cell: Cell) -> datetime.date | None:
    readings = date_readings(cell)
    return readings.pop() if len(readings) == 1 else None


def _cells(sheet: Sheet) -> list[Cell]:
    return [cell for row in sheet.rows.values() for cell in row.values()]
