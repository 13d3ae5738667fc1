import itertools
import json
import resource
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPException

import pytest

from tests.support import tiny
from tests.support.examples import assert_report_matches, both_examples, expected_of, verdicts
from tests.support.process import json_lines, limitwatch, metric, patched, wait_until, write_lines
from tests.support.tiny import held

ROOMY = tiny.market() + tiny.member(limit=1e11)


def post(server, *messages):
    return server.ok("/v1/messages", list(messages))


@both_examples
def test_example_survives_a_kill_with_the_expected_verdicts_and_figures(example, serve):
    server, expected = serve().ready(), expected_of(example)

    result = limitwatch("send", example, "--url", server.url)
    server.kill()
    server = serve().ready()

    assert result.returncode == 0, result.stderr
    assert verdicts(json_lines(result.stdout)) == verdicts(expected["decisions"])
    names = [each["participant"] for each in server.ok("/v1/participants")]
    report = [server.ok(f"/v1/participants/{name}") for name in names]
    assert_report_matches(report, expected["participants"])


def test_every_answer_given_before_a_kill_under_load_still_stands(serve):
    server = serve("--snapshot-interval", 0.1).ready()
    post(server, *ROOMY)
    sent, answered, numbers = [], [], itertools.count()

    def gateway():
        with suppress(OSError, HTTPException):
            while (number := next(numbers)) < 5_000:
                sent.append(trade := tiny.trade(f"T{number}"))
                answered.append(post(server, trade)[0]["id"])

    gateways = [threading.Thread(target=gateway) for _ in range(8)]
    for thread in gateways:
        thread.start()
    wait_until(lambda: len(answered) > 400, "some answers")
    server.kill()
    for thread in gateways:
        thread.join()
    server = serve().ready()

    resent = {each["id"]: each for each in post(server, *sent)}
    assert all(resent[trade_id]["duplicate"] for trade_id in answered)
    assert held(server) == len(sent)


def test_concurrent_requests_cannot_pass_a_limit_together(serve):
    server = serve().ready()
    post(server, *tiny.market(), *tiny.member())

    with ThreadPoolExecutor(16) as pool:
        decisions = list(pool.map(lambda n: post(server, tiny.trade(f"T{n}"))[0], range(64)))

    assert sum(each["status"] == "accepted" for each in decisions) == held(server) == 2


def test_second_process_on_the_folder_is_refused(serve):
    first = serve().ready()

    second = serve()

    assert second.process.wait(30) == 1
    assert second.log.startswith("Error: another limitwatch is already serving from")
    assert first.is_ready()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_disk_that_takes_no_more_refuses_input_loses_nothing_and_recovers(serve):
    server = serve().ready()
    post(server, *ROOMY)
    unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (200_000, unlimited[1]))

    statuses = [server.request("/v1/messages", tiny.trade(f"T{n}"))[0] for n in range(80)]

    assert set(statuses) == {200, 503}
    assert server.request("/readyz")[0] == 503
    assert held(server) == statuses.count(200)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
    server.ready()
    assert post(server, tiny.trade("T79"))[0]["duplicate"] is False
    server.kill()
    assert held(serve().ready()) == statuses.count(200) + 1


def test_damaged_snapshot_falls_back_and_a_journal_too_short_stops_the_service(serve, tmp_path):
    for number in range(4):
        server = serve("--retention-days", 0).ready()
        post(server, *ROOMY, tiny.trade(f"T{number}"))
        server.stop()
    *older, latest = sorted((tmp_path / "data/snapshots").iterdir())

    latest.write_bytes(latest.read_bytes()[:-9])
    server = serve().ready()
    assert held(server) == 4
    assert "skipped a damaged snapshot" in server.log
    server.kill()

    for path in older:
        path.write_bytes(b"")
    with closing(sqlite3.connect(tmp_path / "data/journal.sqlite")) as database, database:
        database.execute('DELETE FROM journal WHERE "offset" = 0')
    server = serve()
    assert server.process.wait(30) == 1
    assert "Refusing to start with an empty book" in server.log
    assert "Traceback" not in server.log


def test_damaged_journal_record_stops_the_service(serve, tmp_path):
    server = serve().ready()
    post(server, *ROOMY, tiny.trade("T1", 1))
    server.kill()
    with closing(sqlite3.connect(tmp_path / "data/journal.sqlite")) as database, database:
        for offset, record in database.execute('SELECT "offset", record FROM journal').fetchall():
            altered = record.replace(b'"quantity": 1', b'"quantity": 9')
            database.execute('UPDATE journal SET record = ? WHERE "offset" = ?', (altered, offset))

    server = serve()

    assert server.process.wait(30) == 1
    assert "has a wrong checksum" in server.log


