"""Tables' rows as messages. The headings are the messages' field names."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from schemas.decoding import MESSAGE_TYPES, decode, invalid, unknown_field
from schemas.files.incoming import Incoming
from schemas.files.load_order import in_load_order, order_doubts
from schemas.files.message_columns import EXAMPLE, FIELDS, type_named
from schemas.files.message_headers import fitting_types_hint, require_fields, require_known
from schemas.files.repeats import Repeats
from schemas.files.rows import Row
from schemas.files.tables import Table
from schemas.files.template.examples import EXAMPLES
from schemas.inputs import Parameter
from schemas.refusals import Refused

Warn = Callable[[str], None]

_IDENTITY = ("id", "participant", "account")
_LENIENT_TYPES = {tag for tag, kind in MESSAGE_TYPES.items() if not issubclass(kind, Parameter)}
# A field, and the column that gives it in a table that has none of the field's own name.
_STAND_INS = {
    "price": ("symbol", "series"),
    "collateral_account": ("account", "collateral_account"),
}
# Not orjson, which writes neither a Decimal nor an integer past 64 bits.
_encode = msgspec.json.Encoder(decimal_format="number").encode


class MessageTable:
    def __init__(self, table: Table, default_type: str | None) -> None:
        """The table must have been read with `COLUMNS`, in any order."""
        if "type" not in table and not default_type:
            cause = "no column type; add one, or give --type" + fitting_types_hint(table.header)
            raise Refused(table.header.place, cause)
        self.table = table
        self._default_type = default_type
        self._columns = [name for name in table.header.positions if name not in ("type", EXAMPLE)]
        self._field_names = {tag: self._fields_by_column(tag) for tag in FIELDS}

    def rows(self) -> Iterator[tuple[Row, str | None]]:
        """Each with its type, and without a template's examples."""
        has_types, has_examples = "type" in self.table, EXAMPLE in self.table
        for row in self.table.rows_with_faults():
            if not (has_examples and row.has(EXAMPLE)):
                yield row, self._type_of(row) if has_types else self._default_type

    def changed_examples(self) -> Iterator[Row]:
        for row in self.table.rows_with_faults() if EXAMPLE in self.table else ():
            if row.has(EXAMPLE) and row.fault:
                raise row.refused(row.fault)
            if row.has(EXAMPLE) and not self._is_example(row):
                yield row

    def check_columns(self) -> None:
        """A fault of a column is told once, and not for each of its rows."""
        header = self.table.header
        telling = islice(self.rows(), None if "type" in self.table else 1)
        tags = {tag: None for _, tag in telling if tag in FIELDS}
        read = {column for tag in tags for column in self._field_names[tag]}
        unread = [column for column in self._columns if column not in read]
        strict = [tag for tag in tags if tag not in _LENIENT_TYPES]
        # Among trades or prices, an unknown column may be theirs.
        unknown = dict.fromkeys(
            header.unknown_headings if strict and len(strict) == len(tags) else ()
        )
        if strict and (unread or header.unknown):
            for row, tag in self.rows():
                if tag in strict and not row.fault:
                    filled = [
                        header.headings[header.positions[each]] for each in unread if row.has(each)
                    ]
                    unknown |= dict.fromkeys([*row.unknown_cells(), *filled])
        if len(tags) == 1:
            (only,) = tags
            require_fields(header, only, self._field_names[only].values())
        require_known(header, strict, list(unknown))

    def message(self, row: Row, tag: str | None) -> Incoming:
        try:
            return Incoming(row.place, _encode(self._document(row, tag)))
        except Refused as refusal:
            fault = invalid(_encode(_identity(row, tag)), refusal.field, refusal.cause)
            quoted = {name: row.text(name) for name in self._columns if row.has(name)}
            return Incoming(row.place, _encode({"type": tag} | quoted | row.unknown_cells()), fault)

    def _fields_by_column(self, tag: str) -> dict[str, str]:
        names = {column: column for column in self._columns if column in FIELDS[tag]}
        field, column = _STAND_INS.get(tag, ("", ""))
        if column in self.table and field not in self.table:
            names[column] = field
        return names

    def _type_of(self, row: Row) -> str | None:
        written = row.text("type") or self._default_type
        if not written or written in MESSAGE_TYPES:
            return written
        return type_named(written) or written

    def _is_example(self, row: Row) -> bool:
        tag = self._type_of(row)
        # A user's 7,4% further down must not make the example's 0.074 ambiguous.
        _, raw, fault = self.message(row.alone(), tag)
        if fault or tag not in EXAMPLES:
            return False
        return decode(raw) == decode(_encode({"type": tag} | EXAMPLES[tag]))

    def _document(self, row: Row, tag: str | None) -> dict[str, Any]:
        if row.fault:
            raise Refused(None, row.fault)
        document: dict[str, Any] = {"type": tag}
        if tag not in FIELDS:
            return document | _identity(row, tag)  # Decoding lists the types.
        known, names = FIELDS[tag], self._field_names[tag]
        for column in self._columns:
            if not (text := row.text(column)):
                continue
            if name := names.get(column):
                try:
                    is_null = text in ("null", "NULL", "Null")
                    value = None if is_null else known[name].read(row, column)
                except Refused as refusal:
                    raise Refused(name, refusal.cause) from None
                parent, _, key = name.rpartition(".")
                (document.setdefault(parent, {}) if parent else document)[key] = value
            elif tag not in _LENIENT_TYPES:
                raise unknown_field(tag, column)
        return document


