"""`send --dry-run` and `send --wait`, against what a real send over HTTP answers."""

import pytest

from tests.support import messages as m
from tests.support import span_xml, tiny
from tests.support.process import json_lines, limitwatch, patched, write_lines
from tests.support.random_orders import TradingMarket

OPENING = [*tiny.market(), *tiny.member(), *tiny.member("0904")]
TYPO = {"type": "position", "participant": "0901", "account": "B", "series": "FW20", "quantity": 1}


def answers(result):
    lines = (each for each in json_lines(result.stdout) if each["type"] != "limit_change")
    return [{key: each[key] for key in each if key != "event_id"} for each in lines]


def changes(result):
    return {
        (each["participant"], each["level"], each["account"]): (each["before"], each["after"])
        for each in json_lines(result.stdout)
        if each["type"] == "limit_change"
    }


def states(server):
    found = {}
    for name in (each["participant"] for each in server.ok("/v1/participants")):
        report = server.ok(f"/v1/participants/{name}")
        pbs = report["collateral_accounts"]
        accounts = [*pbs, *(each for pb in pbs for each in pb["clearing_accounts"])]
        for limit in filter(None, [*report["limits"], *(each["limit"] for each in accounts)]):
            found[name, limit["level"], limit["account"]] = limit["state"]
    return found


def changes_between(before, after):
    pairs = {key: (before.get(key, "ok"), after.get(key, "ok")) for key in before | after}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


@pytest.fixture
def halves(tmp_path):
    """A random day, with matched trades and errors: what is in the book, and what is to be sent."""
    day = [each for each in TradingMarket(3).messages(700) if type(each) is dict]
    ending = [TYPO, m.class_update("W20", margin_rate=0.9), m.session("2099-01-01")]
    return (
        write_lines(tmp_path / "first.jsonl", day[:350]),
        write_lines(tmp_path / "second.jsonl", [*day[350:], *ending]),
    )


def test_dry_run_changes_nothing_and_foretells_the_real_send(serve, halves):
    server = serve().ready()
    limitwatch("send", halves[0], "--url", server.url)
    before, figures = states(server), server.ok("/v1/participants")

    dry = limitwatch("send", halves[1], "--url", server.url, "--dry-run")

    assert (states(server), server.ok("/v1/participants")) == (before, figures)
    real = limitwatch("send", halves[1], "--url", server.url, "--wait")
    assert answers(dry) == answers(real)
    assert {each["type"] for each in answers(real)} == {"decision", "error", "warning"}
    assert "confirm" in answers(dry)[-1]["message"]
    assert changes(dry) == changes_between(before, states(server)) != {}
    assert (dry.returncode, real.returncode) == (1, 1)
    assert "nothing was sent" in dry.stderr


def test_on_kafka_both_dry_runs_and_wait_answer_as_a_send_over_http(deployment, halves, serve):
    workers = deployment.start_sharing(2)
    limitwatch("send", halves[0], *deployment.options, "--wait")
    before = states(workers[0])

    dry_runs = [
        limitwatch("send", halves[1], *target, "--dry-run")
        for target in (deployment.options, *(["--url", each.url] for each in workers))
    ]
    waited = limitwatch("send", halves[1], *deployment.options, "--wait")

    embedded = serve().ready()
    limitwatch("send", halves[0], "--url", embedded.url)
    posted = limitwatch("send", halves[1], "--url", embedded.url)
    assert answers(waited) == answers(posted)
    assert (waited.returncode, waited.stderr) == (1, posted.stderr)
    for dry in dry_runs:
        assert answers(dry) == answers(waited)
        assert changes(dry) == changes_between(before, states(workers[1])) != {}
        assert dry.returncode == 1
    assert sum(b'"proposal"' in each.value for each in deployment.records("relay")) > 10


