"""The zipped XML format of Excel 2007 and later, through openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils.escape import unescape

from schemas.files.grid import NO_SAVED_VALUE, Sheet, Unreadable, Value, excel_error, sheet_place
from schemas.files.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    require_at_most,
)
from schemas.refusals import Refused

_EXCEL_ROWS = 1_048_576
_CELL_TAG = re.compile(rb"<(?:\w+:)?c[\s>/]")
_FILLED_ROW_END = re.compile(rb"</(?:\w+:)?c>\s*</(?:\w+:)?row>")
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[\s>/]")
_RECALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class _Survey(NamedTuple):
    cells: int
    has_formulas: bool
    awaits_calculation: bool


def read_sheets(data: bytes, file: str) -> list[Sheet]:
    survey = _survey(data, file)
    sheets: dict[str, Sheet] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # They are about features lost on saving.
        # openpyxl gives either formulas or their saved values, so telling them apart takes both.
        as_formulas = _walk(data, file, values=False) if survey.has_formulas else iter(())
        formulas = {
            (name, cell.coordinate)
            for name, _, in_sheet in as_formulas
            for cell in in_sheet
            if cell.data_type == "f"
        }
        for name, is_hidden, in_sheet in _walk(data, file, values=True):
            if name in sheets:
                raise Refused(file, f"two sheets are named {name}")
            sheet = sheets[name] = Sheet(file, name, {}, is_hidden)
            for cell in in_sheet:
                cells += 1
                is_formula = survey.has_formulas and (name, cell.coordinate) in formulas
                value = NO_SAVED_VALUE if is_formula and _is_unsaved(cell, survey) else _value(cell)
                sheet.put(cell.row, cell.column, value, cell.number_format)
    # When it streams, openpyxl drops rows and cells that are out of order without a word.
    if cells < survey.cells:
        raise Refused(file, "damaged: some cells are out of place; open it in Excel and save it")
    return list(sheets.values())


def _survey(data: bytes, file: str) -> _Survey:
    """Checks the limits on the raw parts, which is many times faster than parsing them."""
    cells, has_formulas, awaits_calculation = 0, False, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        require_at_most(MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked", file)
        for part in archive.infolist():
            with archive.open(part) as stream:
                content = stream.read(part.file_size + 1)
            if part.filename.endswith(".xml") and b"<!ENTITY" in content:
                raise Refused(file, "declares XML entities, which no workbook needs")
            if part.filename.endswith("workbook.xml"):
                awaits_calculation = bool(_RECALCULATE_ON_LOAD.search(content))
            if re.search(r"worksheets/[^/]+\.xml$", part.filename):
                cells += sum(1 for _ in _CELL_TAG.finditer(content))
                require_at_most(MAX_CELLS, cells, "cells", file)
                rows = sum(1 for _ in _FILLED_ROW_END.finditer(content))
                require_at_most(MAX_ROWS, rows, "rows in a sheet", file)
            has_formulas = has_formulas or bool(_FORMULA_TAG.search(content))
    return _Survey(cells, has_formulas, awaits_calculation)


def _walk(data: bytes, file: str, *, values: bool) -> Iterator[tuple[str, bool, Iterator[Any]]]:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )
    with closing(book):
        for source in book.worksheets:
            is_hidden = source.sheet_state != "visible"
            yield source.title, is_hidden, _cells(source, sheet_place(file, source.title))


def _cells(source: Any, where: str) -> Iterator[Any]:
    # openpyxl stops at the size that a sheet declares, which some programs get wrong.
    source.reset_dimensions()
    for number, row in enumerate(source.iter_rows(), 1):
        if row or number > _EXCEL_ROWS:
            require_at_most(MAX_ROWS, number, "rows", where)
            require_at_most(MAX_COLUMNS, len(row), "columns", where)
            yield from (cell for cell in row if cell is not EMPTY_CELL)


def _is_unsaved(formula: Any, survey: _Survey) -> bool:
    if formula.value is None:
        return bool(formula.data_type != "str" or survey.awaits_calculation)
    # Libraries that cannot calculate save a 0, and ask Excel to calculate when it opens the file.
    return survey.awaits_calculation and formula.value == 0


def _value(cell: Any) -> Value | float:
    value: Value | float | datetime.date | datetime.time | datetime.timedelta = cell.value
    if cell.data_type == "e":
        return excel_error(value)
    if isinstance(value, datetime.time | datetime.timedelta):
        return Unreadable("formatted as a date or a time, but holds no date")
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return datetime.datetime.combine(value, datetime.time())
    return unescape(value) if isinstance(value, str) else value