def test_send_names_the_line_that_the_service_refused(serve, tmp_path):
    messages = [*tiny.market(), tiny.member()[1], *tiny.member(), tiny.trade("T1")]
    path = write_lines(tmp_path / "day.jsonl", messages)

    result = limitwatch("send", path, "--url", serve().ready().url)

    error, decision = json_lines(result.stdout)
    assert (error["source"], error["field"]) == (f"{path}:4", "participant")
    assert (decision["status"], result.returncode) == ("accepted", 1)


def test_pages_of_a_participant_hold_every_account_once(serve):
    server = serve().ready()
    house, account = tiny.member()[1:3]
    post(server, *tiny.member(), house | {"account": "EMPTY"}, house | {"account": "H2"})
    post(server, *[account | {"account": str(n), "collateral_account": "H2"} for n in range(4)])

    seen, offset = [], 0
    while offset is not None:
        page = server.ok(f"/v1/participants/0901?limit=2&offset={offset}")
        for pb in page["collateral_accounts"]:
            seen += [(pb["account"], pa["account"]) for pa in pb["clearing_accounts"]] or [
                (pb["account"], None)
            ]
        offset = page["page"]["next_offset"]

    assert seen == [("H", "A"), ("EMPTY", None), *[("H2", str(n)) for n in range(4)]]


def test_export_replays_to_the_same_outputs_and_explain_shows_the_moment(serve, tmp_path):
    data = ["--data-dir", tmp_path / "data"]
    server = serve().ready()
    answers = post(server, *tiny.market(), *tiny.member(), tiny.trade("T1", 2), tiny.tick(2490))
    server.stop()
    server = serve().ready()
    answers += post(
        server, tiny.trade("T2", price=2490), tiny.tick(2000), tiny.member(limit=1e6)[-1]
    )

    exported = limitwatch("export", tmp_path / "out", *data)
    replayed = limitwatch("replay", tmp_path / "out/partition-0.jsonl", "--report", tmp_path / "r")
    (why,) = json.loads(limitwatch("explain", "0901", "T2", "--json", *data).stdout)

    assert (exported.returncode, replayed.returncode) == (0, 0)
    assert [each for each in json_lines(replayed.stdout) if each["type"] == "decision"] == answers
    assert json.loads((tmp_path / "r").read_text()) == [server.ok("/v1/participants/0901")]
    assert why["decision"] == answers[1]
    grounds = why["grounds"]
    assert [(each["today"], each["price"]) for each in grounds["account"]["positions"]] == [
        (2, 2490)
    ]
    assert grounds["classes"][0]["margin_rate"] == 0.074
    assert grounds["before"]["limits"][0]["limit"] == 10_000
    assert grounds["after"]["limits"][0]["used"] == pytest.approx(
        3 * 2490 * 20 * 0.074 + 2 * 10 * 20
    )
    assert (
        "T2 of 0901 was rejected (limit_exceeded)"
        in limitwatch("explain", "0901", "T2", *data).stdout
    )
    assert limitwatch("explain", "0901", "T3", *data).returncode == 1


def test_export_cut_short_is_refused(serve, tmp_path):
    post(serve().ready(), *ROOMY)
    limitwatch("export", tmp_path, "--data-dir", tmp_path / "data")
    path = tmp_path / "partition-0.jsonl"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))

    result = limitwatch("replay", path)

    assert result.returncode == 1
    assert "cut short" in result.stderr


HANGING_DISK = """
import asyncio
from streams.embedded import archive, service

async def append(self, offset, records, append=archive.FolderArchive.append):
    if any(b"unlucky" in each for each in records):
        await asyncio.Event().wait()
    await append(self, offset, records)

archive.FolderArchive.append, service.STALL_S = append, 0.5
"""


def test_a_write_that_never_ends_fails_the_probe(serve):
    with patched(HANGING_DISK):
        server = serve("--request-timeout", 1).ready()

    assert server.request("/v1/trades", tiny.trade("unlucky"))[0] == 504

    status, answer = server.request("/readyz")
    assert (status, "has not finished a write" in answer["cause"]) == (503, True)
    assert metric(server, 'limitwatch_lag_records{partition="0",topic="requests"}') == 1


def test_a_refused_trade_whose_key_is_spelt_with_an_escape_gets_its_decision(serve):
    server = serve().ready()
    post(server, *ROOMY)

    decision = server.ok("/v1/trades", tiny.ESCAPED_ZERO_PRICE)

    assert (decision["id"], decision["reason"]) == ("zero", "invalid")
