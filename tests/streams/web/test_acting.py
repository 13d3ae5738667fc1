"""Acknowledging alerts, trying funds and sorting, on either mode's servers."""

from tests.support import tiny
from tests.support.process import limitwatch, wait_until

MEMBERS = "0901", "0902", "0903"


def test_a_desk_acknowledges_and_tops_up_on_any_server_and_a_kill_loses_nothing(cluster, request):
    first, last = cluster[0], cluster[-1]
    executed = [tiny.trade("T", 3 + n, name, executed=True) for n, name in enumerate(MEMBERS)]
    slip = {"type": "class", "class": "W20", "margin_rate": 0.74}
    first.ok("/v1/messages", [*executed, tiny.trade("lost", series="?", executed=True), slip])

    answer = last.ok("/v1/alerts")
    alerts = answer["alerts"]
    assert [(each["kind"], each["participant"]) for each in alerts] == [
        ("unbooked_execution", "0901"),
        *(("limit", name) for name in reversed(MEMBERS)),
        ("warning", None),
    ]
    assert first.ok("/v1/alerts?offset=2&limit=2")["alerts"] == alerts[2:4]
    assert first.ok("/v1/alerts?participant=0901&offset=1")["alerts"] == [alerts[3]]
    for alert in (alerts[0], alerts[1], alerts[4]):
        asked = {"event_id": alert["event_id"], "note": "=Zadzwoń <b>\n"}
        taken = first.ok("/v1/acknowledgements", asked)
        assert last.ok("/v1/acknowledgements", asked) == taken
        assert taken == asked | {"time": taken["time"], "actor": "local"}
        alert["acknowledgements"] = [{key: taken[key] for key in ("time", "actor", "note")}]
    feed = last.ok("/v1/notifications")
    assert {each["notification"]["event_id"] for each in feed if "acknowledgements" in each} == {
        each["event_id"] for each in alerts[:2]
    }

    house = {"type": "collateral_account", "participant": "0902", "account": "H"}
    top_up = house | {"collateral": 1_025_000.5, "collateral_was": 1e6}
    for server in cluster:
        tried = server.ok("/v1/funding-what-if", top_up)
        assert [tried[each]["limits"][0]["pressure_limit"] for each in tried] == [1e6, 1_025_000.5]
    (error,) = first.ok("/v1/messages", [top_up, top_up])
    assert "1,025,000.50" in error["message"]

    for listing in ("accounts", "collateral-accounts", "controls"):
        path = f"/v1/participants/0901/{listing}"
        assert last.ok(f"{path}?sort=account&order=asc") == last.ok(path)
    for path, body, status, field in [
        ("/v1/participants/0901/accounts?sort=kind", None, 400, "sort"),
        ("/v1/participants/0901/controls?sort=class&order=up", None, 400, "order"),
        ("/v1/alerts?offset=2001", None, 400, "offset"),
        ("/v1/alerts?state=ok", None, 400, "state"),
        ("/v1/acknowledgements", {"event_id": "0-999-0"}, 404, "event_id"),
        ("/v1/acknowledgements", asked | {"note": "x" * 1_001}, 400, "note"),
        ("/v1/acknowledgements", {}, 400, "event_id"),
        ("/v1/acknowledgements", b'{"event_id": "\\ud800"}', 400, None),
        ("/v1/funding-what-if", top_up, 400, "collateral_was"),
        ("/v1/funding-what-if", top_up | {"participant": "nobody"}, 404, "participant"),
        ("/v1/funding-what-if", house | {"collateral": -1}, 400, "collateral"),
        ("/v1/funding-what-if", tiny.trade("W"), 400, "type"),
    ]:
        code, problem = last.request(path, body)
        assert (code, problem.get("field")) == (status, field), path

    first.kill()
    if first is last:  # Kafka's test is of a takeover, and a folder's of a restore.
        data = request.getfixturevalue("tmp_path") / "data"
        lost = data.rename(data.with_name("lost"))
        assert limitwatch("restore", lost, "--data-dir", data).returncode == 0
        last = request.getfixturevalue("serve")().ready()
    wait_until(lambda: last.request("/v1/alerts")[0] == 200, "the books to be taken over")
    assert last.ok("/v1/alerts") == answer | {"unacknowledged": 2}
