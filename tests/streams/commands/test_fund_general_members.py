import pytest

from tests.support.funds import column, file, fund

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

# What G1, G2 and N deposit. Their own quotas are 15, 15 and 5 million.
UNDER_G1, UNDER_G2, ALONE = [20e6, 15e6, 0], [15e6, 20e6, 0], [15e6, 15e6, 5e6]
HEADER = "participant,date,house_margin,client_margin,general_member\n"
DATES = ("2027-01-28", "2027-01-29", "2027-03-31", "2027-04-01", "2027-04-02")


def days(generals_of_n):
    """N's general member on each of DATES, with commas between."""
    rows = (
        f"G1,{date},3000000,0,\nG2,{date},3000000,0,\nN,{date},1000000,0,{general}\n"
        for date, general in zip(DATES, generals_of_n.split(","), strict=False)
    )
    return HEADER + "".join(rows)


def totals(*arguments, date="2027-04-01"):
    return column("total", "quota", *arguments, "--date", date)


@pytest.mark.parametrize(
    ("generals", "expected"),
    [
        pytest.param("G1,G1,", ALONE, id="left"),
        pytest.param("G1,G1,-", ALONE, id="left, with a dash"),
        pytest.param("G1,G1,G2", UNDER_G2, id="moved"),
        pytest.param(",,G1", UNDER_G1, id="joined"),
        pytest.param("G1,,G1", UNDER_G1, id="came back"),
        pytest.param("G9,G9,G2", UNDER_G2, id="its old general member is gone"),
        pytest.param("G1,G1,G1,G2", UNDER_G2, id="moves on the day"),
        pytest.param("G1,G1,G1,G1,G2", UNDER_G1, id="moves later"),
        pytest.param("G1,G1,G1,G1,", UNDER_G1, id="leaves later"),
        pytest.param(",,,,G9", ALONE, id="joins later"),
    ],
)
def test_the_latest_row_up_to_the_calculation_date_decides(generals, expected):
    newest_first = HEADER + "".join(days(generals).splitlines(keepends=True)[:0:-1])

    assert totals(file(days(generals))) == expected
    assert totals(file(newest_first)) == expected


def test_a_member_that_starts_after_the_calculation_date_owes_nothing():
    assert totals(file(days("G1,G1,G1") + "LATE,2027-04-02,1,0,G1\n")) == UNDER_G1


def test_a_general_member_may_become_a_non_clearing_member_once_it_has_none():
    g1_under_g2 = "G1,2027-04-01,0,0,G2\n"

    assert totals(file(days("G1,G1,G2") + g1_under_g2)) == [0, 35e6, 0]
    refusal = fund("quota", file(days("G1,G1,G1") + g1_under_g2), "--date", "2027-04-01")
    assert refusal.exit_code == 1
    assert "N: on 2027-04-01 its general member, G1, itself clears through G2" in refusal.stderr


def test_a_move_does_not_stop_the_guarantee_fund():
    assert column("contribution", "guarantee", file(days("G1,G1,G2"))) == [450e3, 450e3, 150e3]


def test_figures_without_the_column_leave_the_general_member_as_it_was():
    march = "member,date,margin\nG1,2027-03-31,3\nG2,2027-03-31,3\nN,2027-03-31,1\n"

    assert totals(file(march, "march.csv"), file(days("G1,G1"))) == UNDER_G1


def test_one_of_a_days_rows_may_name_the_general_member_but_two_must_agree():
    table = "member,date,account,margin,GCM\nN,2027-03-31,house,1,G1\nN,2027-03-31,client,1,{}\n"

    assert totals(file(table.format(""))) == [35_050_000, 0]
    refusal = fund("quota", file(table.format("G2"))).stderr
    assert (
        "row 3: N's general member on 2027-03-31 is G2 here, but G1 in days.csv, row 2" in refusal
    )


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_last_periods_general_member_holds_only_until_a_row_says_otherwise(form):
    last = file(fund("quota", file(days("G1,G1")), form).stdout, "last")
    march = "member,date,margin\nG1,2027-03-31,3\nG2,2027-03-31,3\nN,2027-03-31,1\n"
    later = file(HEADER + "N,2027-04-02,1,0,G2\n", "later.csv")

    assert totals(file(days(",,")), "--previous", last) == ALONE
    assert totals(file(march), later, "--previous", last) == UNDER_G1


@pytest.mark.parametrize(
    ("date", "expected"),
    [("2027-01-31", UNDER_G1), ("2027-02-01", UNDER_G2), ("2027-04-01", ALONE)],
)
def test_the_members_file_may_date_its_rows_and_replaces_the_column(date, expected):
    members = file("member,GCM,from\nN,-,2027-03-01\nN,G1,\nN,G2,2027-02-01\n", "members.csv")

    assert totals(file(days("G9,G9,G9")), "--members", members, date=date) == expected


@pytest.mark.parametrize(
    ("members", "status", "message"),
    [
        ("member,GCM\nN,G1\nN,G2\n", 1, "row 3: N is given twice"),
        ("member,GCM,from\nN,G1,2027-02-01\nN,,2027-02-01\n", 1, "row 3: N is given twice"),
        ("member,GCM,from\nN,G1,soon\n", 1, "row 2, column from"),
        ("member,GCM,until\nN,G1,2027-01-31\n", 0, "row 1: columns not used: until"),
    ],
)
def test_what_cannot_be_used_of_a_members_file_is_told(members, status, message):
    result = fund("quota", file(days(",,")), "--members", file(members, "members.csv"))

    assert result.exit_code == status
    assert f"members.csv, {message}" in result.stderr


def test_a_general_member_written_only_once_is_warned_of():
    warning = "row 4: N has the general member G1 on 2027-01-28 only"

    assert warning in fund("quota", file(days("G1,,"))).stderr
    assert "general member" not in fund("quota", file(days("G1,G1,"))).stderr
