"""Looking back over HTTP, in both modes."""

import csv
import datetime
import io
import json
import os
import signal
import time
from urllib.parse import quote

import pytest

from streams.web.tokens import Grant, digest, write_grants
from tests.support import tiny
from tests.support.children import children, is_running
from tests.support.process import Server, limitwatch, metric, wait_until

MEMBERS = "0901", "0902", "0904"
OPENING = tiny.market() + [each for name in MEMBERS for each in tiny.member(name)]
FORMULA = "=HYPERLINK(1)/ż"


def now():
    """A moment between inputs, far enough from both to outlast minutes of thinning."""
    time.sleep(0.3)
    moment = datetime.datetime.now(datetime.UTC).isoformat().replace("+00:00", "Z")
    time.sleep(0.3)
    return moment


def complete(server, path, headers=None):
    def if_complete():
        answer = server.ok(path, None, headers)
        is_whole = isinstance(answer, dict) and answer["complete"]
        return (is_whole or server.last_headers["Limitwatch-Complete"] == "true") and [answer]

    return wait_until(if_complete, f"{path} to be complete")[0]


def ids(server, query="", headers=None):
    listed = complete(server, f"/v1/decisions?{query}", headers)["decisions"]
    return [each["decision"]["id"] for each in listed]


def explanations(server, participant, trade_id, query="", headers=None):
    path = (
        f"/v1/participants/{participant}/decisions/{quote(trade_id, safe='')}/explanation?{query}"
    )
    status, answer = server.request_patiently(path, None, headers)
    assert status == 200, answer
    return answer


def matched(trade_id, quantity, buyer, seller):
    sides = {"buyer": buyer, "seller": seller}
    parties = {side: {"participant": name, "account": "A"} for side, name in sides.items()}
    return tiny.trade(trade_id, quantity, type="matched_trade", **parties)


@pytest.fixture
def tokens(tmp_path):
    path = tmp_path / "tokens.jsonl"
    holders = ("desk", "operator", None), ("bank", "participant", "0901")
    write_grants(path, [Grant(*each, sha256=digest(each[0])) for each in holders])
    return path, *({"Authorization": f"Bearer {each}"} for each in ("desk", "bank"))


@pytest.fixture(params=["embedded", "kafka"])
def workers(request, tmp_path):
    if request.param == "embedded":
        return [request.getfixturevalue("serve")("--history").ready()]
    deployment = request.getfixturevalue("deployment")
    started = [
        deployment.start_worker("--history", "--history-dir", tmp_path / name) for name in "ab"
    ]
    owned = "limitwatch_partition_owned{"
    wait_until(
        lambda: all(each.is_ready() and each.ok("/metrics").count(owned) == 2 for each in started),
        "both workers to own partitions",
    )
    return started


def test_a_day_can_be_looked_back_on_from_any_worker_and_after_a_takeover(workers, serve):
    first, last = workers[0], workers[-1]
    first.ok("/v1/messages", OPENING)
    answers = first.ok("/v1/messages", [tiny.trade("early", 3), tiny.trade("T1", 1)])
    middle = now()
    flood = [tiny.trade(f"F{n}", 9, MEMBERS[n % 3]) for n in range(330)]
    answers += last.ok("/v1/messages", [*flood, matched("M", 1, "0902", "0904"), tiny.trade("T1")])
    last.ok("/v1/messages", tiny.member(limit=12_000)[-1])

    def paged(server, cursor=""):
        page = complete(server, f"/v1/decisions?limit=70{cursor}")
        rest = page["next_cursor"] and paged(last, f"&cursor={page['next_cursor']}")
        return page["decisions"] + (rest or [])

    everything = paged(first)
    by_event = lambda decision: decision["event_id"]  # noqa: E731
    assert sorted((each["decision"] for each in everything), key=by_event) == sorted(
        answers, key=by_event
    )
    times = [datetime.datetime.fromisoformat(each["time"]) for each in everything]
    assert times == sorted(times, reverse=True)
    assert everything[-1]["terms"] == {
        "series": "FW20",
        "side": "buy",
        "quantity": 3,
        "price": 2500,
    }
    assert ids(last, f"until={middle}") == ["T1", "early"]
    assert ids(last, f"since={middle}&participant=0901&status=accepted") == ["T1"]
    assert ids(last, "participant=0904&account=A&series=FW20&status=accepted") == ["M"]
    assert ids(last, "id=T1&duplicate=false") == ["T1"]

    # The feed has long lost the first rejection.
    assert "early" not in json.dumps(last.ok("/v1/notifications?participant=0901"))
    (notice,) = complete(last, f"/v1/notifications?until={middle}&event=trade_rejected")
    assert notice["notification"]["trade_id"] == "early"
    change = complete(first, "/v1/changes?participant=0901&type=limit")["changes"][0]
    assert (change["actor"], change["fields"]) == (
        "local",
        [{"field": "amount", "before": 10_000, "after": 12_000}],
    )
    assert len(complete(first, "/v1/changes?class=W20")["changes"]) == 2

    (explained,) = explanations(last, "0901", "early")
    assert explained["decision"] == answers[0]
    assert explained["grounds"]["after"]["requirement"] == 11_100
    (sold,) = explanations(first, "0904", "M")
    assert (sold["decision"]["status"], sold["grounds"]["after"]["requirement"]) == (
        "accepted",
        3700,
    )

    moved = complete(last, "/v1/participants/0901/contributions")
    assert (moved["requirement"], moved["change"]) == (3_700, 3_700)
    assert complete(last, f"/v1/participants/0901/contributions?since={middle}")["change"] == 0
    movers = complete(first, f"/v1/movers?since={middle}")["movers"]
    assert [(each["participant"], each["change"], each["account"]) for each in movers] == [
        ("0902", 3_700, "A"),
        ("0904", 3_700, "A"),
    ]

    side_processes = children(first)
    first.kill()
    wait_until(lambda: not any(map(is_running, side_processes)), "the history's process to end")
    if first is last:
        last = serve("--history").ready()
    assert paged(last) == everything


