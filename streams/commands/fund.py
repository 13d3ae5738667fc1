"""`limitwatch fund`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from calc.rulebook_defaults import GuaranteeDefaults, QuotaDefaults
from schemas.files.columns import TableOptions
from schemas.member_day import MemberDay
from schemas.refusals import Refused
from streams.commands.figure_options import AMOUNT, DATE, POSITIVE_AMOUNT, RATE
from streams.commands.files import INPUT_FILE, opened
from streams.commands.options import option
from streams.commands.results import (
    csv_option,
    json_option,
    require_at_most_one,
    require_stdin_once,
    stacked,
    warn,
)
from streams.commands.table_options import table_options
from streams.reports.formats import percent, print_csv, print_json

if TYPE_CHECKING:
    from calc.funds.default_fund import Quota
    from calc.funds.guarantee_fund import Contribution
    from schemas.funds.standing import Result

_inputs = stacked(
    click.argument("files", metavar="FILE...", nargs=-1, required=True, type=INPUT_FILE),
    option(
        "--previous",
        type=INPUT_FILE,
        help="The last period's JSON or CSV, or a table of participants and amounts.",
    ),
)
_formats = stacked(json_option, csv_option, table_options)
# A window may open on a weekend or holiday, so figures that start this late still cover it.
_LONGEST_BREAK_DAYS = 5


class _Inputs(NamedTuple):
    days: list[MemberDay]
    previous: dict[str, Decimal]
    general_members: dict[str, str]
    warnings: list[str]


@click.group()
def fund() -> None:
    """Calculate members' contributions to a fund from their daily margins."""


@fund.command()
@_inputs
@option("--date", type=DATE, help="The update day d.  [default: the latest with figures]")
@option(
    "--days",
    default=GuaranteeDefaults.days,
    type=click.IntRange(2),
    help="Days with figures in the period, d included.",
)
@option(
    "--margin-share",
    default=percent(GuaranteeDefaults.margin_share),
    type=RATE,
    help="g: the part of the margin that counts.",
)
@option("--min-contribution", default=GuaranteeDefaults.min_contribution, type=AMOUNT, help="Wmin.")
@option(
    "--threshold",
    default=percent(GuaranteeDefaults.threshold),
    type=RATE,
    help="P: a change up to this keeps the previous contribution.",
)
@option("--net-premiums", is_flag=True, help="Take SO as Max(K − S; 0), not Max(K; S; 0).")
@_formats
def guarantee(
    files: tuple[str, ...],
    previous: str | None,
    as_json: bool,
    as_csv: bool,
    tables: TableOptions,
    **terms: Any,
) -> None:
    """Contributions to KDPW's futures guarantee funds.

    A FILE is a table with participant, date, margin, purchases and sales, or the monitor's
    day-end records as JSON. - is standard input.
    """
    from calc.funds.guarantee_fund import Contribution, guarantee_contributions
    from streams.reports.fund_tables import print_contributions

    require_at_most_one({"--json": as_json, "--csv": as_csv})
    inputs = _read(files, previous, None, tables, "contribution")
    with _naming(files):
        results = guarantee_contributions(inputs.days, inputs.previous, **terms)
    if (days := len(results[0].days)) < terms["days"]:
        warn(f"a short history, with {days} of the {terms['days']} days wanted")
    _warn_of_gaps(inputs, results, days)
    if as_json:
        print_json(results)
    elif as_csv:
        print_csv(Contribution, results, omit="days")
    else:
        print_contributions(
            f"g {percent(terms['margin_share'])}, minimum {terms['min_contribution']:,f}, "
            f"P {percent(terms['threshold'])}, "
            f"SO = {'Max(K − S; 0)' if terms['net_premiums'] else 'Max(K; S; 0)'}",
            results,
        )


