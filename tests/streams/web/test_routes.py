import re
import signal
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import jsonschema
import pytest
from openapi_spec_validator import validate

from schemas.asyncapi import asyncapi
from streams.web.openapi import openapi
from tests.support import tiny
from tests.support.process import limitwatch, wait_until

NAMES = ["0901", "0902", "0903"]


def test_any_server_answers_for_any_participant_as_its_openapi_says(cluster):
    first, last = cluster[0], cluster[-1]
    with last.events() as events:
        for name in NAMES:
            assert first.ok("/v1/trades", tiny.trade("T1", 2, name))["status"] == "accepted"
            assert last.ok("/v1/trades", tiny.trade("T1", 2, name))["duplicate"]
            assert last.ok("/v1/trades", tiny.trade("T2", 1, name))["reason"] == "limit_exceeded"
        events.until(
            lambda seen: (
                {each["participant"] for each in seen if each.get("trade_id")} == set(NAMES)
            )
        )
        events.until(
            lambda seen: {each["participant"] for each in seen if each.get("margin")} == set(NAMES)
        )
    first.ok("/v1/messages", [tiny.tick(2400), tiny.member("0902", limit=12_000)[-1]])

    for server in cluster:
        assert [each["participant"] for each in server.ok("/v1/participants")] == NAMES
        overview = server.ok("/v1/overview")
        ranking = [(each["participant"], each["state"]) for each in overview["participants"]]
        assert ranking == [("0901", "overrun"), ("0903", "overrun"), ("0902", "warning")]
        for name in NAMES:
            (held,) = server.ok(f"/v1/participants/{name}/accounts/A")["classes"]
            assert (held["worst_scenario"], held["scenarios"][12], held["margin"]) == (
                13,
                -7104,
                7104,
            )
            assert (
                server.ok("/v1/what-if", tiny.trade("W", -2, name, price=2400))["after"]["margin"]
                == 0
            )

    # So that /v1/stress and /v1/day-ends have something to give.
    stress = {"type": "span_class", "class": "W20", "price_scan_range": 0.2, "stress": True}
    assert first.ok("/v1/messages", [stress, {"type": "session", "date": "2027-03-18"}]) == []
    first.ok("/v1/messages", {"type": "control", "participant": "0901", "max_long": 50})
    for server in cluster:
        (report,) = server.ok("/v1/participants/0901/controls")["controls"]
        assert [(each["bound"], each["used"]) for each in report["controls"]] == [(50, 2)]
    wait_until(lambda: last.ok("/v1/participants/0901/history"), "the new day's first point")
    document = last.ok("/openapi.json")
    validate(document)
    first.ok("/v1/messages", tiny.member("0903", limit=1)[-1])  # So that there is an alert.
    bodies = {
        "/v1/trades": tiny.trade("T3"),
        "/v1/messages": [tiny.trade("T4"), {}],
        "/v1/what-if": tiny.trade("W"),
        "/v1/market-what-if": {"price_change": -0.1},
        "/v1/funding-what-if": tiny.member()[1],
        "/v1/acknowledgements": {"event_id": last.ok("/v1/alerts")["alerts"][0]["event_id"]},
    }
    queries = {"headroom": "?series=FW20", "search": "?q=a"}
    for path, item in document["paths"].items():
        (operation,) = item.values()
        if content := operation["responses"]["200"]["content"].get("application/json"):
            url = path.format(id="0901", account="H" if "collateral" in path else "A", trade="T2")
            url += queries.get(path.split("/")[-1], "")
            status, answer = last.request_patiently(url, bodies.get(path))
            assert status == 200, answer
            assert answer, path
            jsonschema.validate(answer, content["schema"] | {"components": document["components"]})


def test_openapi_admits_all_that_the_trades_route_decides(server):
    document = openapi()
    body = document["paths"]["/v1/trades"]["post"]["requestBody"]["content"]["application/json"]
    schema = body["schema"] | {"components": document["components"]}
    side = {"participant": "0901", "account": "A"}
    terms = {"id": "M1", "series": "FW20", "quantity": 1, "price": 2500}

    for message in (
        tiny.trade("T1"),
        tiny.trade("O1", type="order"),
        {"type": "cancel", "id": "O1", "participant": "0901"},
        {"type": "matched_trade", **terms, "buyer": side, "seller": side},
    ):
        jsonschema.validate(message, schema)
        assert server.ok("/v1/trades", message)["status"] == "accepted"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tiny.tick(2500), schema)


