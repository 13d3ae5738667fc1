"""`limitwatch replay`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from schemas.outputs import Error, Output, Utilisation
from streams.commands.files import MessageFiles, message_files
from streams.commands.options import option
from streams.commands.results import require_folder_of

if TYPE_CHECKING:
    from calc.book import Book


@click.command()
@message_files
@option(
    "--report",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write every participant's and account's final figures here, as JSON.",
)
@option(
    "--stress",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write each participant's final stress margin and uncovered risk here, as JSON.",
)
def replay(files: MessageFiles, report: Path | None, stress: Path | None) -> None:
    """Run files of messages, or those of `export`, through the book, with no server.

    A FILE is JSON Lines, a table (CSV, xlsx or xls), SPAN XML or a PS workbook; - is standard
    input. A workbook may have a sheet for each kind of message, as `template` writes it.

    Prints decisions, notifications, day-end records and errors as JSON Lines. Goes on after
    a bad line or row, then exits 1; stops at a file that cannot be read as a whole.
    """
    require_folder_of(report, "--report")
    require_folder_of(stress, "--stress")
    exports = [name for name in files.names if _is_export(name)]
    if 0 < len(exports) < len(files.names):
        raise click.UsageError("journal exports and files of messages cannot be replayed together")

    books: list[Book] = []
    errors = 0
    stdout, encode = sys.stdout.buffer, msgspec.json.Encoder().encode_lines
    for outputs in _replay_exports(exports, books) if exports else _replay_messages(files, books):
        errors += sum(isinstance(output, Error) for output in outputs)
        stdout.write(encode(outputs))
        if "-" in files.names:
            stdout.flush()
    stdout.flush()
    if report:
        _write(report, [each for book in books for each in book.report()])
    if stress:
        _write(stress, _stress_test(books))
    if errors:
        raise click.ClickException(f"{errors} of the messages could not be used; see the errors")


def _write(path: Path, by_participant: list[Any]) -> None:
    ordered = sorted(by_participant, key=lambda each: each.participant)
    path.write_bytes(msgspec.json.format(msgspec.json.encode(ordered)) + b"\n")


def _stress_test(books: list["Book"]) -> list[Any]:
    from calc.book.state import capture
    from calc.book.views.stress import stress_test

    return [each for book in books for each in stress_test(capture(book)[0])]


def _is_export(name: str) -> bool:
    from streams.audit.export import EXPORT_START

    if not Path(name).is_file():
        return False
    with Path(name).open("rb") as file:
        return file.read(len(EXPORT_START)) == EXPORT_START


def _replay_messages(files: MessageFiles, books: list["Book"]) -> Iterator[list[Output]]:
    from calc.book import Book

    books.append(book := Book())
    for source, raw, fault in files.read():
        yield book.refuse(fault, raw, source) if fault else book.feed(raw, source)


def _replay_exports(files: list[str], books: list["Book"]) -> Iterator[list[Output]]:
    from streams.audit.export import Replay

    for name in files:
        with Path(name).open("rb") as lines:
            run = Replay(name, lines)
            books.append(run.partition.book)
            for outputs in run.outputs():
                yield [output for output in outputs if not isinstance(output, Utilisation)]
