"""The file follows the journal, whatever befalls either."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from streams.embedded.folder import open_for_reading
from streams.history import database, indexer, moments, writer
from streams.history.kinds import KINDS
from streams.journal.routing import partition_of
from streams.journal.stored_partition import DAY_MS
from streams.process.clock import now_ms
from tests.support import tiny
from tests.support.history import Index, Journal
from tests.support.random_orders import TradingMarket, TwoSidedMarket
from tests.support.simulation import Cluster, MemoryArchive


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(indexer, "RETRY_S", 0.01)


@pytest.fixture
def journal():
    journal = Journal()
    journal.write(*tiny.market(), *tiny.member(limit=1e9))
    return journal


def trade(journal, *ids, **options):
    for each in ids:
        journal.write(tiny.trade(each), **options)


async def simulated(monkeypatch, market, seed, **options):
    """With every journal kept whole."""

    async def keep(*_):
        pass

    monkeypatch.setattr(MemoryArchive, "discard", keep)
    cluster = await Cluster(market(seed).messages(400), 3, seed, faulty=True, **options).run()
    return cluster, {each["event_id"]: each for each in map(json.loads, cluster.outputs)}


def by_event(records, name):
    found = {each[name]["event_id"]: each[name] for each in records}
    assert len(found) == len(records)
    return found


@pytest.mark.parametrize("seed", range(3))
async def test_every_event_is_kept_once_however_often_the_indexer_is_stopped(
    seed, tmp_path, monkeypatch
):
    cluster, published = await simulated(monkeypatch, TradingMarket, seed)

    indexes = [Index(each, tmp_path / "stopped") for each in cluster.archives]
    for index in indexes:
        for stop in sorted(cluster.random.sample(range(len(index.archive.journal)), 4)):
            await index.build(stop)
        await index.build()

    decisions = by_event([each for index in indexes for each in index.records()], "decision")
    notices = [each for index in indexes for each in index.records("notifications")]
    assert len(decisions) > 100
    for event_id, kept in decisions.items():
        if published[event_id]["account"] is None:  # The history adds that of the trade named.
            kept["account"] = None
    assert decisions | by_event(notices, "notification") == {
        event_id: each
        for event_id, each in published.items()
        if each["type"] in ("decision", "notification")
    }
    # The same keys too, so that a cursor outlasts a takeover.
    for index in indexes:
        unbroken = await Index(index.archive, tmp_path / "unbroken").build()
        for kind in KINDS:
            keys = [[each.key for each in one.found(kind)] for one in (index, unbroken)]
            assert keys[0] == keys[1]
        assert index.records("changes") == unbroken.records("changes") != []


@pytest.mark.parametrize("seed", range(2))
async def test_each_side_of_a_matched_trade_is_its_holders_alone(seed, tmp_path, monkeypatch):
    cluster, _ = await simulated(monkeypatch, TwoSidedMarket, seed, in_order=False)
    indexes = [await Index(each, tmp_path).build() for each in cluster.archives]

    wholes = [each for index in indexes for each in index.records(subject="matched_trade")]
    expected = sorted(
        (side["participant"], side["account"], each["decision"]["id"], word)
        for each in wholes
        if each["decision"]["status"] == "accepted" and not each["decision"]["duplicate"]
        for side, word in ((each["terms"]["buyer"], "buy"), (each["terms"]["seller"], "sell"))
    )
    sides = [
        (name, each)
        for name in {each[0] for each in expected}
        for each in indexes[partition_of(name, 3)].records(
            participant=name, subject="matched_trade"
        )
    ]

    assert len(expected) > 20
    assert expected == sorted(
        (name, each["decision"]["account"], each["decision"]["id"], each["terms"]["side"])
        for name, each in sides
        if each["decision"]["status"] == "accepted" and not each["decision"]["duplicate"]
    )
    assert all(name == each["decision"]["participant"] for name, each in sides)
    assert not any({"buyer", "seller"} & each["terms"].keys() for _, each in sides)
    blameless = [
        each["decision"] for _, each in sides if each["decision"]["reason"] == "counterparty"
    ]
    assert blameless
    assert not any(each["message"] or each["breaches"] for each in blameless)


async def test_a_store_of_the_first_release_is_covered(tmp_path):
    stored = Path(__file__).parents[2] / "stored/v1"
    outputs = map(json.loads, (stored / "outputs.jsonl").read_text().splitlines())
    expected = {each["event_id"]: each["status"] for each in outputs if each["type"] == "decision"}

    with open_for_reading(stored / "data") as archive:
        index = await Index(archive, tmp_path).build()

    kept = by_event(index.records(), "decision")
    assert {event_id: each["status"] for event_id, each in kept.items()} == expected != {}


def overwrite(path):
    path.write_bytes(b"not a database" * 1_000)


def relabel(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 7")


@pytest.mark.parametrize("spoil", [Path.unlink, overwrite, relabel])
async def test_a_file_that_is_lost_or_spoilt_is_made_again(spoil, journal, tmp_path):
    trade(journal, "T1")
    index = await Index(journal, tmp_path).build()

    spoil(index.path)
    trade(journal, "T2")

    assert (await index.build()).ids() == ["T1", "T2"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: shutil.rmtree(path.parent),
        lambda path: Path(f"{path}-wal").unlink(),
        lambda path: os.truncate(path, 0),
    ],
    ids=["folder", "log", "emptied"],
)
async def test_what_is_deleted_on_a_quiet_day_is_made_again(spoil, journal, tmp_path):
    trade(journal, "T1")
    async with Index(journal, tmp_path / "history").running() as index:
        before = (await index.reach()).indexed

        spoil(index.path)

        await index.until(lambda: index.indexed is not before and index.indexed == before)
        assert index.ids() == ["T1"]


@pytest.mark.parametrize("others", [[], ["X"], ["X", "Y"]])
async def test_the_file_of_another_journal_is_not_taken_for_this_ones(others, journal, tmp_path):
    trade(journal, "T1")
    await Index(journal, tmp_path).build()

    restored = Journal()
    restored.write(*tiny.market(), *tiny.member())
    trade(restored, *others)

    assert (await Index(restored, tmp_path).build()).ids() == others


async def test_two_workers_that_share_a_file_keep_each_event_once(journal, tmp_path):
    async with Index(journal, tmp_path).running() as old, Index(journal, tmp_path).running() as new:
        for index, trade_id in ((old, "T1"), (new, "T2"), (old, "T3"), (new, "T4")):
            trade(journal, trade_id)
            await index.reach()

    assert new.ids() == ["T1", "T2", "T3", "T4"]


async def test_a_full_disk_is_reported_and_waited_out(journal, tmp_path, monkeypatch):
    async with Index(journal, tmp_path).running() as index:
        await index.reach()
        trade(journal, "T1")
        with monkeypatch.context() as patch:
            nearly_full = shutil.disk_usage(tmp_path)._replace(free=999_000_000)
            patch.setattr(shutil, "disk_usage", lambda _: nearly_full)
            index.indexer.follow_to(2)
            await index.until(lambda: index.indexed.fault)
            assert "has 999 MB free" in index.indexed.fault
            assert index.ids() == []

        assert (await index.reach()).ids() == ["T1"]


async def test_a_damaged_journal_record_is_passed_over_and_owned_up_to(journal, tmp_path):
    trade(journal, "T1", "T2", "T3")
    journal.snapshot()
    trade(journal, "T4")
    journal.journal[2] = b""

    index = await Index(journal, tmp_path).build()
    trade(journal, "T5")

    assert (await index.build()).ids() == ["T1", "T4", "T5"]
    assert index.progress.gap_until_ms == journal.time_ms - 1


async def test_what_the_journal_has_dropped_is_dropped_from_rows_and_index(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "ROWS_PER_TRIM", 2)
    journal = Journal()
    journal.write(*tiny.market(), *tiny.member(limit=1e9), time_ms=now_ms() - 9 * DAY_MS)
    trade(journal, *"ABCDE")
    journal.snapshot()
    trade(journal, "kept by the journal", time_ms=now_ms() - 8 * DAY_MS)
    trade(journal, "new", time_ms=now_ms())
    await Index(journal, tmp_path).build()
    journal.first = 6

    async with Index(journal, tmp_path, retention_days=7).running() as index:
        await index.reach()
        await index.until(lambda: len(index.ids()) == 2)

    assert index.ids() == index.ids(participant="0901") == ["kept by the journal", "new"]
    with closing(sqlite3.connect(index.path)) as connection:
        query = "SELECT count(*) FROM decisions_index('w')"
        assert connection.execute(query).fetchone() == (2,)


async def test_records_follow_their_times_when_the_clock_is_set_back(journal, tmp_path):
    start = journal.time_ms + 100
    async with Index(journal, tmp_path).running() as index:
        for trade_id, offset_ms in (("A", 0), ("B", 10), ("C", 5), ("D", 0), ("E", 10)):
            trade(journal, trade_id, time_ms=start + offset_ms)
            await index.reach()

    assert index.ids() == ["A", "D", "C", "B", "E"]
    assert index.ids(keys=(database.first_key(start + 1), database.first_key(start + 10))) == ["C"]


@pytest.mark.parametrize("name", ["a", "A", "a b", 'a" OR "w', "a*", "NOT", "żółć", "a\x00"])
async def test_a_name_finds_only_itself(name, journal, tmp_path):
    trade(journal, name, name + "b", "x" + name, name.swapcase() + " ")

    assert (await Index(journal, tmp_path).build()).ids(id=name) == [name]


def test_moments_are_thinned_to_an_eighth_of_their_age():
    kept = {}
    for now in range(0, 2_000_000, 1_000):
        kept[now] = now
        for spare in moments.surplus(kept.items(), now, moments.COARSEST):
            del kept[spare]

    assert len(kept) < 110
    for since in range(0, now, 997):
        assert since - max(each for each in kept if each <= since) <= (now - since) / 7 + 1_000
