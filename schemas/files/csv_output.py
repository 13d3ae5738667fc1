"""Writes CSV that is safe to open in a spreadsheet, and that `read_table` reads back."""

import csv
import datetime
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import IO

Written = str | int | float | Decimal | bool | datetime.date | None

# A Polish spreadsheet splits at semicolons and not at commas, so a cell may start after one too.
# An apostrophe is itself marked, so that a reader can always take one off.
_CELL_START = r"(?:^|(?<=[;\t\n]))"
_RISKY = r"""(?=[\s"]*[-=+@'])"""
_FORMULA_START = re.compile(_CELL_START + _RISKY)
_MARKED = re.compile(_CELL_START + "'" + _RISKY)


def write_csv(stream: IO[str], headings: Sequence[str], rows: Iterable[Sequence[Written]]) -> None:
    """Text that could start a formula gets an apostrophe, so pass numbers as numbers."""
    writer = csv.writer(stream, lineterminator="\n")
    if headings:
        writer.writerow(map(_written, headings))
    writer.writerows(map(_written, row) for row in rows)


def unmarked(text: str) -> str:
    """Takes off the apostrophes that `write_csv` adds."""
    return _MARKED.sub("", text)


def _written(value: Written) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case str():
            return _FORMULA_START.sub("'", re.sub(r"\r\n?", "\n", value))
        case float() | Decimal():
            digits = f"{Decimal(str(value)):f}"
            # A fourth decimal keeps 1.234 from being read as thousands.
            return digits + "0" if len(digits.partition(".")[2]) == 3 else digits
    return str(value)
