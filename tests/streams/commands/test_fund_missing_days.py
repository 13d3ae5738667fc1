import datetime
import json

import pytest

from tests.support.funds import both_funds, file, fund

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def weekdays(first, last, without=()):
    start, end = (datetime.date.fromisoformat(each).toordinal() for each in (first, last))
    days = map(datetime.date.fromordinal, range(start, end + 1))
    return [str(day) for day in days if day.weekday() < 5 and str(day) not in without]


def table(**dates_by_member):
    rows = (f"{name},{day},1000000,0,0\n" for name, days in dates_by_member.items() for day in days)
    return file("participant,date,margin,K,S\n" + "".join(rows))


def warnings(*arguments):
    result = fund(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    assert json.loads(result.stdout)
    return [line.removeprefix("Warning: ") for line in result.stderr.splitlines()]


def test_january_among_the_last_five_days_of_march_is_told():
    days = table(A=["2027-01-14", "2027-01-15", *weekdays("2027-03-16", "2027-03-18")])

    assert warnings("guarantee", days) == [
        "a gap: no figures for 2027-01-18 to 2027-03-15 (41 business days), "
        "between those of 2027-01-15 and 2027-03-16"
    ]


@both_funds
def test_one_missing_day_is_told(kind):
    days = table(A=weekdays("2027-02-01", "2027-03-19", without=["2027-03-17"]))

    assert warnings(kind, days) == [
        "a gap: no figures for 2027-03-17 (1 business day), "
        "between those of 2027-03-16 and 2027-03-18"
    ]


@pytest.mark.parametrize(("kind", "date"), [("guarantee", "2027-03-19"), ("quota", "2027-03-20")])
def test_gaps_outside_the_period_are_not_told(kind, date):
    days = table(A=["2027-01-04", *weekdays("2027-02-19", "2027-03-19"), "2027-06-01"])

    assert warnings(kind, days, "--date", date) == []


@pytest.mark.parametrize(
    ("earlier", "first", "last", "opening", "missing"),
    [
        ([], "2027-02-01", "2027-03-05", "a short history", "2027-03-08 to 2027-03-19 (10 b"),
        ([], "2027-02-24", "2027-03-19", "a short history", "2027-02-19 to 2027-02-23 (3 b"),
        (["2027-01-04"], "2027-03-15", "2027-03-19", "a gap", "2027-02-19 to 2027-03-12 (16 b"),
    ],
)
def test_figures_that_do_not_fill_the_window_are_told(earlier, first, last, opening, missing):
    days = table(A=earlier + weekdays(first, last))

    (warning,) = warnings("quota", days, "--date", "2027-03-20")

    assert warning.startswith(opening)
    assert f"no figures for {missing}" in warning


def test_an_update_day_after_the_figures_is_refused():
    result = fund(
        "guarantee", table(A=weekdays("2027-03-01", "2027-03-05")), "--date", "2027-03-19"
    )

    assert result.exit_code == 1
    assert "update day, 2027-03-19; the figures run from 2027-03-01 to 2027-03-05" in result.stderr


@both_funds
def test_the_days_that_one_member_lacks_are_named(kind):
    days = weekdays("2027-02-19", "2027-03-19")

    (warning,) = warnings(kind, table(A=days, B=[*days[:-5], "2027-03-16", "2027-03-17"]))

    assert warning.endswith("so 0 on those, for B (2027-03-15, 2027-03-18 to 2027-03-19)")


@both_funds
@pytest.mark.parametrize(
    ("last", "closed"),
    [
        ("2025-12-29", ["2025-12-24", "2025-12-25", "2025-12-26"]),
        ("2027-01-07", ["2026-12-24", "2026-12-25", "2026-12-31", "2027-01-01", "2027-01-06"]),
        ("2027-03-30", ["2027-03-26", "2027-03-29"]),
        ("2028-05-04", ["2028-04-14", "2028-04-17", "2028-05-01", "2028-05-02", "2028-05-03"]),
    ],
)
def test_weekends_and_holidays_are_no_gap(kind, last, closed):
    assert warnings(kind, table(A=weekdays("2025-11-01", last, without=closed))) == []


def test_a_window_may_open_and_close_on_days_off():
    days = table(A=weekdays("2026-12-28", "2027-03-25"))

    assert warnings("quota", days, "--window-start", "2026-12-24", "--date", "2027-03-30") == []


def test_of_many_gaps_the_longest_are_named_and_the_rest_counted():
    every_other_day = weekdays("2027-02-01", "2027-02-26")[::2]

    told = warnings(
        "quota", table(A=[*every_other_day, "2027-03-19"]), "--window-start", "2027-02-01"
    )

    assert len(told) == 6
    assert "2027-02-26 to 2027-03-18 (15 business days)" in told[4]
    assert told[5] == "no figures for another 5 business days of 2027-02-01 to 2027-03-19"
