"""What is missing from the figures that a fund was calculated from."""

import datetime
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence

from calc.funds.business_days import business_days, gaps
from calc.funds.default_fund import Quota
from calc.funds.guarantee_fund import Contribution
from schemas.member_day import MemberDay

_GAPS_NAMED = 5

_Dates = Sequence[datetime.date]


def contribution_warnings(
    days: Sequence[MemberDay], results: Sequence[Contribution], days_wanted: int
) -> Iterator[str]:
    period = results[0].days
    if len(period) < days_wanted:
        yield f"a short history, with {len(period)} of the {days_wanted} days wanted"
    yield from _warnings(days, results, period[0].date, period[-1].date)


def quota_warnings(days: Sequence[MemberDay], results: Sequence[Quota]) -> Iterator[str]:
    return _warnings(days, results, results[0].window_start, results[0].window_end)


def _warnings(
    days: Sequence[MemberDay],
    results: Sequence[Contribution | Quota],
    start: datetime.date,
    end: datetime.date,
) -> Iterator[str]:
    dates = sorted({day.date for day in days})
    yield from _missing_for_all(dates, start, end)
    yield from _missing_for_some(days, results, [date for date in dates if start <= date <= end])
    new = [each.participant for each in results if each.previous is None]
    if 0 < len(new) < len(results):
        yield f"no previous amount for {', '.join(new)}"


def _missing_for_all(dates: _Dates, start: datetime.date, end: datetime.date) -> Iterator[str]:
    # A weekend or holiday with figures ends a gap too.
    expected = {*business_days(start, end), *(date for date in dates if start <= date <= end)}
    longest_first = sorted(gaps(sorted(expected), set(dates)), key=len, reverse=True)
    for gap in sorted(longest_first[:_GAPS_NAMED]):
        missing = f"no figures for {_span(gap)} ({_business_days(len(gap))})"
        if 0 < (after := bisect_left(dates, gap[0])) < len(dates):
            yield f"a gap: {missing}, between those of {dates[after - 1]} and {dates[after]}"
        else:
            spans = f"the window is {start} to {end}, the figures {_span(dates)}"
            yield f"a short history: {spans}, so {missing}"
    if others := longest_first[_GAPS_NAMED:]:
        yield f"no figures for another {_business_days(sum(map(len, others)))} of {start} to {end}"


def _missing_for_some(
    days: Sequence[MemberDay], results: Sequence[Contribution | Quota], period: _Dates
) -> Iterator[str]:
    """Any of these may be one participant under two spellings, such as 0901 and 901."""
    if idle := [each.participant for each in results if not each.days_reported]:
        yield f"no figures in the period, so margins of 0, for {', '.join(idle)}"
    reported = defaultdict(set)
    for day in days:
        reported[day.participant].add(day.date)
    if partial := [
        f"{each.participant} ({_spans(gaps(period, reported[each.participant]))})"
        for each in results
        if 0 < each.days_reported < len(period)
    ]:
        names = ", ".join(partial)
        yield f"no figures on some of the {len(period)} days, so 0 on those, for {names}"


def _spans(runs: Sequence[_Dates]) -> str:
    return ", ".join(map(_span, runs[:_GAPS_NAMED])) + ", ..." * (len(runs) > _GAPS_NAMED)


def _span(dates: _Dates) -> str:
    return f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else str(dates[0])


def _business_days(count: int) -> str:
    return f"{count:,} business day" + "s" * (count != 1)