def test_a_participant_sees_only_its_own(serve, tokens):
    path, desk, bank = tokens
    server = serve("--history", "--tokens", path).ready()
    trades = [tiny.trade("theirs", 2, "0902"), matched("M", 1, "0902", "0901"), tiny.trade("T")]
    server.ok("/v1/messages", OPENING + trades, desk)

    assert ids(server, "", bank) == ids(server, "account=A", bank) == ["T", "M"]
    assert ids(server, "id=theirs", bank) == []
    seen = [
        complete(server, f"/v1/{route}", bank)
        for route in ("decisions", "changes", "notifications?account=A", "movers?minutes=5")
        for route in (route, *([f"{route}?format=csv"] if "?" not in route else []))
    ]
    seen.append(explanations(server, "0901", "M", headers=bank))
    assert all("0901" in str(each) for each in seen)
    assert '"0902' not in json.dumps(seen)
    assert ",0902," not in str(seen)
    assert seen[-1][0]["decision"]["reason"] == "counterparty"
    server.ok("/v1/messages", matched("M", 2, "0902", "0901"), desk)  # The buyer misuses its id.
    assert explanations(server, "0901", "M", headers=bank) == seen[-1]
    for route in (
        "decisions?participant=0902",
        "changes?participant=0902",
        "notifications?participant=0902&account=A",
        "movers?participant=0902",
        "participants/0902/contributions",
        "participants/0902/decisions/theirs/explanation",
    ):
        assert server.request(f"/v1/{route}", None, bank)[0] == 403, route


def test_trading_goes_on_and_answers_say_so_while_the_history_is_stuck_dead_or_damaged(
    serve, tmp_path
):
    server = serve("--history").ready()
    server.ok("/v1/messages", [*OPENING, tiny.trade("T1")])
    assert ids(server) == ["T1"]
    (pid,) = children(server)

    os.kill(pid, signal.SIGSTOP)
    assert server.ok("/v1/trades", tiny.trade("T2", 5))["status"] == "rejected"
    behind = server.ok("/v1/decisions")
    assert [each["decision"]["id"] for each in behind["decisions"]] == ["T1"]
    assert (behind["complete"], "catching up" in behind["incomplete_because"]) == (False, True)
    server.ok("/v1/decisions?format=csv")
    assert "decisions-incomplete.csv" in server.last_headers["Content-Disposition"]
    assert server.ok("/v1/notifications?participant=0901")[0]["notification"]["trade_id"] == "T2"
    assert server.last_headers["Limitwatch-Complete"] == "false"
    assert metric(server, 'limitwatch_history_lag_seconds{partition="0"}') > 0
    assert explanations(server, "0901", "T2")[0]["decision"]["reason"] == "limit_exceeded"

    os.kill(pid, signal.SIGKILL)
    assert ids(server) == ["T2", "T1"]

    for path in (tmp_path / "data/history").iterdir():
        if not path.name.endswith("-shm"):
            with path.open("r+b") as file:
                file.write(b"\xff" * path.stat().st_size)
    server.ok("/v1/trades", tiny.trade("T3"))
    assert ids(server) == ["T3", "T2", "T1"]
    assert server.is_ready()


