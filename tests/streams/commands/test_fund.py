import csv
import datetime
import json

import msgspec
import pytest

from limitwatch import DayEnd, default_fund_quotas, guarantee_contributions
from schemas.decoding import MAX_MESSAGE_BYTES
from schemas.outputs import Caution, Exercise, Notification
from tests.support import tiny
from tests.support.funds import both_funds, column, file, fund, lines
from tests.support.process import ROOT, limitwatch

TABLE = """participant,date,house_margin,client_margin,premium_purchases,premium_sales
0901,2027-03-15,600000,400000,20000,50000
0901,2027-03-16,1000000,1000000,0,0
=Łódź,2027-03-16,1000000,0,0,0
"""
# Guarantee: (200,000 + 300,000) / 2 and 150,000 / 2. Quota: 3 to 1.
RESULTS = {"guarantee": [250_000, 75_000], "quota": [26_250_000, 8_750_000]}
FIELDS = {"guarantee": "contribution", "quota": "quota"}
RECORDS = [
    {"type": "day_end"} | row | {name: float(row[name]) for name in list(row)[2:]}
    for row in csv.DictReader(TABLE.splitlines())
]


pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


@both_funds
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
@pytest.mark.parametrize(
    "text",
    [
        pytest.param(TABLE, id="table"),
        pytest.param(json.dumps(RECORDS, indent=1, ensure_ascii=False), id="array"),
        pytest.param(
            lines([{"type": "decision"}, *RECORDS, RECORDS[0] | {"event_id": "0-1-2"}]), id="lines"
        ),
        pytest.param(
            "Uczestnik;Data;WDZ (PLN);K;S\n0901;15.03.2027;1 000 000,00;20 000;50 000\n"
            "0901;16.03.2027;2 000 000;;\n=Łódź;16.03.2027;1 000 000;0;0\n",
            id="polish",
        ),
        pytest.param(
            "Member,Day,Account,Initial margin (EUR),Purchases,Sales\n"
            "0901,2027-03-15,house,600000,20000,30000\n0901,2027-03-15,Client,400000,0,20000\n"
            "0901,2027-03-16,client,2000000,0,0\n=Łódź,2027-03-16,house,1000000,0,0\n",
            id="by account",
        ),
    ],
)
def test_every_form_of_the_figures_gives_the_same(kind, text, encoding):
    assert column(FIELDS[kind], kind, file(text, encoding=encoding)) == RESULTS[kind]


@both_funds
def test_cash_margin_is_never_counted_and_never_warned_of(kind):
    header, *rows = TABLE.splitlines()
    table = "\n".join([f"{header},cash_margin", *(f"{row},9000000" for row in rows)])
    records = lines(each | {"cash_margin": 9e6} for each in RECORDS)
    files = file(table, "cash.csv"), file(records, "cash.jsonl"), file(lines(RECORDS), "old.jsonl")
    plain = fund(kind, file(TABLE)).output

    assert [fund(kind, each).output for each in files] == [plain] * 3
    assert column(FIELDS[kind], kind, *files) == RESULTS[kind]


def test_a_member_with_only_cash_margin_owes_the_minimum():
    records = [
        DayEnd(name, datetime.date(2027, 3, day), margin, 0, 0, 0, cash_margin=9e6)
        for name, margin in (("FUTURES", 1e6), ("SHARES", 0))
        for day in (15, 16)
    ]

    assert [each.contribution for each in guarantee_contributions(records)] == [150_000, 70_000]
    assert [each.quota for each in default_fund_quotas(records)] == [35_000_000, 50_000]


@both_funds
def test_warnings_and_notifications_of_any_length_are_skipped(kind):
    others = [
        Caution("date", "an older set"),
        Caution("date", "x" * 2 * MAX_MESSAGE_BYTES),
        Notification("0901", "delivery_due", delivery=Exercise("O", 1, "X", 100, -5_000)),
        Notification("0901", "booked_in_breach", breaches=()),
        Notification("0999", "execution_not_booked"),
    ]
    text = msgspec.json.Encoder().encode_lines(others).decode() + lines(RECORDS)

    assert column(FIELDS[kind], kind, file(text)) == RESULTS[kind]


@both_funds
def test_files_may_overlap(kind):
    files = file(TABLE), file(lines(RECORDS[:1]), "ends.jsonl")

    assert column(FIELDS[kind], kind, *files) == RESULTS[kind]


@both_funds
def test_the_tables_show_each_result_and_the_csv_holds_no_formula(kind):
    assert all(f"{each:,.2f}" in fund(kind, file(TABLE)).stdout for each in RESULTS[kind])
    assert "\n'=Łódź," in fund(kind, file(TABLE), "--csv").stdout


@both_funds
@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_output_is_the_next_periods_previous(kind, form):
    older = file("member,amount\n0901,1\n", "older.csv")
    last = file(fund(kind, file(TABLE), "--previous", older, form).stdout, "last")
    arguments = kind, file(TABLE.replace("600000", "600100")), "--previous", last

    assert column("previous", *arguments) == RESULTS[kind]
    assert column(FIELDS[kind], *arguments) == RESULTS[kind]


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_a_general_members_previous_quota_is_its_own(form):
    members = file("participant,GCM\n0901,\n=Łódź,0901\n", "members.csv")
    last = file(fund("quota", file(TABLE), "--members", members, form).stdout, "last")

    assert column("previous", "quota", "days.csv", "--previous", last) == RESULTS["quota"]
    assert column("total", "quota", "days.csv", "--previous", last) == [35_000_000, 0]


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_other_funds_output_is_no_previous(form):
    last = file(fund("guarantee", file(TABLE), form).stdout, "last")

    result = fund("quota", "days.csv", "--previous", last)

    assert result.exit_code == 1
    assert "quota" in result.stderr


