"""The stress test and the market what-if, as users reach them."""

import asyncio
import json
import threading

import pytest

from calc.book.views import stress
from schemas.views import Shock
from streams.journal.partition import Partition
from streams.service import queries
from tests.support import messages as m
from tests.support import tiny
from tests.support.process import limitwatch, write_lines

HARSH = m.span_class(price_scan_range=0.2, stress=True)
FALL = {"symbol": "W20", "price_change": -0.08}
LONGS = [m.position("FW20", 1, "A", "0901"), m.position("FW20", 2, "A", "0902")]
BOOK = [*tiny.market(), *tiny.member(), *tiny.member("0902"), *LONGS, HARSH]


def uncovered(results):
    return [(each["participant"], each["uncovered_risk"]) for each in results]


def test_any_worker_ranks_every_participant_by_uncovered_risk(cluster):
    assert cluster[0].ok("/v1/messages", [*LONGS, HARSH]) == []

    results = cluster[-1].ok("/v1/stress")

    assert uncovered(results) == [("0902", 12_600), ("0901", 6_300), ("0903", 0)]
    assert (results[0]["margin"], results[0]["stress_margin"]) == (7_400, 20_000)


def test_market_what_if_names_the_overruns_and_changes_nothing(cluster):
    cluster[0].ok("/v1/messages", LONGS)
    before = cluster[-1].ok("/v1/participants")

    answer = cluster[-1].ok("/v1/market-what-if", FALL)

    assert [each["after"]["participant"] for each in answer["participants"]] == [
        "0902",
        "0901",
        "0903",
    ]
    [overrun] = answer["overruns"]
    assert (overrun["participant"], overrun["limit"]["used"]) == ("0902", 14_808)
    assert cluster[0].ok("/v1/market-what-if", [FALL]) == answer
    assert cluster[-1].ok("/v1/participants") == before


def test_a_question_that_cannot_be_answered_says_why(server):
    cases = [
        (FALL | {"price_change": -8}, 400, "price_change"),
        ({"price_chnge": -0.08}, 400, "price_chnge"),
        (FALL | {"symbol": "WIG30"}, 404, "symbol"),
    ]
    for body, expected, field in cases:
        status, refusal = server.request("/v1/market-what-if", body)
        assert (status, refusal["field"]) == (expected, field)
    status, refusal = server.request("/v1/stress")
    assert (status, refusal["message"]) == (400, "no stress parameters have been sent")


def test_a_participants_token_sees_only_its_own(serve, tmp_path):
    def bearer(*role):
        added = limitwatch(
            "token", "add", role[0], "--role", *role, "--tokens", tmp_path / "tokens"
        )
        return {"Authorization": f"Bearer {added.stdout.strip()}"}

    operator, own = bearer("operator"), bearer("participant", "--participant", "0901")
    server = serve("--tokens", tmp_path / "tokens").ready()
    server.ok("/v1/messages", BOOK, operator)

    answer = server.ok("/v1/market-what-if", FALL, own)

    assert [each["after"]["participant"] for each in answer["participants"]] == ["0901"]
    assert (answer["overruns"], answer["overrun_count"]) == ([], 0)
    assert server.ok("/v1/market-what-if", FALL, operator)["overrun_count"] == 1
    assert uncovered(server.ok("/v1/stress", None, own)) == [("0901", 6_300)]


@pytest.mark.parametrize(
    "query",
    [queries.RunStressTest(), queries.ShockMarket([Shock("W20", -0.08)])],
    ids=["stress", "what-if"],
)
async def test_trades_are_decided_while_a_copy_is_revalued_and_do_not_reach_it(query, monkeypatch):
    driver = m.Driver(*BOOK)
    partition = Partition(0, driver.book)
    expected = await query.answer(partition)
    started, may_finish, restore = threading.Event(), threading.Event(), stress.restore

    def held_up(*arguments):
        started.set()
        assert may_finish.wait(30), "the event loop is blocked"
        return restore(*arguments)

    monkeypatch.setattr(stress, "restore", held_up)
    answer = asyncio.create_task(query.answer(partition))
    await asyncio.to_thread(started.wait, 30)
    driver.fill(tiny.trade("T1"))
    assert not answer.done()
    may_finish.set()

    assert await answer == expected != await query.answer(partition)


def test_replay_writes_the_stress_results(tmp_path):
    result = limitwatch("replay", write_lines(tmp_path / "in", BOOK), "--stress", tmp_path / "out")

    assert result.returncode == 0, result.stderr
    assert uncovered(json.loads((tmp_path / "out").read_text())) == [
        ("0901", 6_300),
        ("0902", 12_600),
    ]


def test_replay_without_stress_parameters_says_so(tmp_path):
    result = limitwatch(
        "replay", write_lines(tmp_path / "in", BOOK[:-1]), "--stress", tmp_path / "out"
    )

    assert (result.returncode, result.stderr) == (1, "Error: no stress parameters have been sent\n")
