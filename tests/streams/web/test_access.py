import json
import socket
from typing import get_args

import pytest

from schemas.decoding import MESSAGE_TYPES, Invalid, decode
from schemas.fields import Role
from streams.web.routes import ROUTES
from tests.support import tiny
from tests.support.process import limitwatch, wait_until

ROLES = {role: [] for role in get_args(Role)} | {"participant": ["--participant", "0901"]}
OWN_LIMIT = tiny.member()[-1]
OF = {"participant": "0901"}
SIDE = OF | {"account": "A"}
TRADING = [
    tiny.trade("T"),
    tiny.trade("O", type="order"),
    {"type": "amend", "id": "A", **OF, "order": "O", "quantity": 1},
    {"type": "cancel", "id": "O", **OF},
    tiny.trade("M", type="matched_trade", buyer=SIDE, seller=SIDE),
]
SETTING_UP = [
    *tiny.market(),
    *tiny.member()[:-1],
    {"type": "span_class", "class": "W20"},
    {"type": "span_credits", "credits": []},
    {"type": "cash_class", "class": "L"},
    {"type": "cash_credits", "credits": []},
    {"type": "parameter_set", "set": "S", "parts": 1},
    {"type": "settlement", "trade_date": "2027-03-16"},
    {"type": "thresholds", "warning": 80},
    {"type": "thresholds", **OF, "warning": 80},
    {"type": "thresholds", **OF, "reset": True},
    {"type": "control", **OF, "max_long": None},
    {"type": "limit", **OF, "level": "credit", "on_overrun": "notify"},
    {"type": "position", **SIDE, "series": "FW20", "quantity": 0},
    {"type": "report_request", **OF},
    {"type": "acknowledgement", **OF, "event_id": "0-0-0"},
    {"type": "reversal", "id": "R", **OF, "trade": "T"},
    {"type": "correction", "id": "C", **OF, "trade": "T", "price": 2500},
]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    path = tmp_path_factory.mktemp("tokens") / "tokens.jsonl"
    tokens = {
        role: limitwatch(
            "token", "add", f"the-{role}", "--role", role, *more, "--tokens", path
        ).stdout.strip()
        for role, more in ROLES.items()
    }
    return path.read_text(), tokens


@pytest.fixture
def bearer(issued):
    return {role: {"Authorization": f"Bearer {token}"} for role, token in issued[1].items()}


@pytest.fixture
def guarded(serve, issued, bearer, tmp_path):
    (tmp_path / "tokens").write_text(issued[0])
    server = serve("--tokens", tmp_path / "tokens").ready()
    members = tiny.member() + tiny.member("0902")
    server.ok("/v1/messages", tiny.market() + members, bearer["operator"])
    return server


def test_only_hashes_are_stored(issued):
    stored, tokens = issued

    assert all(len(token) > 40 and token not in stored for token in tokens.values())


def test_every_route_with_data_needs_a_valid_token(guarded):
    for route in ROUTES:
        path, body = route.path.format(id="0901", account="A", trade="T"), route.body and {}
        expected = 200 if route.path in ("/healthz", "/readyz") else 401
        for headers in ({}, {"Authorization": "Bearer lw_wrong"}, {"Authorization": "Bearer"}):
            assert guarded.request(path, body, headers)[0] == expected, path
    assert guarded.request("/")[0] == 200


