"""`limitwatch status`."""

import asyncio
from typing import Any

import click
import msgspec
from rich.text import Text

from schemas.views import Overview, Standing
from streams.commands.options import option, token_option, url_option
from streams.reports.terminal import Cell, Percent, print_table, say

_STATE_STYLES = {
    "ok": "green",
    "warning": "yellow",
    "critical": "bold red",
    "overrun": "bold reverse red",
}


@click.command()
@url_option(default="http://127.0.0.1:8080")
@token_option
@option("--json", "as_json", is_flag=True, help="Print the overview as the service gives it.")
def status(url: str, token: str | None, as_json: bool) -> None:
    """Print the participants of a running service, nearest their limits first."""
    from streams.web.client import connect

    async def fetch() -> Any:
        async with connect(url, token) as client:
            return await client.get("/v1/overview")

    answer = asyncio.run(fetch())
    if as_json:
        # Not orjson, which writes 1e+16 where the service wrote 1e16.
        click.echo(msgspec.json.format(msgspec.json.encode(answer)))
        return
    overview = msgspec.convert(answer, Overview)
    day = (
        f"Business day {overview.business_date}"
        if overview.business_date
        else "No business day is open"
    )
    print_table(
        f"{day}; as of {overview.time.astimezone():%H:%M:%S %Z}",
        ["Participant", "State", "Worst limit", "Used", "AL (PLN)", "A"],
        map(_row, overview.participants),
    )
    if overview.stall:
        say(f"Not deciding: {overview.stall}", "bold reverse red")
    if stale := [
        f"{each.class_name} ({each.age_seconds:,.0f} s)" for each in overview.prices if each.stale
    ]:
        say(f"Stale prices: {', '.join(stale)}", "bold yellow")


def _row(standing: Standing) -> list[Cell]:
    worst = standing.worst
    return [
        standing.participant + ("" if standing.status == "active" else f" ({standing.status})"),
        Text(standing.state, _STATE_STYLES[standing.state]),
        f"{worst.level} {worst.account or ''}".strip(),
        Percent.of(worst.pressure),
        standing.available_limit,
        Percent.of(standing.transaction_utilisation),
    ]
