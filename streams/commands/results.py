"""What the commands that give results share: the choice of output, and warnings."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from streams.commands.options import option
from streams.reports.terminal import printable

Decorator = Callable[[Any], Any]

json_option: Decorator = option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option: Decorator = option("--csv", "as_csv", is_flag=True, help="Print CSV.")


def stacked(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def require_at_most_one(flags: Mapping[str, object]) -> None:
    if len(given := [flag for flag, value in flags.items() if value]) > 1:
        raise click.UsageError(f"{' and '.join(given)} cannot be used together")


def require_folder_of(file: Path | None, flag: str) -> None:
    if file and not file.parent.is_dir():
        raise click.BadParameter(f"there is no folder {file.parent}", param_hint=flag)


def require_stdin_once(files: Iterable[str | None]) -> None:
    if list(files).count("-") > 1:
        raise click.UsageError("standard input can stand for only one file")


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)
