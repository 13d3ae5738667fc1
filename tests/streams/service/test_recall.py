"""Questions about the past, put to a history in the test's own process."""

import asyncio
import json

import pytest

from streams.history import database, reader
from streams.history.indexed import Indexed
from streams.process.clock import to_datetime
from streams.service import explanations, recall
from streams.service.history import Followed, History
from streams.service.movement import ListMovers, ShowContributions
from streams.service.questions import Answer
from streams.service.side_jobs import Source
from tests.support import tiny
from tests.support.history import ALL_KEYS, Index, Journal

POSITION = {"type": "position", "participant": "0901", "account": "A", "series": "FW20"}


@pytest.fixture
def journal():
    journal = Journal()
    journal.time_ms -= 100_000
    journal.write(*tiny.market(), *tiny.member(limit=1e9), *tiny.member("0902", limit=1e9))
    journal.write(POSITION | {"quantity": 2})
    return journal


@pytest.fixture
def ask(journal, tmp_path):
    async def ask(question, indexed_to=None):
        index = await Index(journal, tmp_path).build(indexed_to)
        history = History(Source("", None, "info"), index.settings)
        followed = history.followed[0] = Followed()
        followed.indexed, followed.awaited_in_vain = index.indexed, len(journal.journal)
        answer = await recall.answer(question, journal.partition, history)
        return json.loads(answer.body) if answer.status == 200 else answer

    return ask


def later(journal, *messages):
    journal.write(*messages, time_ms=journal.time_ms + 5_000)
    return journal.time_ms


def since(time_ms=None):
    return ShowContributions({}, since_ms=time_ms, participant="0901")


def moved(report):
    return report["requirement"], report["change"], report["complete"]


async def test_the_open_is_just_before_the_days_first_trade_or_tick(journal, ask):
    assert moved(await ask(since())) == (7_400, 0, True)

    later(journal, POSITION | {"quantity": 3}, tiny.trade("T1"))
    assert moved(await ask(since())) == (14_800, 3_700, True)

    later(journal, {"type": "session", "date": "2027-03-18", "confirm": True})
    assert moved(await ask(since())) == (14_800, 0, True)

    later(journal, tiny.tick(2400))  # 4 × 20 × (2,400 × 7.4% + 100)
    report = await ask(since())
    assert moved(report) == (22_208, 7_408, True)
    assert [(each["class"], each["change"]) for each in report["classes"]] == [("W20", 7_408)]


async def test_a_change_since_a_time_counts_what_came_at_it_and_after(journal, ask):
    first = later(journal, tiny.trade("T1"))
    second = later(journal, tiny.trade("T2", 2))

    for time_ms, change in ((0, 18_500), (first, 11_100), (first + 1, 7_400), (second + 1, 0)):
        report = await ask(since(time_ms))
        assert moved(report) == (18_500, change, True)
        assert report["since"][:19] == to_datetime(time_ms).isoformat()[:19]


async def test_a_history_that_is_behind_gives_a_change_only_if_it_has_the_start(journal, ask):
    later(journal, tiny.trade("T1"))
    last = later(journal, tiny.trade("T2"))

    assert moved(await ask(since(), indexed_to=2)) == (14_800, None, False)
    assert moved(await ask(since(), indexed_to=3)) == (14_800, 7_400, True)
    assert moved(await ask(since(last), indexed_to=3)) == (14_800, None, False)


async def test_an_open_that_the_journal_no_longer_has_is_owned_up_to(journal, ask):
    later(journal, tiny.trade("T1"))
    journal.snapshot()
    journal.first = 3
    later(journal, tiny.trade("T2"))

    report = await ask(since())

    assert moved(report) == (14_800, 3_700, False)
    assert "no figures from before" in report["incomplete_because"]


async def test_movers_rank_a_fall_with_a_rise_and_leave_out_the_still(journal, ask):
    later(journal, *tiny.member("0903"), tiny.trade("T1", -2), tiny.trade("T2", 1, "0902"))

    movers = (await ask(ListMovers(5, since_ms=None)))["movers"]

    assert [(each["participant"], each["change"], each["account_change"]) for each in movers] == [
        ("0901", -7_400, -7_400),
        ("0902", 3_700, 3_700),
    ]


async def test_a_page_too_large_for_a_kafka_record_is_cut_and_says_so(journal, ask, monkeypatch):
    monkeypatch.setattr(reader, "PAGE_BYTES", 500)
    later(journal, *(tiny.trade(f"T{number}") for number in range(5)))

    page = (await ask(recall.ListRecords("decisions", {}, *ALL_KEYS, 0, 100)))["result"]

    assert [each[2]["decision"]["id"] for each in page["found"]] == ["T4", "T3"]
    assert page["has_more"]


async def test_a_record_that_has_rotted_is_never_shown_and_its_file_is_made_again(
    journal, ask, tmp_path
):
    later(journal, tiny.trade("ROTTING"))
    everything = recall.ListRecords("decisions", {}, *ALL_KEYS, 0, 100)
    await ask(everything)
    path = database.path_of(tmp_path, 0)
    path.write_bytes(path.read_bytes().replace(b"ROTTING", b"ROTTEN!"))

    assert (await ask(everything))["incomplete_because"].startswith("the history cannot be read")
    assert "ROTTING" in str(await ask(everything))


async def test_a_slow_explanation_is_worked_on_once_and_kept_for_who_asks_again(
    journal, monkeypatch
):
    runs, may_end = [], asyncio.Event()

    async def run(job):
        runs.append(json.loads(job)["trade_id"])
        await may_end.wait()
        return Answer(200, b'[{"decision": {}}]')

    monkeypatch.setattr(explanations, "_run", run)
    monkeypatch.setattr(explanations, "PATIENCE_S", 0.01)
    history = History(Source("", None, "info"))

    def explain(trade_id, asker="a"):
        question = recall.ExplainDecision(trade_id, None, False, participant="0901", asker=asker)
        return recall.answer(question, journal.partition, history)

    causes = [(await explain(each)).cause for each in "112345"]
    assert ["ask again" in each for each in causes] == [True] * 5 + [False]
    assert (await explain("6", asker="b")).status == 503
    monkeypatch.setattr(explanations, "PATIENCE_S", 30)
    may_end.set()

    assert [(await explain(each)).status for each in "14"] == [200, 200]
    assert runs == ["1", "6", "2", "3", "4"]


def test_lag_is_how_long_the_oldest_record_has_waited(monkeypatch):
    followed = Followed()
    for now, offset, indexed in ((10, 1, 0), (20, 2, 0), (30, 3, 1), (40, 3, 1)):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        followed.indexed = Indexed(indexed)
        followed.aim_at(offset)

    assert followed.lag_s == 20
    followed.indexed = Indexed(3)
    followed.aim_at(3)
    assert followed.lag_s == 0
