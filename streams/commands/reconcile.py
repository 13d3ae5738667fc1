"""`limitwatch reconcile`."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

import click
import msgspec

from schemas.files.columns import TableOptions
from schemas.refusals import Refused
from schemas.statement import Statement, read_statement
from schemas.views import Identity, ListedSeries, PositionList
from schemas.wording import some_of
from streams.commands.files import INPUT_FILE, opened
from streams.commands.options import option, token_option, url_option
from streams.commands.results import (
    csv_option,
    json_option,
    require_at_most_one,
    require_folder_of,
    warn,
)
from streams.commands.starting import await_service, start_timeout_option
from streams.commands.table_options import table_options
from streams.process.failures import Failure
from streams.reports.breaks import Break, Comparison, print_breaks
from streams.reports.formats import print_csv, print_json

if TYPE_CHECKING:
    from streams.web.client import Client


class Coverage(NamedTuple):
    """What the user says that the statement covers."""

    as_of: str | None
    participants: tuple[str, ...]
    all_participants: bool
    only: str | None


@click.command()
@click.argument("file", type=INPUT_FILE)
@url_option(default="http://127.0.0.1:8080")
@token_option
@option(
    "--as-of",
    type=click.Choice(["open", "now"]),
    help="open: the statement is of yesterday's close, so today's trades are left out of the book. "
    "now: it includes them.  [default: now]",
)
@option(
    "--participant",
    "participants",
    metavar="NAME",
    multiple=True,
    help="Compare only this one. May be repeated.  [default: those that the statement names]",
)
@option(
    "--all-participants",
    is_flag=True,
    help="A participant that the statement does not name should hold nothing.",
)
@option(
    "--only",
    type=click.Choice(["derivatives", "securities"]),
    help="For a statement of one market. Securities are shares and bonds.",
)
@option(
    "--mend",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write the position messages that mend the breaks here, as JSON Lines. None is sent.",
)
@json_option
@csv_option
@table_options
@start_timeout_option
def reconcile(
    file: str,
    url: str,
    token: str | None,
    as_of: str | None,
    participants: tuple[str, ...],
    all_participants: bool,
    only: str | None,
    mend: Path | None,
    as_json: bool,
    as_csv: bool,
    tables: TableOptions,
    start_timeout_s: float | None,
) -> None:
    """Compare a statement of positions with the book. Exits 1 if they differ.

    FILE is a table (CSV, xlsx or xls) with the columns participant, account and series, and either
    a signed quantity or long and short; - is standard input.
    """
    require_at_most_one({"--json": as_json, "--csv": as_csv})
    require_at_most_one({"--participant": participants, "--all-participants": all_participants})
    require_folder_of(mend, "--mend")
    if mend and file != "-" and mend.exists() and mend.samefile(file):
        raise click.BadParameter("this would overwrite the statement", param_hint="--mend")
    with opened(file) as (label, stream):
        statement = read_statement(stream, label, tables)
    await_service(url, start_timeout_s)
    coverage = Coverage(as_of, participants, all_participants, only)
    comparison, breaks = asyncio.run(_compare(url, token, statement, coverage))

    if as_json:
        print_json(breaks)
    elif as_csv:
        print_csv(Break, breaks)
    elif breaks:
        print_breaks(breaks)
    is_unclear = as_of is None and any(each.traded_today for each in breaks)
    if mend and not is_unclear:
        _write_mends(mend, comparison, breaks)
    if is_unclear:
        warn(
            "some breaks are in positions traded today. Give --as-of open if the statement is of "
            "yesterday's close, or --as-of now if it includes today's trades"
            + (f". {mend} was not written" if mend else "")
        )
    moment = "with" if comparison.is_net else "without"
    compared = f"Positions compared, {moment} today's trades: {comparison.compared:,}."
    if breaks:
        click.echo(f"{compared} Breaks: {len(breaks):,}.", err=True)
        click.get_current_context().exit(1)
    click.echo(f"{compared} No breaks.", err=True)


def _write_mends(path: Path, comparison: Comparison, breaks: list[Break]) -> None:
    """Even if there are none, so that an earlier run's are not sent by mistake."""
    mends = comparison.mends(breaks)
    path.write_bytes(msgspec.json.Encoder().encode_lines(mends))
    click.echo(f"Messages written to {click.format_filename(path)}: {len(mends):,}.", err=True)
    if unknown := len(breaks) - len(mends):
        warn(
            f"no message mends an unknown account or series ({unknown:,}). Set it up, or correct "
            "the statement: if a name is misspelt, the messages close the position that was meant"
        )


