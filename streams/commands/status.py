"""`limitwatch status`."""

import asyncio
from collections.abc import Iterator
from typing import Any

import click
import msgspec

from schemas.views import Overview
from schemas.wording import some_of
from streams.commands.options import option, token_option, url_option
from streams.commands.results import csv_option, require_at_most_one
from streams.commands.starting import await_service, start_timeout_option
from streams.reports.formats import print_csv
from streams.reports.standings import Line, line_of, print_lines
from streams.reports.terminal import printable, say


@click.command()
@url_option(default="http://127.0.0.1:8080")
@token_option
@start_timeout_option
@option("--json", "as_json", is_flag=True, help="Print the overview as the service gives it.")
@csv_option
def status(
    url: str, token: str | None, start_timeout_s: float | None, as_json: bool, as_csv: bool
) -> None:
    """Print the participants of a running service, nearest their limits first."""
    from streams.web.client import connect

    require_at_most_one({"--json": as_json, "--csv": as_csv})

    async def fetch() -> Any:
        async with connect(url, token) as client:
            return await client.get("/v1/overview")

    await_service(url, start_timeout_s)
    answer = asyncio.run(fetch())
    if as_json:
        # Not orjson, which writes 1e+16 where the service wrote 1e16.
        click.echo(msgspec.json.format(msgspec.json.encode(answer)))
        return
    overview = msgspec.convert(answer, Overview)
    lines = [*map(line_of, overview.participants)]
    if as_csv:
        print_csv(Line, lines)
        for doubt, _ in _doubts(overview):
            click.echo(printable(doubt), err=True)
        return
    day = (
        f"Business day {overview.business_date}"
        if overview.business_date
        else "No business day is open"
    )
    print_lines(f"{day}; as of {overview.time.astimezone():%H:%M:%S %Z}", lines)
    if in_force := overview.parameter_set:
        dated = f"dated {in_force.date}" if in_force.date else "undated"
        say(f"Parameter set {in_force.name}, {dated}")
    for doubt, style in _doubts(overview):
        say(doubt, style)


def _doubts(overview: Overview) -> Iterator[tuple[str, str]]:
    """Each with its style."""
    if overview.stall:
        yield f"Not deciding: {overview.stall}", "bold reverse red"
    if unbooked := [
        f"{each.participant or 'no participant named'} ({each.count:,})"
        for each in overview.unbooked_executions
    ]:
        yield f"Executed trades that are not booked: {some_of(unbooked)}", "bold reverse red"
    if held_back := [
        f"{each.symbol} ({each.price:,}, from {each.last_price:,})" for each in overview.held_back
    ]:
        yield f"Prices held back, so only closing trades pass: {some_of(held_back)}", "bold red"
    if stale := [
        _aged(each.class_name, each.age_seconds) for each in overview.prices if each.stale
    ]:
        yield f"Stale prices: {', '.join(stale)}", "bold yellow"
    # Options last, since many seldom trade and they would crowd out the rest.
    symbols = sorted(overview.stale_symbols, key=lambda each: each.kind in ("call", "put"))
    if held := [_aged(each.symbol, each.age_seconds) for each in symbols]:
        yield f"Held, with no recent tick: {some_of(held)}", "yellow"
    for each in overview.warnings:
        yield f"Warning at {each.time.astimezone():%a %H:%M:%S}: {each.warning.message}", "yellow"


def _aged(name: str, age_s: float) -> str:
    return f"{name} ({age_s:,.0f} s)"