def test_the_previous_contribution_may_be_a_column():
    table = "i,t,WDZ,K,S,M\nA,2027-03-15,1000000,0,0,140000\nA,2027-03-16,1000000,0,0,\n"

    assert column("contribution", "guarantee", file(table)) == [140_000]
    assert column("contribution", "guarantee", file(table), "--threshold", "7,1%") == [150_000]


def test_a_no_break_space_does_not_make_a_second_participant():
    table = TABLE.replace("0901", "Dom\N{NO-BREAK SPACE}A", 1).replace("0901", "Dom A")

    assert column("participant", "guarantee", file(table)) == ["=Łódź", "Dom A"]


def test_what_is_taken_as_zero_is_told():
    warnings = fund("quota", file(TABLE.replace("600000", ""))).stderr

    assert "days.csv, row 2, column house_margin: is empty; taken as 0" in warnings
    assert "some of the 2 days, so 0 on those, for =Łódź" in warnings


def test_options_reach_the_formulas():
    guarantee = ["--margin-share", "10%", "--net-premiums", "--min-contribution", "60 000"]
    quota = ["--fund", "1000000", "--date", "16.03.2027", "--max-quota", "900400"]

    assert column("contribution", "guarantee", file(TABLE), *guarantee) == [150_000, 60_000]
    assert column("quota", "quota", file(TABLE), *quota) == [900_000]


def test_a_lost_leading_zero_and_a_short_history_are_told():
    previous = file("member,M\n901,250000\n", "previous.csv")

    warnings = fund("guarantee", file(TABLE), "--previous", previous).stderr

    assert "2 of the 5 days" in warnings
    assert "margins of 0, for 901" in warnings
    assert "no previous amount for 0901" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + TABLE.split()[1] + "\n", ", row 5: 0901 is given twice for 2027-03-15"),
        (TABLE.replace("20000", "-20000"), ", row 2, column premium_purchases: expected an amount"),
        (TABLE.replace("600000,400000", ","), ", row 2: has no margin"),
        (TABLE.replace("premium_sales", "slaes"), ", row 1: no column premium_sales, and slaes"),
        ("member,date,WDZ,house,client\nA,2027-03-15,4,1,2\n", ", row 2, column WDZ: is 4, but"),
        ("member,date,account,WDZ\nA,2027-03-15,PA1,4\n", ", row 2, column account: expected"),
        ("member,date,WDZ,M\nA,2027-03-15,4,1\nA,2027-03-16,4,2\n", ", row 3: A's previous"),
        (lines([*RECORDS, RECORDS[0] | {"house_margin": 1}]), ":4: 0901 has other figures"),
        (lines([RECORDS[0] | {"participant": 901}]), ":1: participant: expected a name"),
        (lines([RECORDS[0] | {"client_margin": None}]), ":1: client_margin is missing"),
        (lines([RECORDS[0] | {"client_margin": "NaN"}]), ":1: client_margin: expected an amount"),
        (lines(RECORDS)[:-9], ":3: not valid JSON"),
        (lines([{"type": "decision"}]), ": holds no day_end record"),
        ("[]", ": holds no day_end record"),
        (lines(RECORDS[:1]), ": too short a history"),
    ],
)
def test_bad_figures_are_one_line_with_file_and_row(text, message):
    result = fund("guarantee", file(text))

    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert f"days.csv{message}" in result.stderr


@pytest.mark.parametrize(
    "options",
    ["--fund 35,000", "--rounding 0", "--max-quota 1", "--date 03/04/2027", "--csv --json"],
)
def test_bad_usage_exits_2(options):
    assert fund("quota", file(TABLE), *options.split()).exit_code == 2


def test_a_replay_pipes_into_both_funds():
    sessions = lines({"type": "session", "date": f"2027-03-{day}"} for day in (18, 19))
    replayed = limitwatch(
        "replay", ROOT / "examples/first-trades.jsonl", "-", stdin=sessions
    ).stdout

    (contribution,), (quota,) = (
        json.loads(limitwatch("fund", kind, "-", "--json", stdin=replayed).stdout)
        for kind in ("guarantee", "quota")
    )

    margin = 7253.48  # 2 × 2450.5 × 20 × 7.4%
    assert (contribution["preliminary"], contribution["contribution"]) == (1088.02, 70_000)
    assert (quota["house_average"], quota["days_averaged"], quota["quota"]) == (margin, 2, 35e6)


def test_a_live_services_day_ends_pipe_into_both_funds(serve):
    server = serve().ready()
    server.ok("/v1/messages", tiny.market() + tiny.member() + tiny.member("0902"))
    first_day = [tiny.trade("T1", 2), tiny.trade("T1", 1, "0902")]
    second_day = [{"type": "session", "date": "2027-03-18"}, tiny.trade("T2", -1)]
    server.ok("/v1/messages", [*first_day, *second_day, {"type": "session", "date": "2027-03-19"}])
    records = json.dumps(server.ok("/v1/day-ends"))

    contributions, quotas = (
        json.loads(limitwatch("fund", kind, "-", "--json", stdin=records).stdout)
        for kind in ("guarantee", "quota")
    )

    # The margins are 7,400 then 3,700, and 3,700 on both days.
    assert [each["preliminary"] for each in contributions] == [832.5, 555]
    assert {each["participant"]: each["quota"] for each in quotas} == {"0901": 21e6, "0902": 14e6}
