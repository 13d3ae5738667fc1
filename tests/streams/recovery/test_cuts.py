"""Whatever faults a journal has been through, any cut of it is one moment of the whole book."""

import io
import json
import random
from collections import Counter

import pytest

from streams.journal import snapshots
from streams.journal.frames import Frame, encode_frame
from streams.recovery.backups import Store
from streams.recovery.restore import rebuild
from tests.support.messages import Driver
from tests.support.random_orders import TradingMarket, TwoSidedMarket
from tests.support.simulation import TOPIC_IDS, Cluster, MemoryArchive

PARTITIONS = 3


def copy_of(archive, end=None):
    copy = MemoryArchive(archive.number)
    copy.journal = archive.journal[:end]
    return copy


def amounts(books):
    figures = {}
    for book in books:
        (reader := Driver()).book = book
        figures |= reader.amounts()
    return figures


async def after_sending_again(restored, listing):
    messages = list(map(json.loads, listing.getvalue().splitlines()))
    cluster = Cluster(messages, PARTITIONS, 0, faulty=False)
    for archive, partition in zip(cluster.archives, restored.partitions, strict=True):
        archive.journal, archive.first = [b""], 1
        await archive.save(1, snapshots.capture(partition)())
    return amounts(each.stored.partition.book for each in (await cluster.run()).books)


@pytest.mark.parametrize("seed", range(3))
async def test_a_cut_and_the_inputs_after_it_give_the_same_book_again(seed):
    cluster = await Cluster(TradingMarket(seed).messages(400), PARTITIONS, seed, faulty=True).run()
    final = amounts(each.stored.partition.book for each in cluster.books)
    store, chance = Store(list(map(copy_of, cluster.archives)), None), random.Random(seed)
    events = [json.loads(each)["event_id"] for each in chance.sample(cluster.outputs, 3)]
    times = chance.sample(range(2_000, cluster.now_ms), 3)

    for until in [*times, *(tuple(map(int, each.split("-"))) for each in events)]:
        restored = await rebuild(store, until, listing := io.BytesIO())

        assert await after_sending_again(restored, listing) == final, until


@pytest.mark.parametrize("seed", range(3))
async def test_journals_copied_at_different_moments_never_hold_half_a_matched_trade(seed):
    first, *others = TwoSidedMarket(seed).messages(600)
    messages = [first, *(each for each in others if each["type"] != "session")]
    sent = {each["id"] for each in messages if each["type"] == "matched_trade" and each["price"]}
    cluster = await Cluster(messages, PARTITIONS, seed, faulty=False, in_order=False).run()
    chance, waiting = random.Random(seed), MemoryArchive()
    entries = [arrival.entry for log in cluster.inputs.values() for arrival in log]
    waiting.journal = [encode_frame(Frame(0, entries, topic_ids=TOPIC_IDS))]
    held = 0

    for _ in range(8):
        copies = [
            copy_of(each, round(len(each.journal) * chance.uniform(0.4, 1)))
            for each in cluster.archives
        ]
        restored = await rebuild(Store(copies, waiting), None, listing := io.BytesIO())

        books, net = [each.book for each in restored.partitions], Counter()
        assert all(book.market == books[0].market and not book.matching.holds for book in books)
        for book in books:
            for _, contract, settled, today, *_ in book.portfolios.held().tolist():
                net[book.portfolios.catalogue.names[contract]] += settled + today
                held += abs(settled + today)
        assert set(net.values()) <= {0}
        listed = {each.get("id") for each in map(json.loads, listing.getvalue().splitlines())}
        decided = {
            name
            for book in books
            for _, page in book.clearing.verdicts.freeze()()
            for name in page.verdicts
        }
        unbookable = {name for book in books for _, name, _ in book.clearing.unbooked.is_of_today}
        assert sent <= listed | decided | unbookable
    assert held
