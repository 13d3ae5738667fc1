"""Says which messages each sheet of a workbook holds. No sheet is left out in silence."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from schemas.files.columns import Column, TableOptions
from schemas.files.grid import Sheet
from schemas.files.header import Header, Wanted, is_convincing, likeliest_header
from schemas.files.incoming import Incoming
from schemas.files.message_columns import COLUMNS, FIELDS, columns_for, type_named
from schemas.files.message_headers import fitting_types_hint
from schemas.files.messages import MessageTable, Warn, read_messages
from schemas.files.sources import Source, sheet_sources
from schemas.files.tables import Table

LEFT_OUT = "#"
"""Starts the name of a sheet that is not to be loaded."""

_ENGLISH = [Column(column.name, required=False) for column in COLUMNS]
_HOW_TO_LEAVE_OUT = f"to leave it out, start its name with {LEFT_OUT}"


class _Found(NamedTuple):
    sheet: Sheet
    source: Source
    named_type: str | None
    header: Header | None

    @property
    def has_table(self) -> bool:
        return bool(self.header and (self.named_type or is_convincing(self.header, COLUMNS)))

    @property
    def has_type_column(self) -> bool:
        return bool(self.has_table and self.header and "type" in self.header.positions)

    def fits(self, tag: str) -> bool:
        needed = {name for name, field in FIELDS[tag].items() if field.is_required}
        return bool(self.header and needed <= set(self.header.positions))


def read_sheets(
    workbook: Sequence[Sheet],
    file: str,
    default_type: str | None,
    options: TableOptions,
    warn: Warn,
) -> tuple[int, Iterator[Incoming]]:
    """The workbook's messages, and their number."""
    found = [] if options.sheet else _look_at(workbook, options)
    if not any(each.has_table for each in found):
        sources = sheet_sources(workbook, file, options.sheet)
        # Names the columns that are missing, if there is no table at all.
        tag = default_type or next(filter(None, (type_named(s.sheet or "") for s in sources)), None)
        table = Table(sources, columns_for(tag), options)
        tag = default_type or type_named(table.header.source.sheet or "")
        _warn_of_others(
            [each for each in found if each.sheet.name != table.header.source.sheet], warn
        )
        return read_messages([MessageTable(table, tag)], warn)

    main = _main_table(found, default_type)
    is_alone = sum(each.has_table for each in found) == 1
    tables, others = [], []
    for each in found:
        tag = each.named_type
        if each is main:
            tag = default_type or tag if is_alone else tag or default_type
        if each.has_type_column or (tag and (not main or each is main or each.fits(tag))):
            tables.append(MessageTable(Table([each.source], columns_for(tag), options), tag))
            if each.sheet.is_hidden:
                warn(f"{each.source.place}: is hidden, but is loaded; {_HOW_TO_LEAVE_OUT}")
        elif each.header and each.has_table and not main:
            advice = (
                "give --type" if is_alone else f"load one sheet with --sheet; {_HOW_TO_LEAVE_OUT}"
            )
            raise each.sheet.refused(
                f"its name is no type of message{fitting_types_hint(each.header)}; name it after "
                f"one, such as Positions, or add a column type, or {advice}"
            )
        else:
            others.append(each)
    _warn_of_others(others, warn)
    return read_messages(tables, warn)


def warn_of_messages_in(ps_workbook: Sequence[Sheet], warn: Warn) -> None:
    for each in _look_at(ps_workbook, TableOptions()):
        if each.named_type or each.has_type_column:
            warn(f"{each.source.place}: is not loaded, since this is a PS workbook")


def _look_at(workbook: Sequence[Sheet], options: TableOptions) -> list[_Found]:
    wanted = Wanted(COLUMNS, options.ignored_columns)
    return [
        _Found(sheet, source, type_named(sheet.name), likeliest_header(source, wanted))
        for sheet in workbook
        if sheet.rows and not sheet.name.startswith(LEFT_OUT)
        for source in sheet_sources([sheet], sheet.file, None)
    ]


def _main_table(found: Sequence[_Found], default_type: str | None) -> _Found | None:
    """The one table among a user's working sheets, if a column or `--type` gives its type.

    The other sheets then cannot stop it. Polish words alone do not make a rival of one.
    """
    tables = [each for each in found if each.has_table]
    if len(tables) > 1:
        wanted = Wanted(_ENGLISH)
        headers = [(each, likeliest_header(each.source, wanted)) for each in tables]
        tables = [each for each, header in headers if header and is_convincing(header, _ENGLISH)]
    return tables[0] if len(tables) == 1 and (default_type or tables[0].has_type_column) else None


def _warn_of_others(others: Sequence[_Found], warn: Warn) -> None:
    for each in others:
        cause = "is not loaded, since it shows no table of a known type of message"
        warn(f"{each.source.place}: {cause}; if that is meant, start its name with {LEFT_OUT}")
