"""Cells as dates."""

import datetime
import re
from contextlib import suppress
from decimal import Decimal
from typing import Literal

from schemas.files.grid import Cell
from schemas.files.text import folded, unexpected

DateOrder = Literal["day-first", "month-first"]

# English, then Polish as it stands alone and in a date, then the Roman numeral.
_MONTH_NAMES = (
    "january styczen stycznia i",
    "february luty lutego ii",
    "march marzec marca iii",
    "april kwiecien kwietnia iv",
    "may maj maja v",
    "june czerwiec czerwca vi",
    "july lipiec lipca vii",
    "august sierpien sierpnia viii",
    "september sept wrzesien wrzesnia ix",
    "october pazdziernik pazdziernika x",
    "november listopad listopada xi",
    "december grudzien grudnia xii",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3] if name != "viii" else name)
}
# Only midnight may have an offset. At any other time, the day depends on the reader's zone.
_TIME_OR_YEAR_MARK = re.compile(
    r"([ T]00:00:00(Z|[-+]\d\d:?\d\d)|[ T]\d{1,2}:\d\d(:\d\d(\.\d+)?)?| ?r\.?)$"
)
_SERIAL = re.compile(r"([0-9]{5})([.,][0-9]+)?")
_EXCEL_DAY_0 = datetime.date(1899, 12, 30)
_SERIAL_YEARS = range(1980, 2100)


def as_date(cell: Cell, order: DateOrder | None = None) -> datetime.date:
    """03/04/2026 is refused unless the caller knows the order. Dots mean day first."""
    readings = date_readings(cell, order)
    if len(readings) > 1:
        first, second = sorted(readings)
        raise cell.refused(f"{cell.shown} may mean {first} or {second}; write the year first")
    if not readings:
        raise unexpected(cell, "a date such as 2027-03-17")
    return readings.pop()


def date_readings(cell: Cell, order: DateOrder | None = None) -> set[datetime.date]:
    """Every date that the cell can mean. A time of day is dropped; a year needs four digits."""
    if isinstance(cell.value, datetime.datetime):
        return {cell.value.date()}
    if not isinstance(cell.value, str | Decimal):
        return set()
    text = _TIME_OR_YEAR_MARK.sub("", " ".join(str(cell.value).split()))
    readings = set()
    for year, month, day in _arrangements(text, order):
        with suppress(ValueError):
            readings.add(datetime.date(int(year), int(month), int(day)))
    return readings


def serial_date(cell: Cell) -> datetime.date | None:
    """The day that Excel means by a number such as 46463, whose fraction is the time of day."""
    if not (found := _SERIAL.fullmatch(str(cell.value))):
        return None
    date = _EXCEL_DAY_0 + datetime.timedelta(days=int(found[1]))
    return date if date.year in _SERIAL_YEARS else None


def may_be_six_digit_date(cell: Cell) -> bool:
    """40317 is a serial number, but may also be 040317 that has lost its zero."""
    digits = "0" + str(cell.value)
    if len(digits) != 6 or not digits.isdigit():
        return False
    first, second, third = (int(digits[start : start + 2]) for start in (0, 2, 4))
    months_and_days = (second, third), (second, first), (first, second)
    return any(1 <= month <= 12 and 1 <= day <= 31 for month, day in months_and_days)


def _arrangements(text: str, order: DateOrder | None) -> list[tuple[str, str | int, str]]:
    """Year, month and day."""
    if found := re.fullmatch(r"(\d{4})[-./](\d\d?)[-./](\d\d?)", text) or re.fullmatch(
        r"((?:19|20)\d\d)(\d\d)(\d\d)", text
    ):
        return [(found[1], found[2], found[3])]
    if found := re.fullmatch(r"(\d\d?)([-./])(\d\d?)\2(\d{4})", text):
        first, mark, second, year = found.groups()
        order = order or ("day-first" if mark == "." else None)
        by_order = {"day-first": (year, second, first), "month-first": (year, first, second)}
        return [parts for name, parts in by_order.items() if order in (None, name)]
    words = folded(text)
    found = re.fullmatch(r"(?P<day>\d\d?) (?P<month>[a-z]+) (?P<year>\d{4})", words)
    found = found or re.fullmatch(r"(?P<month>[a-z]+) (?P<day>\d\d?) (?P<year>\d{4})", words)
    if found and found["month"] in _MONTHS:
        return [(found["year"], _MONTHS[found["month"]], found["day"])]
    return []
