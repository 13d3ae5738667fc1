"""Contributions to KDPW's futures guarantee funds (2007), one function to a step. Nothing is
rounded.
"""

import datetime
from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext

from msgspec import Struct

from calc.arguments import Amount, require_amount, require_count, require_date, require_fraction
from calc.funds.history import FUND_ARITHMETIC, FundHistory, previous_amounts
from calc.rulebook_defaults import GuaranteeDefaults
from schemas.member_day import MemberDay
from schemas.outputs import DayEnd
from schemas.refusals import Refused


class Obligation(Struct, frozen=True, kw_only=True):
    date: datetime.date
    margin: Decimal
    premium_purchases: Decimal
    premium_sales: Decimal
    premium_balance: Decimal
    obligation: Decimal


class Contribution(Struct, frozen=True, kw_only=True):
    participant: str
    date: datetime.date
    days_reported: int
    highest: Decimal
    second_highest: Decimal
    preliminary: Decimal
    calculated: Decimal
    previous: Decimal | None
    contribution: Decimal
    days: tuple[Obligation, ...]


def guarantee_contributions(
    records: Iterable[MemberDay | DayEnd],
    previous: Mapping[str, Amount] | None = None,
    *,
    date: datetime.date | None = None,
    days: int = GuaranteeDefaults.days,
    margin_share: Amount = GuaranteeDefaults.margin_share,
    min_contribution: Amount = GuaranteeDefaults.min_contribution,
    threshold: Amount = GuaranteeDefaults.threshold,
    net_premiums: bool = False,
) -> list[Contribution]:
    """Steps 1 to 6 for every member, on the update day `date`: the latest there is by default."""
    share = require_fraction("margin_share", margin_share)
    minimum = require_amount("min_contribution", min_contribution)
    tolerance = require_fraction("threshold", threshold)
    history, paid = FundHistory(records), previous_amounts(previous)
    dates = updating_period(history.dates, date, days)

    def contribution_of(member: str) -> Contribution:
        daily = tuple(_obligation(day, share, net_premiums) for day in history.of(member, dates))
        highest, second_highest = two_highest(day.obligation for day in daily)
        preliminary = preliminary_contribution(highest, second_highest)
        calculated = calculated_contribution(preliminary, minimum)
        return Contribution(
            participant=member,
            date=dates[-1],
            days_reported=history.days_reported(member, dates),
            highest=highest,
            second_highest=second_highest,
            preliminary=preliminary,
            calculated=calculated,
            previous=paid.get(member),
            contribution=updated_contribution(calculated, paid.get(member), tolerance),
            days=daily,
        )

    with localcontext(FUND_ARITHMETIC):
        return list(map(contribution_of, sorted(history.participants(dates[-1]) | paid.keys())))


def updating_period(
    dates: list[datetime.date], update_day: datetime.date | None, days: int
) -> list[datetime.date]:
    """Days d − 4 to d, counted over the days that have figures."""
    require_count("days", days, least=2)
    if update_day is not None:
        require_date("date", update_day)
        if update_day not in dates:
            span = f"the figures run from {dates[0]} to {dates[-1]}"
            raise Refused(None, f"no figures for the update day, {update_day}; {span}")
        dates = dates[: dates.index(update_day) + 1]
    if len(dates) < 2:
        raise Refused(None, f"too short a history: step 3 needs 2 days, got only {dates[0]}")
    return dates[-days:]


def premium_balance(purchases: Decimal, sales: Decimal, is_net: bool = False) -> Decimal:
    """Step 1, SO: Max(K; S; 0) as printed, or Max(K − S; 0) as described."""
    return max(purchases - sales, Decimal(0)) if is_net else max(purchases, sales, Decimal(0))


def corrected_obligation(margin: Decimal, balance: Decimal, margin_share: Decimal) -> Decimal:
    """Step 2: W = g × WDZ + SO."""
    return margin_share * margin + balance


def two_highest(obligations: Iterable[Decimal]) -> tuple[Decimal, Decimal]:
    """Step 3: those of two different days, even when equal."""
    highest, second, *_ = sorted(obligations, reverse=True)
    return highest, second


def preliminary_contribution(highest: Decimal, second_highest: Decimal) -> Decimal:
    """Step 4."""
    return (highest + second_highest) / 2


def calculated_contribution(preliminary: Decimal, minimum: Decimal) -> Decimal:
    """Step 5."""
    return max(preliminary, minimum)


def updated_contribution(
    calculated: Decimal, previous: Decimal | None, threshold: Decimal
) -> Decimal:
    """Step 6: a change of exactly the threshold keeps the previous contribution."""
    if previous is not None and abs(calculated - previous) <= previous * threshold:
        return previous
    return calculated


def _obligation(day: MemberDay, margin_share: Decimal, is_net: bool) -> Obligation:
    margin = day.house_margin + day.client_margin
    balance = premium_balance(day.premium_purchases, day.premium_sales, is_net)
    return Obligation(
        date=day.date,
        margin=margin,
        premium_purchases=day.premium_purchases,
        premium_sales=day.premium_sales,
        premium_balance=balance,
        obligation=corrected_obligation(margin, balance, margin_share),
    )
