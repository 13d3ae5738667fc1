"""Turns the three sheets into one set of messages, which takes effect whole or not at all."""

import hashlib
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from schemas.decoding import Invalid, decode
from schemas.files.grid import Cell, Sheet
from schemas.files.numbers import RateUnit
from schemas.files.text import folded
from schemas.inputs import (
    CashClassMessage,
    CashCreditsMessage,
    ParameterSetMessage,
    SpanClassMessage,
    SpanCreditsMessage,
    SpanPart,
)
from schemas.ps import plain_rates
from schemas.ps.cash import BONDS, SHARES, read_cash_classes
from schemas.ps.credits import read_credits
from schemas.ps.derivatives import read_span_classes
from schemas.ps.headings import Kind
from schemas.ps.issue import message_date, message_number
from schemas.ps.rows import SheetTables
from schemas.ps.tables import find_tables
from schemas.refusals import Refused, describe

_DERIVATIVES = {Kind.MAIN, Kind.OPTION_RATES, Kind.LEVELS, Kind.SPREADS, Kind.CREDITS}
_TABLES_BY_SHEET = {
    "PKAS_PL": set(Kind) - _DERIVATIVES,
    "PTER_PL": _DERIVATIVES,
    "PSTR_PL": set(Kind) - {*SHARES.marking, *BONDS.marking},
}

_Part = tuple[Cell, SpanPart]
"""A message, with the cell that stands for it in an error."""


def is_ps_workbook(workbook: Sequence[Sheet]) -> bool:
    """One of the sheets is enough, so that a missing one is reported as such."""
    return any(folded(sheet.name) in map(folded, _TABLES_BY_SHEET) for sheet in workbook)


def read_parameter_set(
    workbook: Sequence[Sheet], file: str, plain_unit: RateUnit | None = None
) -> list[tuple[str, bytes]]:
    """Each message as JSON, with where it stands. Any fault is `Refused`, and gives no message."""
    sheets = [_sheet_named(name, workbook, file) for name in _TABLES_BY_SHEET]
    found = [find_tables(sheet) for sheet in sheets]
    for tables, allowed in zip(found, _TABLES_BY_SHEET.values(), strict=True):
        for table in tables:
            if table.kind not in allowed:
                raise table.corner.refused(f"a table of {table.kind.title} does not belong here")
    unit = plain_unit or plain_rates.plain_unit(table for tables in found for table in tables)
    cash, derivatives, stress = (
        SheetTables(sheet, tables, unit) for sheet, tables in zip(sheets, found, strict=True)
    )

    markets: dict[str, tuple[str, Cell]] = {}
    parts = list(_parts(cash, derivatives, markets, stress=False))
    if not markets:
        raise Refused(file, "defines no class; as a set it would withdraw every one")
    parts += _parts(stress, stress, markets, stress=True)

    name = _set_name(sheets, [part for _, part in parts])
    messages = [_encoded(cell, replace(part, set=name)) for cell, part in parts]
    whole = ParameterSetMessage(set=name, parts=len(parts), date=message_date(sheets, file))
    return [*messages, (file, msgspec.json.encode(whole))]


def _sheet_named(name: str, workbook: Sequence[Sheet], file: str) -> Sheet:
    matching = [sheet for sheet in workbook if folded(sheet.name) == folded(name)]
    if len(matching) != 1:
        present = ", ".join(sheet.name for sheet in workbook[:10])
        raise Refused(file, f"a PS workbook needs one sheet {name}; this has {present}")
    return matching[0]


def _parts(
    cash: SheetTables, derivatives: SheetTables, markets: dict[str, tuple[str, Cell]], stress: bool
) -> Iterator[_Part]:
    """Adds each class to `markets`, which says what it is a class of and where."""
    classes: list[tuple[Cell, CashClassMessage | SpanClassMessage]] = [
        *read_cash_classes(cash, SHARES, stress),
        *read_cash_classes(cash, BONDS, stress),
        *read_span_classes(derivatives, stress),
    ]
    for cell, message in classes:
        market = getattr(message, "kind", "derivatives")
        known, other = markets.setdefault(message.name, (market, cell))
        if known != market:
            cause = f"{message.name} is a {known} class in {other.sheet}, cell {other.address}"
            raise cell.refused(cause)
    yield from sorted(classes, key=lambda part: (markets[part[1].name][0], part[1].name))

    def classes_of(market: str) -> set[str]:
        return {name for name, (known, _) in markets.items() if known == market}

    for_shares = read_credits(cash, SHARES.credits, classes_of(SHARES.kind))
    for_bonds = read_credits(cash, BONDS.credits, classes_of(BONDS.kind))
    yield (
        _corner(cash, SHARES.credits, BONDS.credits),
        CashCreditsMessage(credits=for_shares + for_bonds, stress=stress),
    )
    credits = read_credits(derivatives, Kind.CREDITS, classes_of("derivatives"))
    yield _corner(derivatives, Kind.CREDITS), SpanCreditsMessage(credits=credits, stress=stress)


def _corner(tables: SheetTables, *kinds: Kind) -> Cell:
    corners = (table.corner for table in tables.tables if table.kind in kinds)
    return next(corners, tables.sheet.cell(1, 1))


def _set_name(sheets: list[Sheet], parts: list[SpanPart]) -> str:
    """The hash keeps a corrected file's parts from completing a set that was half sent."""
    number = message_number(sheets) or "PS"
    return f"{number}-{hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:16]}"


def _encoded(cell: Cell, part: SpanPart) -> tuple[str, bytes]:
    raw = msgspec.json.encode(part)
    if isinstance(fault := decode(raw), Invalid):
        kind = part.__struct_config__.tag
        raise cell.refused(f"cannot be sent as one {kind}: {describe(fault.field, fault.cause)}")
    return f"{cell.file}:{cell.sheet}!{cell.address}", raw
