from datetime import date, timedelta

import pytest

from calc.funds.business_days import business_days


def test_a_years_weekdays_off():
    year = [date(2025, 1, 1) + timedelta(days) for days in range(365)]
    open_days = business_days(year[0], year[-1])

    off = " ".join(f"{day:%m-%d}" for day in year if day.weekday() < 5 and day not in open_days)

    assert off == "01-01 01-06 04-18 04-21 05-01 05-02 06-19 08-15 11-11 12-24 12-25 12-26 12-31"


# The last four are the earliest, the latest, and the two exceptions of the moon's table.
@pytest.mark.parametrize(
    "sunday", ["2024-03-31", "2027-03-28", "2285-03-22", "2038-04-25", "2049-04-18", "2076-04-19"]
)
def test_easter_closes_friday_to_monday(sunday):
    thursday, tuesday = (date.fromisoformat(sunday) + timedelta(days) for days in (-3, 2))

    assert business_days(thursday, tuesday) == [thursday, tuesday]