def test_refusals_name_the_cause_and_change_nothing(server):
    trade = tiny.trade("T1")
    no_id = {key: value for key, value in trade.items() if key != "id"}
    cases = [
        ("/v1/trades", b"{nonsense", 400, "malformed JSON"),
        ("/v1/trades", b"", 400, "malformed JSON"),
        ("/v1/trades", no_id, 400, "id: missing"),
        ("/v1/trades", tiny.tick(1), 400, "takes a trade"),
        ("/v1/trades", [trade], 400, "one JSON object"),
        ("/v1/trades", trade | {"note": "x" * 65_536}, 413, "64 KiB"),
        ("/v1/messages", b"[" * 100_000, 400, "nests"),
        ("/v1/messages", b'[{"type": "price"', 400, "cannot be read"),
        ("/v1/messages", [{}] * 10_001, 413, "10,000 items"),
        ("/v1/messages", b" " * (4 * 1024 * 1024 + 1), 413, "4096 KiB"),
        ("/v1/what-if", [], 400, "exactly one"),
        ("/v1/what-if", [trade, trade | {"participant": "0902"}], 400, "exactly one"),
        ("/v1/what-if", trade | {"quantity": 0}, 400, "quantity"),
        ("/v1/what-if", trade | {"price": 0}, 400, "price"),
        ("/v1/what-if", trade | {"participant": "nobody"}, 404, "unknown participant"),
        ("/v1/participants/nobody", None, 404, "unknown participant"),
        ("/v1/participants/0901/accounts/B", None, 404, "unknown clearing account"),
        ("/v1/participants/0901/accounts/A/headroom?series=X", None, 404, "not listed"),
        ("/v1/participants/nobody/controls", None, 404, "unknown participant"),
        ("/v1/participants/0901/controls?account=B", None, 404, "unknown clearing account"),
        ("/v1/participants/0901?limit=0", None, 400, "limit"),
        ("/v1/participants/0901?ofset=1", None, 400, "unknown field"),
        ("/v1/nothing", None, 404, "no such route"),
        ("/v1/trades", None, 405, "use POST"),
    ]

    for path, body, status, words in cases:
        answer = server.request(path, body)
        assert (answer[0], words in answer[1]["message"]) == (status, True), (path, answer)
    assert server.ok("/v1/participants/0901")["margin"] == 0


def test_malformed_trade_with_an_id_gets_a_decision_and_type_may_be_left_out(server):
    untyped = {key: value for key, value in tiny.trade("T1").items() if key != "type"}

    assert server.ok("/v1/trades", untyped | {"price": float("nan")})["reason"] == "invalid"
    assert server.ok("/v1/trades", untyped)["status"] == "accepted"


def test_any_name_can_be_reached_and_searched_for(server):
    name = 'a/b {c} %2F "Łódź" <i>\n'
    server.ok("/v1/messages", tiny.member(name))

    assert server.ok(f"/v1/participants/{quote(name, safe='')}")["participant"] == name
    assert [each["participant"] for each in server.ok(f"/v1/search?q={quote('łÓDŹ')}")] == [name]
    assert "\n" not in limitwatch("status", "--url", server.url).stdout.partition("<i>")[2][:2]


def test_accounts_are_ranked_by_how_near_their_limits_they_are(server):
    _, _, account, limit = tiny.member()
    for name, amount, quantity in (("far", 1e6, 9), ("free", None, 99), ("near", 3_800, 1)):
        messages = [account | {"account": name}, limit | {"account": name, "amount": amount}]
        server.ok("/v1/messages", [*messages, tiny.trade(name, quantity, account=name)])

    ranked = server.ok("/v1/participants/0901/accounts?collateral_account=H")["accounts"]

    assert [each["account"] for each in ranked] == ["near", "far", "A", "free"]
    (standing,) = server.ok("/v1/overview")["participants"]
    assert (standing["worst"]["account"], standing["worst"]["pressure"]) == ("near", 97.37)
    assert standing["account_limits"] == {"ok": 2, "warning": 0, "critical": 1, "overrun": 0}