async def _compare(
    url: str, token: str | None, statement: Statement, coverage: Coverage
) -> tuple[Comparison, list[Break]]:
    from streams.web.client import connect

    async with connect(url, token) as client:
        caller = msgspec.convert(await client.get("/v1/whoami"), Identity)
        in_book = {each["participant"] for each in await client.get("/v1/participants")}
        series = msgspec.convert(
            await client.get("/v1/series?in_delivery=true"), list[ListedSeries]
        )
        chosen = _choose(statement, in_book, caller, coverage)
        comparison = _comparison(statement, chosen, series, coverage)
        breaks, dates = list[Break](), set[object]()
        for participant in chosen:
            unseen = dict(statement.get(participant, {}))
            if participant in in_book:
                async for page in _pages(client, participant):
                    dates.add(page.business_date)
                    for each in page.accounts:
                        stated = unseen.pop(each.account, {})
                        breaks += comparison.breaks(
                            participant, each.account, stated, each.positions
                        )
            for account, stated in unseen.items():
                breaks += comparison.breaks(participant, account, stated, None)
    if len(dates) > 1:
        raise Failure("a new business day opened while the book was being read; try again")
    _warn_of_absent_market(statement, chosen, series, breaks)
    return comparison, breaks


async def _pages(client: "Client", participant: str) -> AsyncIterator[PositionList]:
    path = first = f"/v1/participants/{quote(participant, safe='')}/positions"
    while True:
        yield (page := msgspec.convert(await client.get(path), PositionList))
        if page.next_cursor is None:
            return
        path = f"{first}?cursor={quote(page.next_cursor, safe='')}"


def _choose(
    statement: Statement, in_book: set[str], caller: Identity, coverage: Coverage
) -> list[str]:
    chosen = set(coverage.participants or statement)
    if own := caller.participant:
        if set(coverage.participants) - {own}:
            raise Refused("--participant", f"this token reaches only participant {own}")
        if others := chosen - {own}:
            warn(f"not compared, since this token reaches only {own}: {some_of(sorted(others))}")
        chosen = {own}
    # Every position of such a participant would be a break, and the mends would close them all.
    if absent := sorted(chosen - statement.keys()):
        raise Refused(None, f"the statement has no row of {some_of(absent)}; nothing was compared")
    if coverage.all_participants:
        chosen |= in_book
    elif not coverage.participants and (unnamed := sorted(in_book - chosen)):
        warn(
            f"not compared, since the statement does not name them: {some_of(unnamed)}. "
            "See --all-participants and --participant"
        )
    return sorted(chosen)


def _market_of(series: ListedSeries) -> str:
    return "securities" if series.kind in ("share", "bond") else "derivatives"


def _stated_series(statement: Statement, chosen: list[str]) -> set[str]:
    return {name for each in chosen for held in statement.get(each, {}).values() for name in held}


def _comparison(
    statement: Statement, chosen: list[str], series: list[ListedSeries], coverage: Coverage
) -> Comparison:
    left_out = frozenset(
        each.series for each in series if coverage.only not in (None, _market_of(each))
    )
    if _stated_series(statement, chosen) <= left_out:
        raise Refused(None, f"the statement has no row of {coverage.only}; nothing was compared")
    return Comparison(coverage.as_of != "open", frozenset(each.series for each in series), left_out)


def _warn_of_absent_market(
    statement: Statement, chosen: list[str], series: list[ListedSeries], breaks: list[Break]
) -> None:
    markets = {each.series: _market_of(each) for each in series}
    stated = {markets[name] for name in _stated_series(statement, chosen) & markets.keys()}
    for absent in {markets.get(each.series) for each in breaks} - stated - {None} if stated else ():
        warn(f"the statement has no {absent}; if it is not meant to, give --only {min(stated)}")
