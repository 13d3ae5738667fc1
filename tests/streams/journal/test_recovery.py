import datetime

import pytest

from streams.journal import snapshots
from streams.journal.archive import HOUR_MS, SnapshotInfo, outdated, restore
from streams.journal.frames import Damaged, Entry, Frame, decode_frame, encode_frame
from streams.journal.partition import Partition
from streams.process.failures import Failure
from tests.support import messages as m
from tests.support import tiny
from tests.support.simulation import MemoryArchive


def frame(source, offset, *messages, time_ms=0):
    entries = [Entry(source, n, time_ms, m.encode(each)) for n, each in enumerate(messages, offset)]
    return Frame(time_ms, entries)


def set_up():
    partition = Partition(0)
    partition.apply(0, frame("parameters/0", 0, *tiny.market(), *tiny.member()))
    return partition


async def archive_with_snapshots_at_1_and_2():
    archive, partition = MemoryArchive(), set_up()
    archive.journal = [b"", b""]
    await archive.save(1, snapshots.capture(partition)())
    partition.apply(1, frame("trades/0", 0, tiny.trade("T1")))
    await archive.save(2, snapshots.capture(partition)())
    return archive


def test_snapshot_holds_the_moment_of_capture_while_the_book_moves_on():
    partition = set_up()
    partition.apply(1, frame("trades/0", 0, tiny.trade("T1")))
    at_the_time = snapshots.capture(partition)()

    encode = snapshots.capture(partition)
    partition.apply(2, frame("trades/0", 1, tiny.trade("T2")))
    partition.apply(3, frame("parameters/0", 7, *tiny.member("0902"), *tiny.market("2027-03-18")))

    assert encode() == at_the_time


def test_any_flipped_bit_or_lost_tail_is_found():
    snapshot = snapshots.capture(set_up())()

    for index in range(0, len(snapshot), 5):
        flipped = snapshot[:index] + bytes([snapshot[index] ^ 1]) + snapshot[index + 1 :]
        for damaged in (flipped, snapshot[:index]):
            with pytest.raises(Damaged):
                snapshots.decode(damaged)


def test_later_format_versions_are_refused_and_not_taken_for_damage(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(snapshots, "SNAPSHOT_VERSION", 99)
        snapshot = snapshots.capture(set_up())()

    with pytest.raises(Failure, match="format version 99") as refusal:
        snapshots.decode(snapshot)
    assert not isinstance(refusal.value, Damaged)
    with pytest.raises(Failure, match="format version 99"):
        decode_frame(b"\x63" + encode_frame(Frame(0, []))[1:], 0, 0)


async def test_damaged_snapshot_falls_back_to_the_one_before():
    archive = await archive_with_snapshots_at_1_and_2()
    archive.stored[max(archive.stored)] = b"rubbish"

    partition, used = await restore(archive)

    assert partition.next_offset == used.offset == 1


async def test_journal_that_reaches_no_usable_snapshot_never_starts_empty():
    archive = await archive_with_snapshots_at_1_and_2()
    archive.stored[max(archive.stored)] = b"rubbish"
    archive.first = 2

    with pytest.raises(Failure, match="Refusing to start with an empty book"):
        await restore(archive)


async def test_journal_shorter_than_its_snapshot_is_refused():
    archive = await archive_with_snapshots_at_1_and_2()
    archive.journal = []

    with pytest.raises(Failure, match="deleted or cut short"):
        await restore(archive)


def test_gap_in_the_journal_stops_the_book():
    with pytest.raises(Failure, match="gave offset 2 where 1 was due"):
        set_up().apply(2, Frame(0, []))


def test_later_rules_are_refused_in_a_frame_and_in_a_snapshot():
    partition = set_up()
    with pytest.raises(Failure, match="record 0/1 is under rules version 99"):
        partition.apply(1, Frame(0, [], rules_version=99))

    partition.book.rules.version = 99
    with pytest.raises(Failure, match="a snapshot is under rules version 99"):
        snapshots.decode(snapshots.capture(partition)())


def test_snapshots_thin_out_to_hourly_and_one_reaches_past_the_horizon():
    kept = []
    for minute in range(600):
        kept.append(SnapshotInfo(minute, minute * 60_000, 1, str(minute)))
        dropped = outdated(kept, horizon_ms=minute * 60_000 - 3 * HOUR_MS)
        kept = [each for each in kept if each not in dropped]

    assert [each.offset for each in kept] == [360, 420, 480, 540, 597, 598, 599]


def test_state_stops_growing_over_years_of_listings_and_trades():
    partition, sizes = Partition(0), []
    book = partition.book
    for message in tiny.market() + tiny.member(limit=1e9):
        book.feed(m.encode(message))
    for week in range(160):
        day = str(datetime.date(2028, 1, 3) + datetime.timedelta(weeks=week))
        listing = tiny.market()[2] | {"series": day, "expiry": day}
        trades = [tiny.trade(f"{day}-{number}", series=day) for number in range(5)]
        tick = tiny.tick(2500, symbol=day, time=f"{day}T10:00:00Z")
        outputs = [book.feed(m.encode(each)) for each in [m.session(day), listing, tick, *trades]]
        assert outputs[-1][0].status == "accepted"
        sizes.append(len(snapshots.capture(partition)()))

    assert max(sizes[110:]) <= max(sizes[55:110]) * 1.02
