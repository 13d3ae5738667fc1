"""`python -m bench [NAME...]`."""

import logging
import os
import platform

import click

from bench import book, history, http, kafka, span_file

BENCHMARKS = {
    each.__name__.replace("_", "-"): each
    for each in (
        book.standard,
        book.controls,
        book.portfolio_size,
        book.span,
        book.busy_account,
        book.listing,
        book.loading,
        book.million,
        span_file.span_file,
        kafka.throughput,
        kafka.latency,
        http.embedded,
        http.fairness,
        history.history_cost,
        history.history_pages,
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks, or all. A missed target is printed, and is no failure."""
    logging.disable(logging.WARNING)
    click.echo(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or BENCHMARKS:
        for figure in BENCHMARKS[name]():
            click.echo(figure)


if __name__ == "__main__":
    main()
