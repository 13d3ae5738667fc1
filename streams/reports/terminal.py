"""Tables for a terminal. What comes from users' messages stays text: no markup, no escapes."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


class Percent(float):
    @classmethod
    def of(cls, percentage: float | None) -> "Percent | None":
        return None if percentage is None else cls(percentage)


Cell = str | int | float | Text | None


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(text: str, style: str = "") -> None:
    _console().print(Text(printable(text), style), soft_wrap=True)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """A plain float is shown as money."""
    rows = list(rows)
    table = Table(title=Text(printable(title), "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    for index, heading in enumerate(headings):
        is_numeric = any(isinstance(row[index], int | float) for row in rows)
        table.add_column(heading, justify="right" if is_numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_render, row))
    _console().print(table)


def _render(cell: Cell) -> Text:
    match cell:
        case Text():
            return cell
        case None:
            return Text("-")
        case Percent():
            return Text(f"{cell:,.2f}%")
        case float():
            return Text(f"{cell:,.2f}")
        case int():
            return Text(f"{cell:,}")
    return Text(printable(cell))


def _console() -> Console:
    """A file or a pipe has no width to fold at."""
    return Console(highlight=False, width=None if sys.stdout.isatty() else 400)
