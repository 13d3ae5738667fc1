"""Writes the template: a sheet for each type of message, in the order in which they load."""

import io
import json
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from schemas.files.limits import MAX_ROWS
from schemas.files.load_order import STAGES
from schemas.files.message_columns import EXAMPLE, FIELDS, Field, plural
from schemas.files.message_sheets import LEFT_OUT
from schemas.files.template.examples import EXAMPLES
from schemas.files.template.help import EXAMPLE_HELP, READ_ME, column_help

_TEXT = "@"
# As text, an id keeps its leading zeros and is never turned into a date.
_FORMATS = {"name": _TEXT, "date": "yyyy-mm-dd"}
_NEEDED = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3864")
_OPTIONAL = Font(bold=True), PatternFill("solid", fgColor="D9E2F3")
_EXAMPLE_FONT = Font(italic=True, color="767676")


def template_workbook() -> bytes:
    book = openpyxl.Workbook()
    _write_read_me(book.worksheets[0])
    for tag in sorted(FIELDS, key=STAGES.index):
        title = plural(tag).replace("_", " ").capitalize().replace("Span", "SPAN")
        _write_sheet(book.create_sheet(title), tag)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _write_read_me(sheet: Worksheet) -> None:
    sheet.title = f"{LEFT_OUT} Read me"
    sheet.column_dimensions["A"].width = 110
    for row, text in enumerate(READ_ME, 1):
        sheet.cell(row, 1, text).alignment = Alignment(wrap_text=True, vertical="top")


def _write_sheet(sheet: Worksheet, tag: str) -> None:
    sheet.freeze_panes = "A2"
    _write_column(sheet, 1, EXAMPLE, EXAMPLE_HELP, "example", _TEXT, is_required=False)
    # A set's name and the like come first in a message, but are seldom wanted.
    names = sorted(FIELDS[tag], key=lambda name: name in ("trade_date", "stress", "set", "time"))
    names.sort(key=lambda name: not FIELDS[tag][name].is_required)
    for column, name in enumerate(names, 2):
        field, example = FIELDS[tag][name], _example(tag, name)
        number_format = _FORMATS.get(field.kind, "General")
        help_text = column_help(tag, name)
        _write_column(sheet, column, name, help_text, example, number_format, field.is_required)
        _offer_choices(sheet, column, field)


def _write_column(
    sheet: Worksheet,
    column: int,
    name: str,
    help_text: str,
    example: Any,
    number_format: str,
    is_required: bool,
) -> None:
    # The column's own format covers every row without adding a cell to the file.
    whole = sheet.column_dimensions[get_column_letter(column)]
    whole.number_format = number_format
    whole.width = min(60, max(12, len(name) + 4, len(str(example)) + 4))
    heading = sheet.cell(1, column, name)
    heading.font, heading.fill = _NEEDED if is_required else _OPTIONAL
    heading.comment = Comment(help_text, "limitwatch", height=120, width=320)
    cell = sheet.cell(2, column, example)
    cell.font, cell.number_format = _EXAMPLE_FONT, number_format


def _example(tag: str, name: str) -> Any:
    party, _, own = name.rpartition(".")
    example = EXAMPLES[tag]
    value = (example[party] if party else example).get(own)
    return json.dumps(value) if isinstance(value, list) else value


def _offer_choices(sheet: Worksheet, column: int, field: Field) -> None:
    """Only a menu: other spellings are read too."""
    if choices := ("TRUE", "FALSE") if field.kind == "boolean" else field.choices:
        menu = DataValidation(type="list", formula1=f'"{",".join(choices)}"', allow_blank=True)
        letter = get_column_letter(column)
        menu.add(f"{letter}2:{letter}{MAX_ROWS}")
        sheet.add_data_validation(menu)
