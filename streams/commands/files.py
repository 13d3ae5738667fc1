"""Opens the files that `send`, `replay` and `parameters` take."""

import functools
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast, get_args

import click

from schemas.decoding import MESSAGE_TYPES
from schemas.files.columns import TableOptions
from schemas.files.incoming import Incoming
from schemas.files.kinds import FileKind, sniff
from schemas.files.lines import read_lines
from schemas.files.numbers import RateUnit
from schemas.files.workbooks import read_workbook
from schemas.span_xml import archives
from streams.commands.options import option
from streams.commands.results import warn
from streams.commands.table_options import table_options

INPUT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True)

plain_rates_option: Callable[[Any], Any] = option(
    "--plain-rates",
    type=click.Choice(get_args(RateUnit)),
    help="Whether a PS workbook's rates with no percent sign are like 7.4 or like 0.074. "
    "Needed only where both could be meant.",
)


currency_option: Callable[[Any], Any] = option(
    "--currency",
    default="PLN",
    metavar="CODE",
    callback=lambda context, parameter, code: code.upper(),
    help="The book's currency, to which a SPAN XML file's amounts are converted.",
)
ignore_element_option: Callable[[Any], Any] = option(
    "--ignore-element",
    "ignored_elements",
    metavar="NAME",
    multiple=True,
    help="Load a SPAN XML file without this unsupported element, though margins may be too low.",
)


class MessageFiles(NamedTuple):
    names: tuple[str, ...]
    default_type: str | None
    tables: TableOptions
    plain_rates: RateUnit | None
    currency: str
    ignored_elements: tuple[str, ...]

    def read(
        self, on_file: Callable[[str, int | None], object] = lambda label, count: None
    ) -> Iterator[Incoming]:
        """`on_file` hears of each file when it is opened, and again if its length is known."""
        for name in self.names:
            with opened(name) as (label, stream), recognised(stream, label) as (kind, stream):
                on_file(label, None)
                count, messages = self._read_one(kind, stream, label)
                if count is not None:
                    on_file(label, count)
                yield from messages

    def _read_one(
        self, kind: FileKind, stream: io.BufferedReader, label: str
    ) -> tuple[int | None, Iterable[Incoming]]:
        if kind == "json_lines":
            return None, _read_json_lines(stream, label)
        if kind == "span_xml":
            encoding = self.tables.encoding
            return read_span_xml(stream, label, self.currency, self.ignored_elements, encoding)

        from schemas.files.message_columns import columns_for
        from schemas.files.message_sheets import read_sheets, warn_of_messages_in
        from schemas.files.messages import MessageTable, read_messages
        from schemas.files.tables import read_table
        from schemas.ps.parameter_set import is_ps_workbook, read_parameter_set

        if kind == "text_table":
            table = read_table(stream, label, columns_for(self.default_type), self.tables)
            return read_messages([MessageTable(table, self.default_type)], warn)
        if is_ps_workbook(workbook := read_workbook(stream, label)):
            parts = read_parameter_set(workbook, label, self.plain_rates)
            warn_of_messages_in(workbook, warn)
            return len(parts), [Incoming(source, raw) for source, raw in parts]
        return read_sheets(workbook, label, self.default_type, self.tables, warn)


def _read_json_lines(stream: io.BufferedReader, label: str) -> Iterator[Incoming]:
    number = 0
    for number, raw in read_lines(stream):
        yield Incoming(f"{label}:{number}", raw)
    if not number:
        warn(f"{label}: is empty, so it gives no messages")


def read_span_xml(
    stream: io.BufferedReader,
    label: str,
    currency: str,
    ignored_elements: tuple[str, ...],
    encoding: str | None,
) -> tuple[int, Iterator[Incoming]]:
    """Its messages and their number. What it holds that is not applied is said first."""
    from schemas.span_xml.parameter_set import SpanOptions, read_span_file

    options = SpanOptions(currency, ignored_elements, encoding)
    count, messages, warnings = read_span_file(archives.chunks_of(stream, label), label, options)
    for text in warnings:
        warn(text)
    return count, messages


def message_files(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command `files`: its FILE arguments, with the options on how to read them."""

    @click.argument("names", metavar="FILE...", nargs=-1, required=True, type=INPUT_FILE)
    @option(
        "--type",
        "default_type",
        type=click.Choice(list(MESSAGE_TYPES)),
        metavar="TYPE",
        help="The message type of a table's rows that give none, such as position.",
    )
    @table_options
    @plain_rates_option
    @currency_option
    @ignore_element_option
    @functools.wraps(command)
    def with_files(**arguments: Any) -> Any:
        given = [arguments.pop(name) for name in MessageFiles._fields]
        return command(files=MessageFiles(*given), **arguments)

    return with_files


@contextmanager
def recognised(
    stream: io.BufferedReader, label: str
) -> Iterator[tuple[FileKind, io.BufferedReader]]:
    """Its kind, and a stream to use in its place."""
    kind, stream = sniff(stream)
    if kind == "workbook":
        with archives.seekable(stream, label) as copy:
            yield "span_xml" if archives.is_other_zip(copy) else kind, copy
    else:
        yield kind, stream


@contextmanager
def opened(name: str) -> Iterator[tuple[str, io.BufferedReader]]:
    """The name that errors give, and the stream."""
    if name == "-":
        yield "stdin", cast(io.BufferedReader, sys.stdin.buffer)
    else:
        with Path(name).open("rb") as stream:
            yield click.format_filename(name), stream