@pytest.mark.parametrize(
    ("options", "cause", "is_failing"),
    [
        (["--history", "--history-reserve-mb", 10**9], "--history-reserve-mb keeps", 1),
        (["--history", "--history-dir", os.devnull + "/history"], "Not a directory", 1),
        (["--no-history"], "--no-history", None),
    ],
)
def test_with_no_room_for_a_history_trades_are_decided_and_answers_say_why(
    options, cause, is_failing, serve
):
    server = serve(*options).ready()
    assert server.ok("/v1/messages", [*OPENING, tiny.trade("T1")])[0]["status"] == "accepted"

    wait_until(lambda: cause in server.ok("/v1/decisions")["incomplete_because"], "the cause")

    carried = server.ok("/v1/participants/0901/contributions")
    assert (carried["requirement"], carried["change"], carried["complete"]) == (3_700, None, False)
    assert metric(server, 'limitwatch_history_failing{partition="0"}') == is_failing
    assert server.is_ready()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    server = Server(folder / "log", "--history", "--data-dir", folder / "data")
    server.folder = folder / "data"
    try:
        opening = {"type": "position", "participant": "0901", "account": "A", "series": "FW20"}
        server.ready().ok("/v1/messages", [*OPENING, opening | {"quantity": 1}])
        server.ok("/v1/messages", [tiny.trade(FORMULA, 9), tiny.trade("T"), tiny.trade("T")])
        yield server
    finally:
        server.kill()


@pytest.mark.parametrize(
    "path",
    [
        *(
            f"{route}?{query}"
            for route in ("decisions", "changes", "notifications")
            for query in ("since=yesterday", "cursor=x", "limit=1001", "acount=A", "format=xls")
        ),
        "decisions?since=2027-03-17T09:00:00",
        "decisions?since=2027-03-17T09:00:00+01:00",
        "decisions?since=2027-03-17T09:00:00Z&until=2027-03-16T09:00:00Z",
        "decisions?status=accepted&status=rejected",
        "decisions?status=ok",
        "decisions?id=",
        "decisions?cursor=",
        "decisions?format=csv&limit=100001",
        "decisions?business_date=17.03.2027",
        "notifications?event=rejected",
        "changes?type=limits",
        "movers?minutes=0",
        "movers?minutes=nan",
        "movers?since=2027-03-17T09:00:00Z&minutes=5",
        "participants/0901/contributions?sort=size",
    ],
)
def test_a_bad_filter_gets_a_400_that_names_it(path, shared):
    status, problem = shared.request(f"/v1/{path}")

    assert (status, problem["field"]) == (400, path.replace("?", "&").split("&")[-1].split("=")[0])


@pytest.mark.parametrize(
    "query",
    [
        "id=%ff%ed%a0%80",
        "account=%22+OR+w",
        "until=0001-01-01T00:00:00%2B14:00",
        "since=9999-12-31T23:59:59-12:00",
        "id=none&cursor=9999999999999999999-9999",
    ],
)
def test_an_odd_filter_finds_nothing(query, shared):
    assert ids(shared, query) == []


def test_files_are_safe_in_a_spreadsheet_and_say_when_they_are_cut_short(shared):
    def table(path, body=None):
        text = shared.ok(path, body) if body else complete(shared, path)
        assert text.startswith("\ufeff")
        return list(csv.DictReader(io.StringIO(text[1:])))

    rejected, *_ = table("/v1/decisions?format=csv&status=rejected")
    assert (rejected["id"], rejected["quantity"]) == (f"'{FORMULA}", "9")
    assert table("/v1/notifications?format=csv")[-1]["trade_id"] == f"'{FORMULA}"
    (change,) = table("/v1/changes?format=csv&type=position")
    assert (change["field"], change["before"], change["after"]) == ("quantity", "0", "1")
    (carried,) = table("/v1/participants/0901/contributions?format=csv&by=class")
    assert (carried["class"], carried["requirement"], carried["change"]) == (
        "W20",
        "7400.0",
        "3700.0",
    )
    assert table("/dashboard/csv", {"headings": ["a", "b"], "rows": [["-1", -1]]}) == [
        {"a": "'-1", "b": "-1"}
    ]

    assert len(table("/v1/decisions?format=csv&limit=2")) == 2
    assert "decisions-part.csv" in shared.last_headers["Content-Disposition"]
    cursor = shared.last_headers["Limitwatch-Next-Cursor"]
    assert table(f"/v1/decisions?format=csv&cursor={cursor}") == [rejected]


def test_explain_prints_the_same_from_a_service_as_from_its_folder(shared):
    sources = ("--url", shared.url), ("--data-dir", shared.folder)
    asked, read = (limitwatch("explain", "0901", FORMULA, *each, "--json") for each in sources)

    assert asked.stdout == read.stdout
    assert json.loads(read.stdout)[0]["decision"]["id"] == FORMULA
    repeat, _ = complete(shared, "/v1/decisions?id=T")["decisions"]
    (chosen,) = explanations(shared, "0901", "T", f"event_id={repeat['decision']['event_id']}")
    assert chosen["decision"] == repeat["decision"]
    assert shared.request("/v1/participants/0901/decisions/none/explanation")[0] == 404
