"""The one reader of users' tables: CSV and the like, xlsx and xls, told apart by content.

    COLUMNS = [
        Column("date", "date", ("data", "dtyyyymmdd")),
        Column("close", "number", ("zamknięcie",)),
        Column("ticker", required=False),
    ]
    table = read_table(stream, "wig20.csv", COLUMNS, options)
    closes = [(row.date("date"), row.number("close")) for row in table]

A heading matches a column's name or alias whatever its case, diacritics, spaces and punctuation.
Other columns are ignored, and listed in `table.header.unknown_headings` unless the user has named
them in `ignored_columns`. `"ticker" in table` says whether the header has a column. Rows come in
the file's order, and there may be none.

A row gives a cell by its column's name, and refuses an empty one; ask `row.has(column)` first.

    name     str, with its leading zeros
    number   Decimal
    integer  int
    rate     Decimal fraction, from `7,4%`, `0.074`, or `7,4` under a heading with `%`
    date     datetime.date
    boolean  bool

`1,234` and `03/04/2026` are read as the rest of their column shows or, failing that, as the other
columns of their kind do. Otherwise they need `TableOptions`, which a command gets from
`streams.commands.table_options`.

Every fault is a `Refused` that names the file, row and column. For faults of your own, raise
`row.refused(cause, column)` or `table.refused(cause)`; `row.line` and `row.place` say where a row
stands. `schemas.files.csv_output.write_csv` writes tables.
"""

import io
from collections.abc import Iterator, Sequence
from typing import IO

from schemas.files.columns import Column, TableOptions
from schemas.files.delimited import DelimitedText
from schemas.files.evidence import Evidence
from schemas.files.header import Header, Wanted, find_header
from schemas.files.limits import MAX_TEXT_BYTES
from schemas.files.rows import Layout, Row
from schemas.files.sources import Field, Records, Source, as_cell, sheet_sources, text_sources
from schemas.files.workbooks import is_workbook, read_workbook
from schemas.refusals import Refused

__all__ = ["Column", "Row", "Table", "TableOptions", "read_table"]

_NO_OPTIONS = TableOptions()
_TOTALS = frozenset(
    ("total", "totals", "subtotal", "grand total", "sum", "suma", "suma końcowa", "razem")
) | {"ogółem", "ogolem", "łącznie", "lacznie"}


class Table:
    def __init__(
        self, sources: Sequence[Source], columns: Sequence[Column], options: TableOptions
    ) -> None:
        self._wanted = wanted = Wanted(columns, options.ignored_columns)
        self.header = header = find_header(sources, wanted)
        spellings = (*header.headings, *wanted.names_by_key, *(column.name for column in columns))
        self._heading_words = {spelling.casefold() for spelling in spellings if spelling}
        self._unheaded = [index for index, heading in enumerate(header.headings) if not heading]
        self._survey()
        kinds = {header.positions[each.name]: each.kind for each in columns if each.name in self}
        self._layout = Layout(header, options, Evidence(kinds, self._sound_fields))

    def __contains__(self, column: str) -> bool:
        return column in self.header.positions

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        for row in self.rows_with_faults():
            if row.fault:
                raise row.refused(row.fault)
            yield row

    def rows_with_faults(self) -> Iterator[Row]:
        """For a reader that goes on after a bad row. It must look at each `row.fault`."""
        for line, fields in self._records():
            yield Row(self._layout, line, fields, self._fault(line, fields))

    def refused(self, cause: str) -> Refused:
        return Refused(self.header.source.place, cause)

    def _survey(self) -> None:
        """A first pass, so that a fault of the whole file comes before any row is given."""
        self._count = last_line = last = narrowest_before = 0
        for line, fields in self._records():
            self._count += 1
            narrowest_before = min(narrowest_before or last, last)
            last_line, last = line, len(fields)
        headings = len(self.header.headings)
        # Some programs end every row but the header with a delimiter.
        self._width = max(headings, min(narrowest_before or last, last))
        is_short = last < min(narrowest_before or headings, headings)
        self._cut_line = last_line if is_short and self.header.source.ends_in_mid_line else None

    def _records(self) -> Records:
        for line, fields in self.header.source.records_after(self.header.row):
            if _first_word(fields) not in self._heading_words or not self._is_header(line, fields):
                yield line, fields

    def _is_header(self, line: int, fields: Sequence[Field]) -> bool:
        """The same header again is harmless. Under another, the rows would be misread."""
        words = [field for field in fields if isinstance(field, str)]
        # Messages' types are headings too, so one such word says little.
        if sum(word.casefold() in self._heading_words for word in words) < min(2, len(fields)):
            return False
        again = Header(self.header.source, line, fields, self._wanted)
        if again.positions == self.header.positions:
            return True
        if len(again.positions) > max(1, len(again.unknown_headings)):
            cause = "a second header with other columns; give each table its own file"
            raise Refused(again.place, cause)
        return False

    def _sound_fields(self) -> Iterator[Sequence[Field]]:
        return (fields for line, fields in self._records() if not self._fault(line, fields))

    def _fault(self, line: int, fields: Sequence[Field]) -> str | None:
        headings = len(self.header.headings)
        if len(fields) > headings and (len(fields) > self._width or any(fields[headings:])):
            cause = f"has {len(fields)} fields, but the header has {headings}"
            is_text = self.header.source.sheet is None
            return cause + "; a field that holds the delimiter needs quotation marks" * is_text
        for index in self._unheaded:
            if index < len(fields) and fields[index]:
                cell = as_cell(fields[index])
                # Data frames are saved with their rows' numbers in front.
                if index or not str(cell.value).isdigit():
                    return f"{cell.shown} stands in column {index + 1}, which has no heading"
        if line == self._cut_line:
            return "lacks fields and a line end, so the file may be cut short"
        if _first_word(fields).rstrip(": ") in _TOTALS:
            return "looks like a row of totals; remove it"
        return None


def read_table(
    stream: IO[bytes], file: str, columns: Sequence[Column], options: TableOptions = _NO_OPTIONS
) -> Table:
    """Reads the stream to its end, so the table outlives it. `file` is the name errors give."""
    return Table(read_sources(stream, file, options), columns, options)


def read_sources(stream: IO[bytes], file: str, options: TableOptions) -> list[Source]:
    """Where the file's table may be: each sheet, or the text under each delimiter."""
    data = stream.read(MAX_TEXT_BYTES + 1)
    if is_workbook(data):
        return sheet_sources(read_workbook(io.BytesIO(data), file), file, options.sheet)
    return text_sources(DelimitedText(data, file, options.encoding))


def _first_word(fields: Sequence[Field]) -> str:
    first = fields[0] or next(filter(None, fields))
    return first.casefold() if isinstance(first, str) else first.shown
