import csv
import json

import pytest

from tests.support import messages as m
from tests.support.process import limitwatch

ODD = "=a/b +&%2F"
BOOK = [
    *m.small_market(),
    m.cash_class(kind="liquidity", specific_risk=0.1, market_risk=0.1),
    m.share(),
    m.future("DUE", expiry=m.TODAY, delivery="physical"),
    *m.member("Q"),
    m.clearing_account(ODD, collateral_account="HOUSE"),
    m.position("FUT", 5),
    m.position("FAR", -2),
    m.position("DUE", 4),
    m.position("FUT", 1, participant="Q"),
    m.trade(30, "SHARE", 100),
]


@pytest.fixture
def server(serve):
    """The next morning: DUE is in delivery, and the shares are not yet settled."""
    server = serve().ready()
    next_day = m.session("2027-03-18")
    assert not [e for e in server.ok("/v1/messages", [*BOOK, next_day]) if e["type"] == "error"]
    return server


@pytest.fixture
def reconcile(server, tmp_path):
    def run(rows, *options):
        with (tmp_path / "statement.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("participant", "account", "series", "quantity"), *rows])
        return limitwatch("reconcile", file.name, "--url", server.url, *options)

    return run


def of_p(**quantities):
    return [("P", "A", series, quantity) for series, quantity in quantities.items()]


def breaks(result):
    return {
        (each["account"], each["series"]): (each["kind"], each["statement"], each["book"])
        for each in json.loads(result.stdout)
    }


def test_each_kind_of_break_is_listed_and_the_mends_leave_only_the_unknown(
    server, reconcile, tmp_path
):
    known = [*of_p(FUT=6, CALL=-1, SHARE=20), ("P", ODD, "DUE", 1), ("P", "GONE", "FUT", 0)]
    rows, mends = [*known, *of_p(NEW=1), ("P", "B", "FUT", 2)], tmp_path / "mends.jsonl"

    result = reconcile(rows, "--json", "--mend", mends)

    assert result.returncode == 1
    assert breaks(result) == {
        ("A", "FUT"): ("different_quantity", 6, 5),
        ("A", "SHARE"): ("different_quantity", 20, 30),
        ("A", "CALL"): ("only_in_statement", -1, 0),
        (ODD, "DUE"): ("only_in_statement", 1, 0),
        ("A", "FAR"): ("only_in_book", 0, -2),
        ("A", "DUE"): ("only_in_book", 0, 4),
        ("A", "NEW"): ("unknown_series", 1, 0),
        ("B", "FUT"): ("unknown_account", 2, 0),
    }
    assert f"'{ODD}" in reconcile(rows, "--csv").stdout
    assert "different quantity P A FUT 6 5 1 2" in " ".join(reconcile(rows).stdout.split())
    assert limitwatch("send", mends, "--url", server.url).returncode == 0
    assert breaks(reconcile(rows, "--json")).keys() == {("A", "NEW"), ("B", "FUT")}
    assert reconcile(known, "--mend", mends).returncode == 0
    assert mends.read_text() == ""


@pytest.mark.parametrize(
    ("as_of", "agreed"),
    [("open", {"FUT": 5, "FAR": -2, "SHARE": 30}), ("now", {"FUT": 8, "CALL": 1})],
)
def test_todays_trades_count_only_in_an_evening_statement(
    server, reconcile, tmp_path, as_of, agreed
):
    today = [m.trade(3), m.trade(2, "FAR"), m.trade(1, "CALL", 80), m.trade(-30, "SHARE", 100)]
    assert {each["status"] for each in server.ok("/v1/messages", today)} == {"accepted"}
    other, mends = of_p(FUT=1, FAR=1, CALL=2, SHARE=7, DUE=3), tmp_path / "mends.jsonl"

    assert reconcile(of_p(DUE=4, **agreed), "--as-of", as_of).returncode == 0
    assert "Give --as-of" in reconcile(other, "--mend", mends).stderr
    assert not mends.exists()
    assert reconcile(other, "--as-of", as_of, "--mend", mends).returncode == 1
    assert limitwatch("send", mends, "--url", server.url).returncode == 0
    assert reconcile(other, "--as-of", as_of).returncode == 0


def test_what_a_statement_does_not_cover_is_named_and_never_closed_unasked(reconcile, tmp_path):
    derivatives, mends = of_p(FUT=5, FAR=-2, DUE=4), tmp_path / "mends.jsonl"

    partial = reconcile(derivatives, "--only", "derivatives")
    whole = reconcile(derivatives, "--all-participants", "--json")

    assert (partial.returncode, "does not name them: Q" in partial.stderr) == (0, True)
    assert breaks(whole).keys() == {("A", "SHARE"), ("A", "FUT")}
    assert "give --only derivatives" in whole.stderr
    for rows, *options in (
        ([], "--all-participants"),
        (derivatives, "--participant", "Q"),
        (derivatives, "--only", "securities"),
    ):
        refused = reconcile(rows, *options, "--mend", mends)
        assert (refused.returncode, mends.exists()) == (1, False)
        assert "nothing was compared" in refused.stderr


def test_pages_miss_no_account_though_others_open_and_close_meanwhile(server):
    def account(name, **more):
        return m.clearing_account(name, "Q", **more or {"collateral_account": "HOUSE"})

    server.ok("/v1/messages", [account(name) for name in "EDCB"])
    first = server.ok("/v1/participants/Q/positions?limit=2")
    assert server.ok("/v1/messages", [account("B", closed=True), account("AA")]) == []
    rest = server.ok(f"/v1/participants/Q/positions?cursor={first['next_cursor']}")

    assert [each["account"] for each in first["accounts"] + rest["accounts"]] == list("ABCDE")
    assert first["accounts"][0]["positions"] == [{"series": "FUT", "opening": 1, "net": 1}]
    assert rest["next_cursor"] is None


def test_participants_token_reconciles_its_own_rows_over_several_pages(serve, tmp_path):
    tokens, own = tmp_path / "tokens", ["--role", "participant", "--participant", ODD]
    operator, member = (
        limitwatch("token", "add", name, *role, "--tokens", tokens).stdout.strip()
        for name, role in (("o", ["--role", "operator"]), ("m", own))
    )
    server, names = serve("--tokens", tokens).ready(), [f"{n:04} {ODD}" for n in range(1_100)]
    accounts = [m.clearing_account(name, ODD, collateral_account="HOUSE") for name in names]
    held = [m.position("FUT", 1, name, ODD) for name in names]
    opening = [*m.small_market(), *m.member(ODD), *accounts, *held]
    assert server.ok("/v1/messages", opening, {"Authorization": f"Bearer {operator}"}) == []
    rows = [f"{ODD},{name},FUT,1" for name in names[:-1]]
    text = "\n".join(["participant,account,series,quantity", *rows, "P,A,FUT,9", ""])

    result = limitwatch(
        "reconcile", "-", "--json", "--url", server.url, "--token", member, stdin=text
    )

    assert breaks(result) == {(names[-1], "FUT"): ("only_in_book", 0, 1)}
    assert f"reaches only {ODD}: P" in result.stderr
