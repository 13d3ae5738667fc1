"""Contribution quotas to CC&G's default fund, one function to a step of its manual."""

import calendar
import datetime
from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Decimal, localcontext

from msgspec import Struct
from msgspec.structs import replace

from calc.arguments import (
    Amount,
    require_amount,
    require_count,
    require_date,
    require_fraction,
    require_positive,
)
from calc.funds.history import FUND_ARITHMETIC, FundHistory, previous_amounts
from calc.funds.membership import GeneralMembers, general_members_on
from calc.rulebook_defaults import QuotaDefaults
from schemas.member_day import MemberDay
from schemas.outputs import DayEnd
from schemas.refusals import Refused


class Quota(Struct, frozen=True, kw_only=True):
    participant: str
    general_member: str | None
    window_start: datetime.date
    window_end: datetime.date
    days_averaged: int
    days_reported: int
    house_average: Decimal
    client_average: Decimal
    average_margin: Decimal
    calculated: Decimal
    previous: Decimal | None
    intermediate: Decimal
    quota: Decimal
    """The participant's own, and so the next period's `previous`."""
    total: Decimal
    """What it deposits: with its non-clearing members' quotas, or 0 if it is one."""


def default_fund_quotas(
    records: Iterable[MemberDay | DayEnd],
    previous: Mapping[str, Amount] | None = None,
    general_members: GeneralMembers | None = None,
    *,
    date: datetime.date | None = None,
    months: int = QuotaDefaults.months,
    window_start: datetime.date | None = None,
    fund: Amount = QuotaDefaults.fund,
    min_quota: Amount = QuotaDefaults.min_quota,
    max_quota: Amount | None = None,
    rounding: Amount = QuotaDefaults.rounding,
    min_change_rate: Amount = QuotaDefaults.min_change_rate,
    min_change: Amount = QuotaDefaults.min_change,
) -> list[Quota]:
    """Sections 3 to 6 for every participant, on `date`: the day after the latest by default.

    `general_members` gives each non-clearing member's general member, or its general members by
    the date from which each holds, with None for none. The one that it has on `date` counts.
    `window_start` stands in for `months`, for a period that is not whole months.
    """
    size, unit = require_positive("fund", fund), require_positive("rounding", rounding)
    minimum = require_amount("min_quota", min_quota)
    maximum = None if max_quota is None else require_amount("max_quota", max_quota)
    if maximum is not None and maximum < minimum:
        raise Refused("max_quota", f"{maximum} is below the minimum, {minimum}")
    least_rate = require_fraction("min_change_rate", min_change_rate)
    least_change = require_amount("min_change", min_change)
    history, due_before = FundHistory(records), previous_amounts(previous)
    start, end, dates = _observed(history.dates, date, months, window_start)
    generals = general_members_on(end + datetime.timedelta(days=1), general_members or {})
    members = sorted({*history.participants(end), *due_before, *generals, *generals.values()})

    def quota_of(member: str) -> Quota:
        house, client = deposited[member]
        # The count of days cancels out. Leaving it out keeps an exact half from becoming 0.4999…
        calculated = calculated_quota(size, house + client, deposited_by_all)
        old = due_before.get(member)
        intermediate = intermediate_quota(calculated, old, least_rate, least_change)
        return Quota(
            participant=member,
            general_member=generals.get(member),
            window_start=start,
            window_end=end,
            days_averaged=len(dates),
            days_reported=history.days_reported(member, dates),
            house_average=house / len(dates),
            client_average=client / len(dates),
            average_margin=(house + client) / len(dates),
            calculated=calculated,
            previous=old,
            intermediate=intermediate,
            quota=quota_due(intermediate, minimum, maximum, unit),
            total=Decimal(0),
        )

    with localcontext(FUND_ARITHMETIC):
        deposited = {member: deposited_margins(history.of(member, dates)) for member in members}
        deposited_by_all = sum((house + client for house, client in deposited.values()), Decimal(0))
        if not deposited_by_all:
            raise Refused(None, f"every margin from {start} to {end} is 0, so there are no shares")
        quotas = [quota_of(member) for member in members]
        totals = clearing_totals({each.participant: each.quota for each in quotas}, generals)
    return [replace(each, total=totals[each.participant]) for each in quotas]


def observation_window(date: datetime.date, months: int) -> tuple[datetime.date, datetime.date]:
    """Section 3.1, both ends included: 11 March and 2 months give 10 January to 10 March."""
    end = date - datetime.timedelta(days=1)
    year, month = divmod(end.year * 12 + end.month - 1 - months, 12)
    last_day = calendar.monthrange(year, month + 1)[1]
    return datetime.date(year, month + 1, min(end.day, last_day)), end


def deposited_margins(days: list[MemberDay]) -> tuple[Decimal, Decimal]:
    """Section 3: the house and the client account's sums, of which MIx is the daily average."""
    return (
        sum((day.house_margin for day in days), Decimal(0)),
        sum((day.client_margin for day in days), Decimal(0)),
    )


def calculated_quota(fund: Decimal, margin: Decimal, total_margin: Decimal) -> Decimal:
    """Section 4: QCx = α × MIx / MI."""
    return fund * margin / total_margin


def intermediate_quota(
    calculated: Decimal, previous: Decimal | None, min_change_rate: Decimal, min_change: Decimal
) -> Decimal:
    """Section 5, QIx: the quota moves if the change is at least p and at least d."""
    if previous is None:
        return calculated
    change = abs(calculated - previous)
    return calculated if change >= min_change_rate * previous and change >= min_change else previous


def quota_due(
    intermediate: Decimal, minimum: Decimal, maximum: Decimal | None, rounding: Decimal
) -> Decimal:
    """Sections 6.1 and 6.2, QDx: brought within the bounds, then rounded half up to h."""
    bounded = max(intermediate if maximum is None else min(intermediate, maximum), minimum)
    return (bounded / rounding).quantize(Decimal(1), ROUND_HALF_UP) * rounding


def clearing_totals(
    quotas: Mapping[str, Decimal], general_members: Mapping[str, str]
) -> dict[str, Decimal]:
    """Section 6.3: a general member deposits its non-clearing members' quotas with its own."""
    totals = dict.fromkeys(quotas, Decimal(0))
    for participant, quota in quotas.items():
        totals[general_members.get(participant, participant)] += quota
    return totals


def _observed(
    dates: list[datetime.date], date: datetime.date | None, months: int, start: datetime.date | None
) -> tuple[datetime.date, datetime.date, list[datetime.date]]:
    require_count("months", months)
    for name, given in (("date", date), ("window_start", start)):
        if given is not None:
            require_date(name, given)
    try:
        earliest, end = observation_window(date or dates[-1] + datetime.timedelta(days=1), months)
    except (OverflowError, ValueError):
        raise Refused(None, "the observation window falls outside the calendar") from None
    start = start or earliest
    if not (observed := [each for each in dates if start <= each <= end]):
        span = f"the figures run from {dates[0]} to {dates[-1]}"
        raise Refused(None, f"no figures in the window, {start} to {end}; {span}")
    return start, end, observed
