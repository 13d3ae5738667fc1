"""A table's rows as messages. The headings are the messages' field names."""

import datetime
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import msgspec
from msgspec import Struct, UnsetType

from schemas import fields
from schemas.decoding import MESSAGE_TYPES, invalid, nests_too_deeply, unknown_field
from schemas.files import polish
from schemas.files.columns import Column, ColumnKind, heading_key
from schemas.files.incoming import Incoming
from schemas.files.rows import Row
from schemas.files.tables import Table
from schemas.inputs import Parameter, ThresholdsMessage
from schemas.refusals import Refused

_RATES = (
    fields.Fraction,
    fields.Rate,
    fields.AnnualRate,
    fields.Volatility,
    fields.Band,
    fields.Factor,
)
_IDENTITY = ("id", "participant", "account")
# Not orjson, which writes neither a Decimal nor an integer past 64 bits.
_encode = msgspec.json.Encoder(decimal_format="number").encode


class _Field(NamedTuple):
    kind: ColumnKind
    read: Callable[[Row, str], Any]


def read_rows(table: Table, default_type: str | None) -> Iterator[Incoming]:
    """The table must have been read with `COLUMNS`."""
    if "type" not in table and not default_type:
        raise Refused(table.header.place, "no column type; add one, or give --type")
    reader = _RowReader(table, default_type)
    return map(reader.read, table.rows_with_faults())


class _RowReader:
    def __init__(self, table: Table, default_type: str | None) -> None:
        self._default_type = default_type
        self._columns = [name for name in table.header.positions if name != "type"]
        self._unknown = table.header.unknown_headings
        # Among trades or prices, an unknown column may be theirs.
        self._has_only_parameters = bool(self._unknown) and all(
            self._type_of(row) not in _LENIENT_TYPES for row in table.rows_with_faults()
        )

    def read(self, row: Row) -> Incoming:
        tag = self._type_of(row)
        try:
            return Incoming(row.place, _encode(self._document(row, tag)))
        except Refused as refusal:
            fault = invalid(_encode(_identity(row, tag)), refusal.field, refusal.cause)
            quoted = {name: row.text(name) for name in self._columns if row.has(name)}
            return Incoming(row.place, _encode({"type": tag} | quoted | row.unknown_cells()), fault)

    def _type_of(self, row: Row) -> str | None:
        written = row.text("type") or self._default_type
        if not written or written in MESSAGE_TYPES:
            return written
        return _TYPES_BY_KEY.get(heading_key(written), written)

    def _document(self, row: Row, tag: str | None) -> dict[str, Any]:
        if row.fault:
            raise Refused(None, row.fault)
        document: dict[str, Any] = {"type": tag}
        if tag not in _FIELDS:
            return document | _identity(row, tag)  # Decoding lists the types.
        known, is_strict = _FIELDS[tag], tag not in _LENIENT_TYPES
        if is_strict and self._unknown:
            unknown = self._unknown if self._has_only_parameters else list(row.unknown_cells())
            if unknown:
                raise unknown_field(tag, unknown[0])
        for name in self._columns:
            if not (text := row.text(name)):
                continue
            if field := known.get(name):
                try:
                    value = None if text in ("null", "NULL", "Null") else field.read(row, name)
                except Refused as refusal:
                    raise Refused(name, refusal.cause) from None
                parent, _, key = name.rpartition(".")
                (document.setdefault(parent, {}) if parent else document)[key] = value
            elif is_strict:
                raise unknown_field(tag, name)
        return document


def _identity(row: Row, tag: str | None) -> dict[str, str | None]:
    identity = {"type": tag}
    for name in _IDENTITY:
        with suppress(Refused):
            identity[name] = row.name(name)
    return identity


def _choice(choices: dict[str, str], row: Row, column: str) -> str:
    text = row.text(column)
    return choices.get(text.casefold().replace(" ", "_"), text)


def _json_list(row: Row, column: str) -> Any:
    raw = row.text(column).encode()
    if raw.startswith(b"[") and not nests_too_deeply(raw):
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(raw)  # orjson would round an integer past 64 bits.
    raise Refused(column, "expected a list written as JSON, such as [1.5, 2]")


def _fields_of(struct: type[Struct], prefix: str = "") -> Iterator[tuple[str, _Field]]:
    for field in msgspec.structs.fields(struct):
        name, annotation = prefix + field.encode_name, field.type
        if get_origin(annotation) in (Union, UnionType):
            annotation = next(each for each in get_args(annotation) if each not in _ABSENT)
        if isinstance(annotation, type) and issubclass(annotation, Struct):
            yield from _fields_of(annotation, f"{name}.")
        elif struct is ThresholdsMessage and annotation == fields.Percentage:
            yield name, _Field("number", Row.percentage)
        else:
            yield name, _field(annotation)


def _field(annotation: Any) -> _Field:
    if annotation in _RATES:
        return _Field("rate", Row.rate)
    bare = get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation
    if get_origin(bare) is Literal:
        choices = {choice.casefold(): choice for choice in get_args(bare)}
        return _Field("name", partial(_choice, choices))
    return _BY_TYPE[get_origin(bare) or bare]


_ABSENT = (NoneType, UnsetType)
_BY_TYPE: dict[type, _Field] = {
    str: _Field("name", Row.name),
    float: _Field("number", Row.number),
    int: _Field("integer", Row.integer),
    bool: _Field("boolean", Row.boolean),
    datetime.date: _Field("date", Row.date),
    datetime.datetime: _Field("name", Row.text),
    tuple: _Field("name", _json_list),
}
_FIELDS = {tag: dict(_fields_of(kind)) for tag, kind in MESSAGE_TYPES.items()}
_TYPES_BY_KEY = {heading_key(tag): tag for tag in MESSAGE_TYPES}
_LENIENT_TYPES = {tag for tag, kind in MESSAGE_TYPES.items() if not issubclass(kind, Parameter)}
_KINDS: dict[str, ColumnKind] = {"type": "name"}
_KINDS |= {name: field.kind for known in _FIELDS.values() for name, field in known.items()}

COLUMNS = [
    Column(name, kind, polish.spellings(polish.FIELDS, name), required=False, prefers_name=True)
    for name, kind in _KINDS.items()
]
