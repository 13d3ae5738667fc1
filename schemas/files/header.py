"""Finds a table's header: its sheet or delimiter, its row, and where each column stands."""

from collections.abc import Sequence
from itertools import islice

from schemas.files.columns import Column, heading_key
from schemas.files.limits import MAX_COLUMNS, require_at_most
from schemas.files.numbers import is_figure
from schemas.files.sources import Field, Source, as_cell
from schemas.refusals import Refused

_ROWS_SEARCHED = 50
_LONGEST_HEADING = 128


class Wanted:
    """The columns that a reader asks for, and the headings that the user passes over."""

    def __init__(self, columns: Sequence[Column], ignored: Sequence[str] = ()) -> None:
        self.columns = columns
        self.names_by_key = {
            heading_key(spelling): column.name
            for column in columns
            for spelling in (column.name, *column.aliases)
        }
        self._preferred = {
            each.name: heading_key(each.name) for each in columns if each.prefers_name
        }
        self._ignored = {heading_key(heading) or heading for heading in ignored}

    def ignores(self, heading: str) -> bool:
        return bool(self._ignored) and (heading_key(heading) or heading) in self._ignored

    def names_of(self, headings: Sequence[str]) -> list[str | None]:
        keys = ["" if self.ignores(heading) else heading_key(heading) for heading in headings]
        names = []
        for key in keys:
            name = self.names_by_key.get(key)
            own_key = self._preferred.get(name or "", key)
            names.append(None if own_key != key and own_key in keys else name)
        return names


class Header:
    def __init__(self, source: Source, row: int, fields: Sequence[Field], wanted: Wanted) -> None:
        self.source = source
        self.row = row
        self.place = f"{source.place}, row {row}"
        self.headings = [
            field[:_LONGEST_HEADING] if isinstance(field, str) else field.shown
            for field in fields[: MAX_COLUMNS + 1]
        ]
        self.names = wanted.names_of(self.headings)
        """The column that each heading stands for, if it is a wanted one."""
        self.positions = {name: index for index, name in enumerate(self.names) if name}
        self.unknown = {
            index: heading
            for index, heading in enumerate(self.headings)
            if heading and not self.names[index] and not wanted.ignores(heading)
        }

    @property
    def unknown_headings(self) -> list[str]:
        return list(self.unknown.values())


def find_header(sources: Sequence[Source], wanted: Wanted) -> Header:
    columns = wanted.columns
    found = [header for source in sources if (header := likeliest_header(source, wanted))]
    if not found:
        if not any(next(source.opening(), None) for source in sources):
            raise Refused(sources[0].file, "is empty")
        needed = [column for column in columns if column.required] or columns[:5]
        listed = ", ".join(column.name for column in needed)
        raise Refused(sources[0].file, f"found no header row with columns such as {listed}")
    header = max(found, key=lambda each: (is_convincing(each, columns), len(each.positions)))
    rivals = [each for each in found if each is header or is_convincing(each, columns)]
    if header.source.sheet is not None and len(rivals) > 1:
        listed = ", ".join(str(each.source.sheet) for each in rivals)
        raise Refused(header.source.file, f"has tables on sheets {listed}; choose one with --sheet")
    _check_columns(header, columns)
    _check_above(header)
    return header


def likeliest_header(source: Source, wanted: Wanted) -> Header | None:
    best = None
    for row, fields in islice(source.opening(), _ROWS_SEARCHED):
        header = Header(source, row, fields, wanted)
        if is_convincing(header, wanted.columns):
            return header
        if len(header.positions) > (len(best.positions) if best else 0):
            best = header
    return best


def is_convincing(header: Header, columns: Sequence[Column]) -> bool:
    """A title may well hold one heading's word."""
    return len(header.positions) >= min(2, len(columns)) and not _missing(header, columns)


def _missing(header: Header, columns: Sequence[Column]) -> list[Column]:
    return [each for each in columns if each.required and each.name not in header.positions]


def _check_columns(header: Header, columns: Sequence[Column]) -> None:
    require_at_most(MAX_COLUMNS, len(header.headings), "columns", header.place)
    if missing := _missing(header, columns):
        spellings = " or ".join((missing[0].name, *missing[0].aliases[:4]))
        present = ", ".join(filter(None, header.headings))[:200]
        raise Refused(header.place, f"no column {spellings}; the header has {present}")
    for index, name in enumerate(header.names):
        if name and (last := header.positions[name]) != index:
            both = f"{header.headings[index]} and {header.headings[last]}"
            advice = "remove one, or pass over it with --ignore-column"
            raise Refused(header.place, f"columns {both} both give {name}; {advice}")


def _check_above(header: Header) -> None:
    """Sorting a sheet can move its header down among the data, which must not pass as a title."""
    width = sum(map(bool, header.headings))
    for row, fields in header.source.opening():
        if row >= header.row:
            return
        filled = [as_cell(field) for field in fields if field]
        is_wide = len(filled) == width > 1 or len(filled) > max(2, width / 2)
        if is_wide and any(map(is_figure, filled)):
            cause = f"looks like data, but stands above the header in row {header.row}"
            raise Refused(f"{header.source.place}, row {row}", cause)