def test_each_role_may_do_its_own_work_and_no_other(guarded, bearer):
    own_limit, others_limit = tiny.member()[-1], tiny.member("0902")[-1]
    credit = {"type": "limit", "participant": "0901", "level": "credit", "binding": False}
    reversal = {"type": "reversal", "id": "R", "participant": "0901", "trade": "T1"}
    guarded.ok("/v1/trades", tiny.trade("rejected", 3), bearer["gateway"])
    (notice,) = guarded.ok("/v1/notifications", None, bearer["monitor"])
    guarded.ok("/v1/trades", tiny.trade("rejected", 3, "0902"), bearer["gateway"])
    event_id = notice["notification"]["event_id"]
    readers = {"operator", "monitor"}
    all_readers = readers | {"participant"}
    cases = [
        ("/v1/trades", tiny.trade("T1"), {"operator", "gateway"}),
        ("/v1/messages", [tiny.trade("T2")], {"operator", "gateway"}),
        ("/v1/messages", own_limit, {"operator", "participant"}),
        ("/v1/messages", [own_limit, others_limit], {"operator"}),
        ("/v1/messages", [tiny.trade("T3"), tiny.tick(2500)], {"operator"}),
        *[("/v1/messages", each, {"operator"}) for each in (credit, reversal, tiny.member()[1])],
        ("/v1/what-if", tiny.trade("W"), all_readers | {"gateway"}),
        ("/v1/what-if", tiny.trade("W", participant="0902"), readers | {"gateway"}),
        ("/v1/market-what-if", {"price_change": -0.1}, all_readers),
        ("/v1/funding-what-if", tiny.member()[1], all_readers),
        ("/v1/funding-what-if", tiny.member("0902")[1], readers),
        ("/v1/alerts", None, all_readers),
        ("/v1/alerts?participant=0902", None, readers),
        ("/v1/acknowledgements", {"event_id": event_id}, {"operator"}),
        ("/v1/series", None, all_readers | {"gateway"}),
        *[(path, None, set(ROLES)) for path in ("/v1/whoami", "/healthz", "/readyz")],
        *[
            (f"/v1/{name}", None, all_readers)
            for name in ("stress", "participants", "overview", "notifications", "day-ends")
        ],
        *[(f"/v1/{name}", None, all_readers) for name in ("decisions", "changes", "movers")],
        *[
            (f"/v1/{name}?participant=0902", None, readers)
            for name in ("decisions", "changes", "movers")
        ],
        ("/dashboard/csv", {"headings": ["a"], "rows": [["b"]]}, all_readers),
        ("/v1/search?q=A", None, all_readers),
        ("/metrics", None, readers),
        ("/v1/book-copy", None, {"operator"}),
        ("/v1/overview?participant=0902", None, readers),
        ("/v1/notifications?participant=0902", None, readers),
        ("/v1/search?q=A&participant=0902", None, readers),
    ]
    for route in ROUTES:
        if "{id}" in route.path:
            path = route.path.replace("{account}", "H" if "collateral" in route.path else "A")
            path = path.replace("{trade}", "rejected")
            path += "?series=FW20" * path.endswith("headroom")
            gateway = {"gateway"} if "headroom" in path else set()
            cases += [(path.format(id="0902"), None, readers | gateway)]
            cases += [(path.format(id="0901"), None, all_readers | gateway)]
    tried = {path.partition("?")[0] for path, _, _ in cases}
    assert {route.path for route in ROUTES if "{id}" not in route.path} - tried == {"/v1/events"}
    stress = {"type": "span_class", "class": "W20", "price_scan_range": 0.2, "stress": True}
    assert guarded.ok("/v1/messages", stress, bearer["operator"]) == []

    for path, body, allowed in cases:
        statuses = {
            role: guarded.request_patiently(path, body, headers)[0]
            for role, headers in bearer.items()
        }
        assert statuses == {role: 200 if role in allowed else 403 for role in bearer}, (path, body)
    for role in bearer.keys() - all_readers:
        assert guarded.request("/v1/events", None, bearer[role])[0] == 403


def test_each_type_of_message_is_taken_only_from_its_own_roles(guarded, bearer):
    cases = [
        (tiny.tick(2500), "market-data"),
        (OWN_LIMIT, "participant"),
        *((each, "gateway") for each in TRADING),
        *((each, "operator") for each in SETTING_UP),
    ]
    assert {message["type"] for message, _ in cases} == set(MESSAGE_TYPES)

    for message, sender in cases:
        assert not isinstance(decode(json.dumps(message).encode()), Invalid), message
        for role, headers in bearer.items():
            expected = 200 if role in (sender, "operator") else 403
            assert guarded.request("/v1/messages", message, headers)[0] == expected, (role, message)
            if role not in ("operator", "gateway"):
                assert guarded.request("/v1/trades", message, headers)[0] == 403, (role, message)
        if sender != "gateway":
            assert guarded.request("/v1/trades", message, bearer["gateway"])[0] == 400, message


def test_a_malformed_tick_gets_its_error_and_brings_no_other_right(guarded, bearer):
    feed, lost = bearer["market-data"], tiny.trade("T1", executed=True)
    untyped = {key: value for key, value in lost.items() if key != "type"}

    answers = guarded.ok("/v1/messages", [lost | tiny.tick(-1), tiny.tick(2400)], feed)

    assert [(each["type"], each["field"]) for each in answers] == [("error", "price")]
    for message, status in [
        (untyped, 400),
        (lost | {"type": "prize"}, 400),
        (lost | {"quantity": 0}, 403),
        (OWN_LIMIT | {"amount": -1}, 403),
    ]:
        assert guarded.request("/v1/messages", [tiny.tick(2300), message], feed)[0] == status
    two_types = b'{"type": "price", "symbol": "FW20", ' + json.dumps(lost).encode()[1:]
    assert guarded.request("/v1/messages", two_types, feed)[0] == 403
    operator = bearer["operator"]
    assert guarded.ok("/v1/series", None, operator)[0]["price"] == 2400
    assert guarded.ok("/v1/overview", None, operator)["unbooked_executions"] == []
    assert guarded.ok("/v1/notifications", None, operator) == []


