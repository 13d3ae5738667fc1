"""Cells as numbers and rates, whether they are stored as numbers or typed as text."""

import re
from decimal import Decimal
from typing import Literal

from schemas.files.grid import Cell
from schemas.files.text import unexpected

DecimalMark = Literal[".", ","]
RateUnit = Literal["percent", "fraction"]

_FIGURE = re.compile(
    r"(?P<sign>[-+−–]?) ?(?P<digits>[0-9.,][0-9.,'\u2019 ]{0,60}?)(?P<exponent>e[-+]?[0-9]{1,2})?"
    r" ?(?P<unit>%|zł|zl|pln)?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019 ])\d{3}(\1\d{3})*")
# In a number format: quoted text, an escaped or padding character, a colour or a currency.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')


def is_figure(cell: Cell) -> bool:
    """Whether it looks like a number, even an ambiguous one."""
    return isinstance(cell.value, Decimal) or _figure(cell) is not None


def as_number(cell: Cell, decimal_mark: DecimalMark | None = None) -> Decimal:
    """`1,234` and `1.234` are refused unless the caller knows the file's decimal mark."""
    if is_percentage(cell):
        raise cell.refused(f"expected a number, but {cell.shown} is marked as a percentage")
    if isinstance(cell.value, Decimal):
        return cell.value
    if (figure := _figure(cell)) is None:
        raise unexpected(cell, "a number")
    readings = _readings(figure, decimal_mark or ".,")
    if len(readings) > 1:
        small, large = sorted(readings, key=abs)
        raise cell.refused(
            f"{cell.shown} may mean {large} or about {small:.1f}; "
            "write it without a mark between thousands, or with a fourth decimal"
        )
    if not readings:
        raise unexpected(cell, "a number")
    return readings.pop()


def number_readings(cell: Cell) -> dict[DecimalMark, Decimal]:
    """What typed text means under each decimal mark that it can have."""
    figure = _figure(cell)
    marks: tuple[DecimalMark, ...] = (".", ",")
    return {mark: number for mark in marks if figure for number in _readings(figure, mark)}


def as_integer(cell: Cell, decimal_mark: DecimalMark | None = None) -> int:
    number = as_number(cell, decimal_mark)
    if number != number.to_integral_value():
        raise unexpected(cell, "a whole number")
    return int(number)


def is_percentage(cell: Cell) -> bool:
    """Whether it shows a percent sign, typed or from its format."""
    if isinstance(cell.value, Decimal):
        return "%" in re.sub(r"[_*].", "", cell.number_format)
    return (figure := _figure(cell)) is not None and figure["unit"] == "%"


def as_rate(cell: Cell, plain_unit: RateUnit | None = None) -> Decimal:
    """A fraction. With no percent sign, any number but 0 needs `plain_unit`."""
    number = rate_as_shown(cell)
    if is_percentage(cell) or plain_unit == "percent":
        return number / 100
    if number and plain_unit is None:
        raise cell.refused(
            f"{cell.shown} may mean {number:f}% or {(number * 100).normalize():f}%; "
            "give it a percent sign"
        )
    return number


def rate_as_shown(cell: Cell) -> Decimal:
    """The number that a reader sees: 7.4 for 7.4%, and 0.074 for 0.074."""
    if isinstance(cell.value, Decimal):
        # A quoted or escaped sign is only printed. A bare one also multiplies by 100.
        is_scaled = "%" in _FORMAT_LITERAL.sub("", cell.number_format)
        return cell.value * 100 if is_scaled else cell.value
    figure = _figure(cell)
    if figure and figure["unit"] in (None, "%") and (readings := _readings(figure, ".,")):
        return min(readings, key=abs)  # No rate runs to thousands, so 7,125% has decimals.
    raise unexpected(cell, "a percentage")


def _figure(cell: Cell) -> re.Match[str] | None:
    if not isinstance(cell.value, str):
        return None
    figure = _FIGURE.fullmatch(" ".join(cell.value.split()))
    return figure if figure and any(map(str.isdigit, figure["digits"])) else None


def _readings(figure: re.Match[str], decimal_marks: str) -> set[Decimal]:
    """The value under each decimal mark with which the digits are well formed."""
    sign = "" if figure["sign"] in ("", "+") else "-"
    readings = set()
    for mark in decimal_marks:
        whole, _, decimals = figure["digits"].partition(mark)
        # No program groups the digits of 2.782E+03.
        is_grouped = not figure["exponent"] and _GROUPED.fullmatch(whole)
        if (is_grouped or re.fullmatch(r"\d*", whole)) and re.fullmatch(r"\d*", decimals):
            digits = re.sub(r"\D", "", whole)
            readings.add(Decimal(f"{sign}{digits}.{decimals}{figure['exponent'] or ''}"))
    return readings