def test_controls_are_paged_and_narrowed_to_those_that_apply_to_an_account(server):
    control = {"type": "control", "participant": "0901", "max_order_quantity": 5}
    scopes = [{"account": "A"}, {"account": "B"}, {}, {"account": "B", "class": "W20"}]
    other = tiny.member()[2] | {"account": "B"}
    assert server.ok("/v1/messages", [other, *(control | each for each in scopes)]) == []

    def listed(query):
        answer = server.ok(f"/v1/participants/0901/controls?{query}")
        page = answer["page"]
        return [each["account"] for each in answer["controls"]], page["total"], page["next_offset"]

    assert listed("limit=2") == ([None, "A"], 4, 2)
    assert listed("offset=2") == (["B", "B"], 4, None)
    assert listed("account=A") == ([None, "A"], 2, None)
    assert listed("account=B&offset=1&limit=1") == (["B"], 3, 2)
    assert listed("offset=9") == ([], 4, None)


def test_feed_and_history_survive_a_kill_and_quiet_prices_turn_stale(server, serve):
    server.ok("/v1/messages", [tiny.trade("T1", 2), tiny.trade("T2")])
    path = "/v1/participants/0901/history"
    wait_until(
        lambda: any(each["available_limit"] == 992_600 for each in server.ok(path)), "a point"
    )
    history = server.ok(path)
    assert not server.ok("/v1/overview")["prices"][0]["stale"]
    server.kill()

    server = serve("--stale-after", 0.1).ready()

    assert server.ok(path) == history
    assert [each["notification"]["trade_id"] for each in server.ok("/v1/notifications")] == ["T2"]
    assert "Stale prices: W20" in limitwatch("status", "--url", server.url).stdout


def test_stalled_partition_gives_504_then_503_and_the_resent_trade_is_booked_once(deployment):
    options = ["--request-timeout", 2, "--max-pending", 1, "--partitions", 1]
    owner = deployment.start_worker(*options).ready()
    front = deployment.start_worker(*options).ready()
    wait_until(lambda: owner.is_ready() and front.is_ready(), "the rebalance")
    front.ok("/v1/messages", tiny.market() + tiny.member())
    owner.process.send_signal(signal.SIGSTOP)

    with ThreadPoolExecutor(2) as pool:
        answers = dict(pool.map(lambda _: front.request("/v1/trades", tiny.trade("T1")), range(2)))

    assert answers[503]["code"] == "overloaded"
    assert re.search("outcome is unknown.*same id is safe", answers[504]["message"])
    wait_until(
        lambda: front.request("/v1/trades", tiny.trade("T1"))[1].get("duplicate"), "failover"
    )
    assert front.ok("/v1/participants/0901")["margin"] == 3_700


@pytest.mark.parametrize("topic", ["trades", "parameters", "prices", "decisions", "errors"])
def test_asyncapi_gives_each_topic_its_messages(topic):
    document = asyncapi()
    error = {"type": "error", "source": "s", "field": None, "message": "m", "input": ""}
    decision = {
        "type": "decision",
        "id": "T",
        "participant": "P",
        "account": "A",
        "status": "accepted",
    }
    examples = {
        "trades": tiny.trade("T", price="2500.5"),
        "parameters": tiny.member()[0],
        "prices": tiny.tick(1),
    }
    message = (examples | {"decisions": decision, "errors": error})[topic]

    channel = document["channels"][topic]
    schema = channel["messages"][message["type"]]["payload"] | {
        "components": document["components"]
    }

    assert channel["address"] == f"limitwatch.{topic}"
    jsonschema.validate(message, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"type": message["type"]}, schema)


def test_dashboard_files_are_served_from_their_folders_and_nothing_beside_them(server):
    assert server.request("/dashboard/views/index.js")[0] == 200
    for path in ("views", "views/", "../server.py", "views/%2e%2e/%2e%2e/server.py"):
        assert server.request(f"/dashboard/{path}")[0] == 404