def test_with_no_worker_send_claims_nothing_and_a_dry_run_sees_the_backlog(deployment, tmp_path):
    opening = write_lines(tmp_path / "opening.jsonl", OPENING)
    matched = m.matched(2, "FW20", 2500, ("0901", "A"), ("0904", "A"))
    first = write_lines(tmp_path / "first.jsonl", [matched])
    second = write_lines(tmp_path / "second.jsonl", [tiny.trade("T", -1, "0904")])
    early = limitwatch("send", opening, *deployment.options, "--wait", "--start-timeout", 0)
    deployment.create_topics()

    published = limitwatch("send", opening, *deployment.options)
    waited = limitwatch("send", first, *deployment.options, "--wait", "--wait-timeout", 0.3)
    dry = limitwatch("send", second, *deployment.options, "--dry-run")

    assert (early.returncode, "nothing was sent" in early.stderr) == (1, True)
    assert published.stderr.startswith("Published 11 messages. The book has not checked them")
    assert (waited.returncode, waited.stdout) == (1, "")
    assert f"1 had no answer within 0.3 s, starting at {first}:1" in waited.stderr
    assert [each["reason"] for each in answers(dry)] == ["limit_exceeded"]
    assert (len(deployment.records("parameters")), len(deployment.records("trades"))) == (11, 1)


def test_only_the_net_change_of_a_limit_is_shown(serve, tmp_path):
    server = serve().ready()
    server.ok("/v1/messages", [*OPENING, TYPO | {"account": "A", "quantity": 3}])
    lifted = tiny.member()[-1] | {"amount": None}
    there_and_back = [TYPO | {"participant": "0904", "account": "A", "quantity": n} for n in (9, 1)]
    path = write_lines(tmp_path / "load.jsonl", [*there_and_back, lifted])

    dry = limitwatch("send", path, "--url", server.url, "--dry-run")

    assert (changes(dry), dry.returncode) == ({("0901", "PA", "A"): ("overrun", "ok")}, 0)
    assert "0901 PA A: overrun -> ok (removed)" in dry.stderr


def test_dry_run_takes_the_date_from_the_services_clock(serve, tmp_path):
    with patched("import time; now = time.time_ns; time.time_ns = lambda: now() + 10**18"):
        server = serve().ready()
    server.ok("/v1/messages", OPENING)
    path = write_lines(tmp_path / "day.jsonl", [m.session("2036-01-04")])

    assert limitwatch("send", path, "--url", server.url, "--dry-run").returncode == 0


def test_dry_run_of_a_span_file_on_an_empty_book(serve):
    server = serve().ready()
    files = span_xml.SAMPLE, span_xml.SAMPLE.with_name("span-xml-trades.jsonl")

    dry = limitwatch("send", *files, "--url", server.url, "--dry-run")

    assert server.ok("/v1/series") == []
    assert answers(dry) == answers(limitwatch("send", *files, "--url", server.url)) != []


def test_half_applied_file_says_how_much_took_effect(serve, tmp_path):
    path = write_lines(tmp_path / "day.jsonl", [*OPENING, TYPO, tiny.trade("T", 9)])

    result = limitwatch("send", path, "--url", serve().url)

    assert "1 of them could not be used" in result.stderr
    assert "11 took effect, and 1 got a rejection. --dry-run" in result.stderr


def test_dry_run_needs_an_operators_token(serve, tmp_path):
    tokens, path = tmp_path / "tokens", write_lines(tmp_path / "t.jsonl", [tiny.trade("T")])
    issued = {
        role: limitwatch("token", "add", role, "--role", role, "--tokens", tokens).stdout.strip()
        for role in ("gateway", "operator")
    }
    arguments = "send", path, "--dry-run", "--url", serve("--tokens", tokens).url, "--token"

    refused, allowed = (limitwatch(*arguments, token) for token in issued.values())

    assert (refused.returncode, refused.stdout) == (1, "")
    assert "use an operator's token" in refused.stderr
    assert [each["reason"] for each in answers(allowed)] == ["no_session"]
