"""`limitwatch fund`."""

from typing import Any

import click

from calc.rulebook_defaults import GuaranteeDefaults, QuotaDefaults
from schemas.files.columns import TableOptions
from streams.commands.figure_options import AMOUNT, DATE, POSITIVE_AMOUNT, RATE
from streams.commands.files import INPUT_FILE
from streams.commands.fund_inputs import FundSources, fund_sources
from streams.commands.options import option
from streams.commands.results import csv_option, json_option, require_at_most_one, stacked, warn
from streams.commands.table_options import table_options
from streams.reports.formats import percent, print_csv, print_json

_formats = stacked(json_option, csv_option, table_options)


@click.group()
def fund() -> None:
    """Calculate members' contributions to a fund from their daily margins."""


@fund.command()
@fund_sources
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
    sources: FundSources,
    as_json: bool,
    as_csv: bool,
    tables: TableOptions,
    **terms: Any,
) -> None:
    """Contributions to KDPW's futures guarantee funds.

    A FILE is a table with participant, date, margin, purchases and sales, or the monitor's
    day-end records as JSON. - is standard input. --url reads a service's records instead.
    """
    from calc.funds.guarantee_fund import Contribution, guarantee_contributions
    from streams.reports.fund_tables import print_contributions
    from streams.reports.fund_warnings import contribution_warnings

    require_at_most_one({"--json": as_json, "--csv": as_csv})
    inputs = sources.read("contribution", tables)
    with sources.named_in_faults():
        results = guarantee_contributions(inputs.days, inputs.previous, **terms)
    for warning in (*inputs.warnings, *contribution_warnings(inputs.days, results, terms["days"])):
        warn(warning)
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
@fund_sources
@option(
    "--members",
    type=INPUT_FILE,
    help="A table of non-clearing members, their general members and, optionally, from when.",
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
    sources: FundSources,
    members: str | None,
    as_json: bool,
    as_csv: bool,
    tables: TableOptions,
    **terms: Any,
) -> None:
    """Contribution quotas to CC&G's default fund.

    A FILE is a table with participant, date, house margin and client margin, or the monitor's
    day-end records as JSON. - is standard input. --url reads a service's records instead.
    """
    from calc.funds.default_fund import Quota, default_fund_quotas
    from streams.reports.fund_tables import print_quotas
    from streams.reports.fund_warnings import quota_warnings

    require_at_most_one({"--json": as_json, "--csv": as_csv})
    if terms["max_quota"] and terms["max_quota"] < terms["min_quota"]:
        raise click.UsageError("--max-quota is below --min-quota")
    inputs = sources.read("quota", tables, members)
    with sources.named_in_faults():
        results = default_fund_quotas(inputs.days, inputs.previous, inputs.general_members, **terms)
    for warning in (*inputs.warnings, *quota_warnings(inputs.days, results)):
        warn(warning)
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
