"""The columns of each type of message, derived from its fields, and the names that types go by."""

import datetime
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import msgspec
from msgspec import Struct, UnsetType

from schemas import fields
from schemas.decoding import MESSAGE_TYPES, nests_too_deeply
from schemas.files import polish
from schemas.files.columns import Column, ColumnKind, heading_key
from schemas.files.rows import Row
from schemas.files.text import folded
from schemas.inputs import ThresholdsMessage
from schemas.refusals import Refused

EXAMPLE = "example"
"""The column that marks a template's own rows."""

_RATES = (
    fields.Fraction,
    fields.Rate,
    fields.AnnualRate,
    fields.Volatility,
    fields.Band,
    fields.Factor,
)
_OTHER_TYPE_NAMES = {"price": ("tick",), "amend": ("amendment",), "cancel": ("cancellation",)}


class Field(NamedTuple):
    kind: ColumnKind
    read: Callable[[Row, str], Any]
    choices: tuple[str, ...] = ()
    is_required: bool = False
    takes_null: bool = False
    """Whether null removes a setting, which an empty cell would keep."""


def columns_for(tag: str | None) -> list[Column]:
    """All of `COLUMNS`, but first those that an error should suggest for this type."""
    first = list(FIELDS[tag]) if tag else ["type", "participant", "account", "series", "quantity"]
    first.sort(key=lambda name: tag is not None and not FIELDS[tag][name].is_required)
    by_name = {column.name: column for column in COLUMNS}
    return list(({name: by_name[name] for name in first} | by_name).values())


@lru_cache(maxsize=256)
def type_named(name: str) -> str | None:
    """From `Clearing accounts`, `Konta rozliczeniowe`, `07 Positions` and the like."""
    return _TYPES_BY_KEY.get("".join(word for word in folded(name).split() if not word.isdigit()))


def plural(tag: str) -> str:
    if tag in ("series", "thresholds") or tag.endswith("credits"):
        return tag
    return tag + ("es" if tag.endswith("s") else "s")


def types_that_fit(columns: Collection[str]) -> list[str]:
    """Those that read every one of these columns, and need no other."""
    given = set(columns) - {"type", EXAMPLE}
    return [
        tag
        for tag, known in FIELDS.items()
        if {name for name, field in known.items() if field.is_required} <= given <= set(known)
    ]


def _choice(by_spelling: dict[str, str], row: Row, column: str) -> str:
    text = row.text(column)
    return by_spelling.get(text.casefold()) or by_spelling.get(folded(text), text)


def _json_list(row: Row, column: str) -> Any:
    raw = row.text(column).encode()
    if raw.startswith(b"[") and not nests_too_deeply(raw):
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(raw)  # orjson would round an integer past 64 bits.
    raise Refused(column, "expected a list written as JSON, such as [1.5, 2]")


def _fields_of(struct: type[Struct], prefix: str = "") -> Iterator[tuple[str, Field]]:
    # Every message may have a time, and few do.
    for field in sorted(msgspec.structs.fields(struct), key=lambda each: each.name == "time"):
        name, annotation = prefix + field.encode_name, field.type
        takes_null = False
        if get_origin(annotation) in (Union, UnionType):
            takes_null = set(_ABSENT) <= set(get_args(annotation))
            annotation = next(each for each in get_args(annotation) if each not in _ABSENT)
        if isinstance(annotation, type) and issubclass(annotation, Struct):
            yield from _fields_of(annotation, f"{name}.")
            continue
        is_percentage = struct is ThresholdsMessage and annotation == fields.Percentage
        found = Field("number", Row.percentage) if is_percentage else _field(annotation)
        yield name, found._replace(is_required=field.required, takes_null=takes_null)


def _field(annotation: Any) -> Field:
    if annotation in _RATES:
        return Field("rate", Row.rate)
    bare = get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation
    if get_origin(bare) is Literal:
        by_spelling = {
            folded(spelling): choice
            for choice in get_args(bare)
            for spelling in (choice, *polish.spellings(polish.VALUES, choice))
        }
        return Field("name", partial(_choice, by_spelling), get_args(bare))
    return _BY_TYPE[get_origin(bare) or bare]


_ABSENT = (NoneType, UnsetType)
_BY_TYPE: dict[type, Field] = {
    str: Field("name", Row.name),
    float: Field("number", Row.number),
    int: Field("integer", Row.integer),
    bool: Field("boolean", Row.boolean),
    datetime.date: Field("date", Row.date),
    datetime.datetime: Field("name", Row.text),
    tuple: Field("name", _json_list),
}
FIELDS = {tag: dict(_fields_of(kind)) for tag, kind in MESSAGE_TYPES.items()}
_TYPES_BY_KEY = {
    heading_key(spelling): tag
    for tag in MESSAGE_TYPES
    for name in (tag, *_OTHER_TYPE_NAMES.get(tag, ()))
    for spelling in (name, plural(name), *polish.spellings(polish.TYPES, tag))
}
_KINDS: dict[str, ColumnKind] = {"type": "name", EXAMPLE: "name"}
_KINDS |= {name: field.kind for known in FIELDS.values() for name, field in known.items()}

COLUMNS = [
    Column(name, kind, polish.spellings(polish.FIELDS, name), required=False, prefers_name=True)
    for name, kind in _KINDS.items()
]
