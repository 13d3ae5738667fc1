"""The binary format of Excel 97 to 2003, through xlrd."""

import io

import xlrd
from xlrd.book import Book
from xlrd.sheet import Cell as XlsCell

from schemas.files.grid import NO_SAVED_VALUE, Sheet, Unreadable, Value, excel_error
from schemas.files.limits import MAX_CELLS, require_at_most


def read_sheets(data: bytes, file: str) -> list[Sheet]:
    """The format itself keeps a sheet within the limits on rows and columns."""
    sheets, cells = [], 0
    with xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),  # Its warnings would go to standard output.
    ) as book:
        for index in range(book.nsheets):
            source = book.sheet_by_index(index)
            cells += sum(map(source.row_len, range(source.nrows)))
            require_at_most(MAX_CELLS, cells, "cells", file)
            sheets.append(sheet := Sheet(file, source.name, {}, bool(source.visibility)))
            for row, in_row in enumerate(source.get_rows(), 1):
                for column, cell in enumerate(in_row, 1):
                    if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                        sheet.put(row, column, _value(cell, book), _number_format(cell, book))
            book.unload_sheet(index)
    return sheets


def _value(cell: XlsCell, book: Book) -> Value | float:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return excel_error(xlrd.error_text_from_code.get(int(cell.value), cell.value))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        if not 1 <= float(cell.value) < 2_900_000:
            return Unreadable("formatted as a date or a time, but holds no date")
        return xlrd.xldate_as_datetime(float(cell.value), book.datemode)
    # xlrd does not say which cells are formulas. One never calculated has the empty text.
    return NO_SAVED_VALUE if cell.value == "" else cell.value


def _number_format(cell: XlsCell, book: Book) -> str:
    known = book.format_map.get(book.xf_list[cell.xf_index or 0].format_key)
    return (known and known.format_str) or "General"
