"""`limitwatch compile`, and what other commands say when they have to do its work."""

from collections.abc import Callable

import click

from calc.compiled import cache

NOTICE = "Compiling the book for this machine. That takes about half a minute, and is done once."


def announce_with(say: Callable[[str], object]) -> None:
    cache.before_compiling[:] = [lambda: say(NOTICE)]


def load_core() -> None:
    """From the cache, or else by compiling it."""
    from calc.book import Book

    Book()
    cache.mark_complete()


@click.command("compile")
def compile_core() -> None:
    """Compile the book now, so that no other command has to. Prints where the code is kept."""
    load_core()
    if (folder := cache.folder()) is None:
        raise click.ClickException(
            "no folder can keep the compiled code; set NUMBA_CACHE_DIR to one that can be written"
        )
    click.echo(folder)