def read_messages(tables: Sequence[MessageTable], warn: Warn) -> tuple[int, Iterator[Incoming]]:
    """One file's messages, and their number. A fault of the whole file comes before the first.

    One table keeps its order. The rows of several are put in the order that the book needs.
    """
    _require_no_changed_example(tables)
    for each in tables:
        each.check_columns()
    if len(tables) == 1:
        count = _check_rows(tables[0].rows(), warn)
        messages = (tables[0].message(row, tag) for row, tag in tables[0].rows())
    else:
        rows = in_load_order(list(each.rows()) for each in tables)
        count = _check_rows(rows, warn)
        for doubt in order_doubts(rows):
            warn(doubt)
        by_sheet = {each.table.header.source.sheet: each for each in tables}
        messages = (by_sheet[row.sheet].message(row, tag) for row, tag in rows)
    _warn_of_empty([each.table for each in tables], count, warn)
    return count, messages


def _check_rows(rows: Iterable[tuple[Row, str | None]], warn: Warn) -> int:
    repeats, count = Repeats(), 0
    for row, tag in rows:
        count += 1
        repeats.add(row, tag)
    for text in repeats.warnings():
        warn(text)
    return count


def _require_no_changed_example(tables: Sequence[MessageTable]) -> None:
    """Such a row may be the user's own, or still half invented."""
    if changed := [row for each in tables for row in each.changed_examples()]:
        others = [
            f"sheet {row.sheet}, " * bool(row.sheet) + f"row {row.line}" for row in changed[1:]
        ]
        listed = "; ".join(others[:10]) + f"; and {len(others) - 10:,} more" * (len(others) > 10)
        raise changed[0].refused(
            "is marked as an example, but has been changed; empty its cell in the column "
            f"{EXAMPLE} to load it, or delete the row" + f" (also {listed})" * bool(others)
        )


def _warn_of_empty(tables: Sequence[Table], count: int, warn: Warn) -> None:
    if not count and any(map(len, tables)):
        file = tables[0].header.source.file
        warn(f"{file}: holds only the template's examples, which are not loaded")
    for table in tables:
        # A template has many sheets that its user has no need of.
        is_unused = EXAMPLE in table and (count or any(map(len, tables)))
        if not len(table) and not is_unused:
            warn(f"{table.header.source.place}: has no rows under its header")


def _identity(row: Row, tag: str | None) -> dict[str, str | None]:
    identity = {"type": tag}
    for name in _IDENTITY:
        with suppress(Refused):
            identity[name] = row.name(name)
    return identity