@fund.command()
@_inputs
@option(
    "--members", type=INPUT_FILE, help="A table of non-clearing members and their general members."
)
@option(
    "--date",
    type=DATE,
    help="The calculation day t.  [default: the day after the latest figures]",
)
@option(
    "--months", default=QuotaDefaults.months, type=click.IntRange(1, 1200), help="τ: the window."
)
@option("--window-start", type=DATE, help="In place of --months, for part of a month.")
@option("--fund", default=QuotaDefaults.fund, type=POSITIVE_AMOUNT, help="α: the amount to allot.")
@option("--min-quota", default=QuotaDefaults.min_quota, type=AMOUNT, help="Qmin.")
@option("--max-quota", type=POSITIVE_AMOUNT, help="A cap on each participant's own quota.")
@option("--rounding", default=QuotaDefaults.rounding, type=POSITIVE_AMOUNT, help="h.")
@option(
    "--min-change-rate",
    default=percent(QuotaDefaults.min_change_rate),
    type=RATE,
    help="p: a smaller relative change keeps the previous quota.",
)
@option(
    "--min-change",
    default=QuotaDefaults.min_change,
    type=AMOUNT,
    help="d: so does a smaller absolute change.",
)
@_formats
def quota(
    files: tuple[str, ...],
    previous: str | None,
    members: str | None,
    as_json: bool,
    as_csv: bool,
    tables: TableOptions,
    **terms: Any,
) -> None:
    """Contribution quotas to CC&G's default fund.

    A FILE is a table with participant, date, house margin and client margin, or the monitor's
    day-end records as JSON. - is standard input.
    """
    from calc.funds.default_fund import Quota, default_fund_quotas
    from streams.reports.fund_tables import print_quotas

    require_at_most_one({"--json": as_json, "--csv": as_csv})
    if terms["max_quota"] and terms["max_quota"] < terms["min_quota"]:
        raise click.UsageError("--max-quota is below --min-quota")
    inputs = _read(files, previous, members, tables, "quota")
    with _naming(files):
        results = default_fund_quotas(inputs.days, inputs.previous, inputs.general_members, **terms)
    start, end = results[0].window_start, results[0].window_end
    first, last = min(day.date for day in inputs.days), max(day.date for day in inputs.days)
    if max(first - start, end - last).days > _LONGEST_BREAK_DAYS:
        warn(f"a short history: the window is {start} to {end}, the figures {first} to {last}")
    _warn_of_gaps(inputs, results, results[0].days_averaged)
    if as_json:
        print_json(results)
    elif as_csv:
        print_csv(Quota, results)
    else:
        maximum = f"maximum {terms['max_quota']:,f}, " if terms["max_quota"] else ""
        print_quotas(
            f"α {terms['fund']:,f}, minimum {terms['min_quota']:,f}, {maximum}"
            f"h {terms['rounding']:,f}, p {percent(terms['min_change_rate'])}, "
            f"d {terms['min_change']:,f}",
            results,
        )


def _read(
    files: Sequence[str],
    previous: str | None,
    members: str | None,
    tables: TableOptions,
    result: "Result",
) -> _Inputs:
    """--members and --previous each stand in for their column in the daily tables."""
    from schemas.funds.daily_figures import DailyFigures
    from schemas.funds.standing import read_general_members, read_previous

    require_stdin_once([*files, previous, members])
    figures = DailyFigures(tables, needs_premiums=result == "contribution")
    for name in files:
        with opened(name) as (label, stream):
            figures.read(stream, label)
    amounts, generals = figures.standing.previous.values, figures.standing.general_members.values
    if previous:
        with opened(previous) as (label, stream):
            last_period = read_previous(stream, label, tables, result)
        if amounts:
            figures.warnings.append(f"{label} is used in place of the column of previous amounts")
        amounts = last_period.previous.values
        generals = generals or last_period.general_members.values
    if members:
        with opened(members) as (label, stream):
            generals = read_general_members(stream, label, tables)
    return _Inputs(figures.days, amounts, generals, figures.warnings)


@contextmanager
def _naming(files: Sequence[str]) -> Iterator[None]:
    """For faults of the figures as a whole, which belong to no one row."""
    try:
        yield
    except Refused as refusal:
        if refusal.field:
            raise
        names = ", ".join("stdin" if name == "-" else name for name in files[:3])
        raise Refused(names + ", ..." * (len(files) > 3), refusal.cause) from None


def _warn_of_gaps(inputs: _Inputs, results: Sequence["Contribution | Quota"], days: int) -> None:
    """Any gap may be one participant under two spellings, such as 0901 and 901."""
    for warning in inputs.warnings:
        warn(warning)
    if idle := [each.participant for each in results if not each.days_reported]:
        warn(f"no figures in the period, so margins of 0, for {', '.join(idle)}")
    if partial := [each.participant for each in results if 0 < each.days_reported < days]:
        warn(f"no figures on some of the {days} days, so 0 on those, for {', '.join(partial)}")
    if inputs.previous and (new := [each.participant for each in results if each.previous is None]):
        warn(f"no previous amount for {', '.join(new)}")
