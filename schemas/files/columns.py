"""What a reader wants from a table, and what the user says about how it is written."""

from typing import Literal

from msgspec import Struct

from schemas.files.dates import DateOrder
from schemas.files.numbers import DecimalMark
from schemas.files.text import folded

ColumnKind = Literal["name", "number", "integer", "rate", "date", "boolean"]


class Column(Struct, frozen=True):
    name: str
    kind: ColumnKind = "name"
    aliases: tuple[str, ...] = ()
    required: bool = True
    """Whether the header must have it. Its cells may be empty either way."""
    prefers_name: bool = False
    """Whether an alias counts as an unknown heading where the header also has the name itself."""


class TableOptions(Struct, frozen=True):
    """Each settles what a file may leave ambiguous."""

    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignored_columns: tuple[str, ...] = ()


def heading_key(heading: str) -> str:
    """The same for `<MARGIN_RATE>`, `MarginRate` and `Margin rate (%)`, and with `(PLN)` after."""
    words = folded(heading).split()
    return "".join(words[:-1] if words[1:] and words[-1] in ("pln", "zl", "eur") else words)
