"""What the fund commands read: daily figures from files or a service, and the other tables."""

import asyncio
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from click.core import ParameterSource

from schemas.files.columns import TableOptions
from schemas.member_day import GeneralMemberByDate, MemberDay
from schemas.refusals import Refused
from streams.commands.files import INPUT_FILE, opened
from streams.commands.options import option, token_option, url_option
from streams.commands.results import require_stdin_once
from streams.process.failures import Failure

if TYPE_CHECKING:
    from schemas.funds.standing import Result


class FundInputs(NamedTuple):
    days: list[MemberDay]
    previous: dict[str, Decimal]
    general_members: dict[str, GeneralMemberByDate]
    warnings: list[str]


class FundSources(NamedTuple):
    files: tuple[str, ...]
    url: str | None
    token: str | None
    previous: str | None

    def read(
        self, result: "Result", tables: TableOptions, members: str | None = None
    ) -> FundInputs:
        """--members and --previous each stand in for their column in the daily tables."""
        from schemas.funds.daily_figures import DailyFigures
        from schemas.funds.standing import read_general_members, read_previous

        require_stdin_once([*self.files, self.previous, members])
        figures = DailyFigures(tables, needs_premiums=result == "contribution")
        if self.url:
            figures.add_day_ends(asyncio.run(_fetch_day_ends(self.url, self.token)), self.url)
        for name in self.files:
            with opened(name) as (label, stream):
                figures.read(stream, label)
        amounts, generals = figures.standing.previous.values, figures.standing.general_members
        warnings = figures.warnings
        if self.previous:
            with opened(self.previous) as (label, stream):
                last_period = read_previous(stream, label, tables, result)
            if amounts:
                warnings.append(f"{label} is used in place of the column of previous amounts")
            amounts = last_period.previous.values
            generals.start_from(last_period.general_members)
        if members:
            with opened(members) as (label, stream):
                generals = read_general_members(stream, label, tables, warnings.append)
        elif result == "quota":
            warnings += generals.doubts()
        return FundInputs(figures.days, amounts, dict(generals.by_member), warnings)

    @contextmanager
    def named_in_faults(self) -> Iterator[None]:
        """For faults of the figures as a whole, which belong to no one row."""
        try:
            yield
        except Refused as refusal:
            if refusal.field:
                raise
            names = ", ".join("stdin" if name == "-" else name for name in self.files[:3])
            place = self.url or names + ", ..." * (len(self.files) > 3)
            raise Refused(place, refusal.cause) from None


def fund_sources(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command `sources`."""

    @click.argument("files", metavar="[FILE]...", nargs=-1, type=INPUT_FILE)
    @url_option(default=None)
    @token_option
    @option(
        "--previous",
        type=INPUT_FILE,
        help="The last period's JSON or CSV, or a table of participants and amounts.",
    )
    @functools.wraps(command)
    def with_sources(**arguments: Any) -> Any:
        sources = FundSources(*(arguments.pop(name) for name in FundSources._fields))
        url_source = click.get_current_context().get_parameter_source("url")
        # LIMITWATCH_URL may well be set for other commands.
        if sources.files and url_source is ParameterSource.ENVIRONMENT:
            sources = sources._replace(url=None)
        if bool(sources.files) == bool(sources.url):
            raise click.UsageError("give either FILE or --url" + ", not both" * bool(sources.url))
        return command(sources=sources, **arguments)

    return with_sources


async def _fetch_day_ends(url: str, token: str | None) -> list[object]:
    from streams.web.client import connect

    async with connect(url, token) as client:
        caller, records = await client.get("/v1/whoami"), await client.get("/v1/day-ends")
    if not (isinstance(caller, dict) and isinstance(records, list)):
        raise Failure(f"{url} answered, but not as limitwatch")
    if participant := caller.get("participant"):
        cause = f"this token sees only participant {participant}, but a fund needs every member"
        raise Refused(url, f"{cause}; use an operator's or a monitor's token")
    return records
