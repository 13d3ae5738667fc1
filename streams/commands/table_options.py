"""The options of every command that reads tables. Each settles what a file may leave ambiguous."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from schemas.files.columns import TableOptions
from schemas.files.dates import DateOrder
from schemas.files.numbers import DecimalMark
from streams.commands.options import option

_DECIMAL_MARKS: dict[str, DecimalMark] = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _known_encoding(context: Any, parameter: Any, name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, UnicodeError):
        raise click.BadParameter(f"there is no text encoding {name!r}") from None
    return name


encoding_option: Callable[[Any], Any] = option(
    "--encoding",
    callback=_known_encoding,
    help="Of a table that is not in UTF-8, UTF-16 or Windows-1250, such as iso-8859-2, "
    "or of XML that declares the wrong one.",
)
_OPTIONS: list[Callable[[Any], Any]] = [
    option(
        "--decimal-mark",
        type=click.Choice(list(_DECIMAL_MARKS)),
        metavar="[point|comma]",
        callback=lambda context, parameter, word: _DECIMAL_MARKS.get(word),
        help="Settles 1,234 in a table that does not show its decimal mark.",
    ),
    option(
        "--date-order",
        type=click.Choice(get_args(DateOrder)),
        help="Settles 03/04/2026 in a table that does not show its order.",
    ),
    encoding_option,
    option("--sheet", help="The one sheet to read, where a workbook has several tables."),
    option(
        "--ignore-column",
        "ignored_columns",
        metavar="NAME",
        multiple=True,
        help="Pass over the column with this heading, such as Remarks. May be repeated.",
    ),
]


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command `tables`, the `TableOptions` for `read_table`."""

    def with_settings(**arguments: Any) -> Any:
        given = {name: arguments.pop(name) for name in TableOptions.__struct_fields__}
        return command(tables=TableOptions(**given), **arguments)

    wrapper: Callable[..., Any] = functools.wraps(command)(with_settings)
    for add_option in reversed(_OPTIONS):
        wrapper = add_option(wrapper)
    return wrapper
