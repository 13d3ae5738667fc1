import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

from schemas.files.columns import TableOptions
from schemas.funds.daily_figures import DailyFigures
from schemas.member_day import AMOUNTS
from streams.cli import main
from tests.support import tiny
from tests.support.funds import both_funds, column, file, fund
from tests.support.process import free_port

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

TABLE = "member,date,margin,K,S\nA,2027-03-15,1,0,0\nA,2027-03-16,1,0,0\n"


def session(day):
    return {"type": "session", "date": f"2027-03-{day}"}


def trade_for_two_days(server, headers=None):
    """The margins are 7,400 then 3,700 for 0901, and 3,700 on both days for 0902."""
    setup = tiny.market() + tiny.member() + tiny.member("0902")
    trades = [tiny.trade("T1", 2), tiny.trade("T1", 1, "0902"), session(18), tiny.trade("T2", -1)]
    server.ok("/v1/messages", [*setup, *trades, session(19)], headers)


def refusal(*arguments):
    result = fund(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    return result.stderr


def new_token(role, *more):
    arguments = ["token", "add", role, "--role", role, *more, "--tokens", "tokens.jsonl"]
    return CliRunner().invoke(main, arguments, catch_exceptions=False).stdout.strip()


def test_both_funds_read_a_service_once_it_has_closed_a_day(serve):
    server = serve().ready()
    url = "--url", server.url
    for kind in ("guarantee", "quota"):
        assert f"{server.url}: holds no day_end record" in refusal(kind, *url)

    trade_for_two_days(server)

    assert column("preliminary", "guarantee", *url) == [832.5, 555]
    assert column("quota", "quota", *url) == [21e6, 14e6]
    members = file("member,GCM\n0902,0901\n")
    assert column("total", "quota", *url, "--members", members) == [35e6, 0]
    saved = file(json.dumps(server.ok("/v1/day-ends")))
    for kind in ("guarantee", "quota"):
        assert fund(kind, *url, "--csv").output == fund(kind, saved, "--csv").output
    assert f"{server.url}: no figures for" in refusal("guarantee", *url, "--date", "2027-03-19")


def test_only_a_token_that_sees_every_member_gives_a_fund(serve, monkeypatch):
    operator, monitor, gateway = map(new_token, ("operator", "monitor", "gateway"))
    participant = new_token("participant", "--participant", "0901")
    server = serve("--tokens", "tokens.jsonl").ready()
    trade_for_two_days(server, {"Authorization": f"Bearer {operator}"})
    url = "--url", server.url

    for kind in ("guarantee", "quota"):
        assert "answered 401" in refusal(kind, *url)
        assert "401: the token is not valid" in refusal(kind, *url, "--token", "lw_wrong")
        assert "403: the gateway role" in refusal(kind, *url, "--token", gateway)
        assert "sees only participant 0901" in refusal(kind, *url, "--token", participant)
    assert column("quota", "quota", *url, "--token", operator) == [21e6, 14e6]
    monkeypatch.setenv("LIMITWATCH_URL", server.url)
    monkeypatch.setenv("LIMITWATCH_TOKEN", monitor)
    assert column("quota", "quota") == [21e6, 14e6]


@pytest.mark.parametrize("amount", ["0.07", "1088.15", "999999999999.99"])
def test_amounts_that_came_as_floats_are_exact_to_the_grosz(amount):
    figures = DailyFigures(TableOptions(), needs_premiums=True)
    record = {"participant": "A", "date": "2027-03-15"} | dict.fromkeys(AMOUNTS, float(amount))

    figures.add_day_ends([record], "a service")

    assert [getattr(figures.days[0], name) for name in AMOUNTS] == [Decimal(amount)] * 4


@both_funds
def test_files_or_a_url_are_needed_but_not_both(kind, monkeypatch):
    url = f"http://127.0.0.1:{free_port()}"

    for result in (fund(kind), fund(kind, file(TABLE), "--url", url)):
        assert result.exit_code == 2
        assert "give either FILE or --url" in result.stderr
    monkeypatch.setenv("LIMITWATCH_URL", url)
    assert column("participant", kind, "days.csv") == ["A"]


def test_a_service_that_is_down_is_one_line():
    assert "no answer from" in refusal("quota", "--url", f"http://127.0.0.1:{free_port()}")