def test_a_participant_can_neither_set_nor_lift_a_ceiling(guarded, bearer):
    own, operator = bearer["participant"], bearer["operator"]
    key = {"type": "limit", **SIDE, "level": "PA"}

    def next_day(day):
        assert guarded.ok("/v1/messages", tiny.market(f"2027-03-{day}")[0], operator) == []

    def ceiling():
        return guarded.ok("/v1/participants/0901/accounts/A", None, own)["limit"]["ceiling"]

    # The end of its own earlier change must not take the ceiling with it.
    assert guarded.ok("/v1/messages", key | {"amount": 9e6, "until": "2027-03-17"}, own) == []
    assert guarded.ok("/v1/messages", key | {"ceiling": 5_000}, operator) == []
    next_day(18)
    assert ceiling() == 5_000

    start = json.dumps(OWN_LIMIT)[:-1].encode()
    for ending, status in [
        (b'"ceiling": 9000', 403),
        (b'"ceiling": "9000.00"', 403),
        (b'"ceiling": null', 403),
        (rb'"c\u0065iling": null', 403),
        (b'"ceiling": 5000, "ceiling": null', 403),
        (b'"on_overrun": "notify"', 403),
        (b'"Ceiling": null', 400),
        (b'"ceiling": -1', 400),
    ]:
        message = b"%b, %b}" % (start, ending)
        for body in (message, b"[%b}, %b]" % (start, message)):
            assert guarded.request("/v1/messages", body, own)[0] == status, body

    # Nor may its own changes make a raise that the operator meant for one day last.
    raised = key | {"ceiling": 6_000, "until": "2027-03-18"}
    assert guarded.ok("/v1/messages", raised, operator) == []
    for terms in ({"amount": 9e6, "until": "2027-03-31"}, {"binding": False}, {"amount": None}):
        assert guarded.ok("/v1/messages", key | terms, own) == []
        assert ceiling() == 6_000
    next_day(19)
    assert ceiling() == 5_000
    assert guarded.ok("/v1/trades", tiny.trade("T", 2), operator)["reason"] == "limit_exceeded"


def test_participant_sees_nothing_of_another_in_lists_or_events_until_revoked(
    guarded, bearer, tmp_path
):
    own = bearer["participant"]
    with guarded.events(own) as events:
        trades = [tiny.trade("X", 9, "0902"), tiny.trade("Y", 1, "0902"), tiny.trade("Z", 9)]
        guarded.ok("/v1/messages", trades, bearer["operator"])
        seen = events.until(lambda seen: any(each.get("trade_id") == "Z" for each in seen))
        lists = ["/v1/participants", "/v1/overview", "/v1/notifications", "/v1/search?q=A"]
        for answer in [seen, *(guarded.ok(path, None, own) for path in lists)]:
            assert '"0901"' in json.dumps(answer)
            assert '"0902"' not in json.dumps(answer)
        assert guarded.request("/v1/events?participant=0902", None, own)[0] == 403

        limitwatch("token", "revoke", "the-participant", "--tokens", tmp_path / "tokens")

        wait_until(lambda: guarded.request("/v1/whoami", None, own)[0] == 401, "the revocation")
        guarded.ok("/v1/trades", tiny.trade("secret", 9), bearer["operator"])
        assert "secret" not in events.rest()


def test_unreadable_token_file_admits_nobody(guarded, bearer, tmp_path):
    (tmp_path / "tokens").write_text("damaged")

    wait_until(lambda: guarded.request("/v1/whoami", None, bearer["operator"])[0] == 401, "refusal")

    assert "none is accepted" in guarded.log


def test_journal_records_who_changed_a_parameter(guarded, bearer, tmp_path):
    guarded.ok("/v1/messages", tiny.member(limit=777)[-1], bearer["participant"])

    limitwatch("export", tmp_path, "--data-dir", tmp_path / "data")

    records = map(json.loads, (tmp_path / "partition-0.jsonl").read_text().splitlines())
    inputs = [each for record in records for each in record.get("inputs", [])]
    assert [each["actor"] for each in inputs if "777" in each["text"]] == ["the-participant"]


def test_without_tokens_other_sites_pages_are_refused(server):
    trade = tiny.trade("T1")

    assert server.request("/v1/participants", None, {"Host": "rebound.example"})[0] == 403
    assert server.request("/", None, {"Host": "127.0.0.1.example:80"})[0] == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert server.request("/v1/trades", trade, {"Origin": origin})[0] == 403
    assert server.request("/v1/trades", trade, {"Content-Type": "text/plain"})[0] == 415
    assert server.ok("/v1/trades", trade, {"Origin": server.url})["duplicate"] is False


def test_expected_failures_to_start_are_one_line(tmp_path):
    data = ["--data-dir", tmp_path]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        in_use = limitwatch("serve", "--port", port, *data)
        exposed = limitwatch("serve", "--host", "0.0.0.0", "--port", port, *data)

    assert in_use.stderr == f"Error: cannot listen on 127.0.0.1:{port}: Address already in use\n"
    assert exposed.stderr.startswith("Error: serving on 0.0.0.0 needs --tokens")
    assert (in_use.returncode, exposed.returncode) == (1, 1)
