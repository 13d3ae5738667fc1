from datetime import date
from decimal import Decimal

import pytest

from calc.funds.default_fund import intermediate_quota, observation_window
from limitwatch import MemberDay, default_fund_quotas


def one_day(**margins):
    return [MemberDay(name, date(2027, 3, 10), margin) for name, margin in margins.items()]


def column(quotas, name):
    return [getattr(each, name) for each in quotas]


@pytest.mark.parametrize(
    ("day", "months", "start", "end"),
    [
        ("2015-03-11", 2, "2015-01-10", "2015-03-10"),
        ("2027-04-01", 1, "2027-02-28", "2027-03-31"),
        ("2028-03-31", 1, "2028-02-29", "2028-03-30"),
        ("2027-01-01", 12, "2025-12-31", "2026-12-31"),
    ],
)
def test_the_window_ends_the_day_before(day, months, start, end):
    assert tuple(map(str, observation_window(date.fromisoformat(day), months))) == (start, end)


def test_averages_include_both_ends_and_count_a_missing_row_as_zero():
    records = [
        MemberDay("A", date(2015, 1, 9), 9_999),
        MemberDay("A", date(2015, 1, 10), 100, 50),
        MemberDay("A", date(2015, 3, 10), 300, 150),
        MemberDay("B", date(2015, 3, 10), 0, 800),
        MemberDay("C", date(2015, 3, 11), 9_999),
    ]

    quotas = default_fund_quotas(records, date=date(2015, 3, 11), months=2)

    assert column(quotas, "house_average") == [200, 0]
    assert column(quotas, "client_average") == [100, 400]
    assert column(quotas, "quota") == [15_000_000, 20_000_000]


def test_the_window_ends_on_the_latest_day_and_may_start_on_any():
    records = [MemberDay("A", date(2027, 3, day), day) for day in (1, 9, 11)]

    (only,) = default_fund_quotas(records, window_start=date(2027, 3, 9))

    assert (only.window_end, only.average_margin) == (date(2027, 3, 11), 10)


@pytest.mark.parametrize(
    ("calculated", "previous", "moves"),
    [
        (1_025_000, 1_000_000, True),  # Exactly d.
        (975_000, 1_000_000, True),
        (1_024_999, 1_000_000, False),
        (10_050_000, 10_000_000, True),  # Exactly p.
        (10_049_999, 10_000_000, False),
        (25_000, 0, True),
        (1, None, True),
    ],
)
def test_the_quota_moves_when_both_thresholds_are_reached(calculated, previous, moves):
    result = intermediate_quota(calculated, previous, Decimal("0.005"), 25_000)

    assert result == (calculated if moves else previous)


def test_an_exact_half_rounds_up_though_the_averages_do_not_end():
    records = one_day(A=100_500, B=899_500) + [
        MemberDay("A", date(2027, 3, d)) for d in range(4, 10)
    ]

    assert column(default_fund_quotas(records, fund=1_000_000), "quota") == [101_000, 900_000]


def test_rounding_follows_the_minimum_and_the_maximum():
    quotas = default_fund_quotas(one_day(A=1, B=9_999), min_quota=50_500, max_quota=9_000_400)

    assert column(quotas, "quota") == [51_000, 9_000_000]


def test_a_general_member_adds_rounded_quotas_and_compares_only_its_own():
    records = one_day(G=788_200, N1=100_400, N2=100_400, N3=11_000)
    generals = {"G": "G", "N1": "G", "N2": "G", "N3": "G"}

    quotas = default_fund_quotas(records, {"G": 780_000}, generals, fund=1_000_000)

    assert column(quotas, "quota") == [780_000, 100_000, 100_000, 50_000]
    assert column(quotas, "total") == [1_030_000, 0, 0, 0]


@pytest.mark.parametrize(
    ("by_day", "totals"),
    [
        pytest.param({1: None, 9: "G1"}, [600_000, 300_000, 0], id="joined"),
        pytest.param({1: "G1", 9: None}, [500_000, 300_000, 100_000], id="left"),
        pytest.param({9: "G2", 1: "G1"}, [500_000, 400_000, 0], id="moved"),
        pytest.param({1: "G1", 11: "G2"}, [500_000, 400_000, 0], id="moves on the day"),
        pytest.param({1: "G1", 12: "G2"}, [600_000, 300_000, 0], id="moves later"),
        pytest.param({12: "G3"}, [500_000, 300_000, 100_000], id="joins later"),
        pytest.param({1: "G3", 9: "N"}, [500_000, 300_000, 100_000], id="names itself"),
    ],
)
def test_a_member_counts_under_its_general_member_of_the_calculation_date(by_day, totals):
    records = one_day(G1=5, G2=3, N=1)
    generals = {"G1": None, "N": {date(2027, 3, day): name for day, name in by_day.items()}}

    assert column(default_fund_quotas(records, None, generals, fund=900_000), "total") == totals


def test_a_general_member_and_its_member_may_change_places():
    before, after = date(2027, 3, 1), date(2027, 3, 9)
    generals = {"A": {before: None, after: "B"}, "B": {before: "A", after: None}}

    assert column(default_fund_quotas(one_day(A=1, B=1), None, generals), "total") == [0, 35e6]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"records": one_day(A=0)}, "every margin"),
        ({"date": date(2027, 3, 10)}, "no figures in the window"),
        ({"general_members": {"A": "B", "B": "C"}}, "itself clears through C"),
        ({"general_members": {"A": "B", "B": {date(2027, 3, 11): "C"}}}, "on 2027-03-11 its"),
        ({"general_members": {"A": {"2027-03-01": "B"}}}, "general member of A: expected a date"),
        ({"general_members": {"A": {date(2027, 3, 1): 901}}}, "general member of A: expected a p"),
        ({"max_quota": 1}, "below the minimum"),
        ({"rounding": 0}, "rounding"),
        ({"months": 0.5}, "months"),
        ({"months": 10**6}, "outside the calendar"),
        ({"previous": {"A": -1}}, "previous of A"),
    ],
)
def test_bad_input_is_a_value_error(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        default_fund_quotas(**{"records": one_day(A=1)} | arguments)
