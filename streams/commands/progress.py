"""A progress bar on standard error, if that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console
from rich.table import Column

from streams.reports.terminal import printable


class ProgressBar:
    """One line, which shows one stage at a time and is erased at the end."""

    def __init__(self) -> None:
        self._display = progress.Progress(
            progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=36)
            ),
            progress.BarColumn(bar_width=None),
            progress.TextColumn("{task.completed:,.0f}{task.fields[out_of]}"),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        # rich would also draw into a file, if the environment asks for colour.
        self._is_shown = sys.stderr.isatty() and self._display.console.is_interactive
        self._task: progress.TaskID | None = None

    def __enter__(self) -> "ProgressBar":
        if self._is_shown:
            self._display.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._is_shown:
            self._display.stop()

    def begin(self, stage: str, total: int | None) -> None:
        if not self._is_shown:
            return
        if self._task is not None:
            self._display.remove_task(self._task)
        out_of = "" if total is None else f" of {total:,}"
        self._task = self._display.add_task(printable(stage), total=total, out_of=out_of)

    def advance(self, count: int) -> None:
        if self._task is not None:
            self._display.advance(self._task, count)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """For writing anything else, which may go to the same terminal."""
        self.__exit__()
        yield
        self.__enter__()
