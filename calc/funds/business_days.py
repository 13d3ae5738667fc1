"""The days on which figures are expected. They decide only the warnings, never an amount."""

import datetime
from collections.abc import Container, Iterable
from itertools import groupby

# As (month, day): Poland's public holidays, New Year's Eve, and the bridge day of 2 May.
_FIXED_HOLIDAYS = frozenset(
    {(1, 1), (1, 6), (5, 1), (5, 2), (5, 3), (8, 15), (11, 1), (11, 11)}
    | {(12, 24), (12, 25), (12, 26), (12, 31)}
)
# Good Friday, Easter Monday and Corpus Christi.
_DAYS_AFTER_EASTER = (-2, 1, 60)


def business_days(start: datetime.date, end: datetime.date) -> list[datetime.date]:
    """Both ends included."""
    days = map(datetime.date.fromordinal, range(start.toordinal(), end.toordinal() + 1))
    return [day for day in days if day.weekday() < 5 and not _is_holiday(day)]


def gaps(
    expected: Iterable[datetime.date], reported: Container[datetime.date]
) -> list[list[datetime.date]]:
    """Each unbroken run of expected days that were not reported."""
    runs = groupby(expected, lambda day: day in reported)
    return [list(days) for is_reported, days in runs if not is_reported]


def _is_holiday(day: datetime.date) -> bool:
    if (day.month, day.day) in _FIXED_HOLIDAYS:
        return True
    return (day - _easter(day.year)).days in _DAYS_AFTER_EASTER


def _easter(year: int) -> datetime.date:
    """The first Sunday after the Gregorian calendar's paschal full moon."""
    century, lunar_year = year // 100, year % 19
    moon = (19 * lunar_year + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    if moon == 29 or (moon == 28 and lunar_year > 10):
        moon -= 1
    full_moon = datetime.date(year, 3, 21) + datetime.timedelta(days=moon)
    return full_moon + datetime.timedelta(days=7 - full_moon.isoweekday() % 7)
