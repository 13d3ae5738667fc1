from datetime import date
from decimal import Decimal, localcontext

import pytest

from limitwatch import DayEnd, MemberDay, guarantee_contributions


def march(day):
    return date(2027, 3, day)


def margins(*amounts, member="A"):
    return [MemberDay(member, march(day), amount) for day, amount in enumerate(amounts, 1)]


WEEK = [
    MemberDay("A", march(5), 9_000_000),  # A Friday: day d − 5.
    MemberDay("A", march(8), 600_000, 400_000, 20_000, 50_000),
    MemberDay("A", march(9), 1_200_000, 0, 10_000, 0),
    MemberDay("A", march(10), 800_000, 0, 90_000, 85_000),
    MemberDay("A", march(11), 400_000),
    MemberDay("A", march(12), 0, 1_000_000),
]


def test_the_six_steps_over_the_last_five_days():
    (result,) = guarantee_contributions(WEEK, {"A": 150_000})

    assert [day.premium_balance for day in result.days] == [50_000, 10_000, 90_000, 0, 0]
    assert [day.obligation for day in result.days] == [200_000, 190_000, 210_000, 60_000, 150_000]
    assert (result.highest, result.second_highest) == (210_000, 200_000)
    assert (result.preliminary, result.calculated, result.contribution) == (205_000,) * 3


def test_the_net_form_takes_sales_off_purchases():
    (result,) = guarantee_contributions(WEEK, net_premiums=True)

    assert [day.premium_balance for day in result.days] == [0, 10_000, 5_000, 0, 0]
    assert result.contribution == (190_000 + 150_000) / 2


def test_an_earlier_update_day_takes_its_own_five_days():
    (result,) = guarantee_contributions(WEEK, date=march(11))

    assert result.contribution == (1_350_000 + 210_000) / 2


def test_two_equal_days_are_the_two_highest():
    (result,) = guarantee_contributions(margins(1_000_000, 10, 1_000_000))

    assert result.contribution == 150_000


@pytest.mark.parametrize(
    ("calculated", "expected"),
    [
        ("110000.11", "100000.1"),
        ("110000.12", "110000.12"),
        ("90000.09", "100000.1"),
        ("90000.08", "90000.08"),
    ],
)
def test_a_change_of_exactly_ten_percent_keeps_the_old_contribution(calculated, expected):
    days = margins(float(calculated), float(calculated))

    with localcontext(prec=3):
        (result,) = guarantee_contributions(days, {"A": 100_000.1}, margin_share=1)

    assert result.contribution == Decimal(expected)


def test_missing_days_are_zeros_and_the_minimum_applies():
    days = margins(100, 100) + margins(2_000_000, member="B")

    results = guarantee_contributions(days, {"C": 500_000})

    assert [(each.participant, each.days_reported, each.contribution) for each in results] == [
        ("A", 2, 70_000),
        ("B", 1, 150_000),
        ("C", 0, 70_000),
    ]


def test_day_ends_may_repeat():
    records = [DayEnd("A", march(day), 1e6, 0.2, 0.1, 0.0) for day in (1, 2, 2)]

    assert guarantee_contributions(records)[0].contribution == Decimal("150000.13")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"records": []}, "no daily figures"),
        ({"records": margins(1)}, "too short"),
        ({"records": margins(1, -1)}, "house_margin of A on 2027-03-02"),
        ({"records": margins(1, Decimal("NaN"))}, "house_margin"),
        ({"records": margins(1, 2) + margins(3)}, "two figures for 2027-03-01"),
        ({"records": [{"participant": "A"}]}, "expected a MemberDay"),
        ({"previous": {901: 1}}, "as text"),
        ({"date": march(13)}, "no figures for the update day"),
        ({"threshold": 10}, "threshold"),
        ({"days": 1}, "days"),
    ],
)
def test_bad_input_is_a_value_error(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        guarantee_contributions(**{"records": WEEK} | arguments)
