import json
from collections import Counter

import msgspec
import pytest

from calc.book.views import reports
from schemas.decoding import decode
from streams.journal import snapshots
from streams.journal.partition import Partition
from streams.journal.routing import destinations, partition_of
from tests.support.messages import Driver, encode
from tests.support.random_market import PARTICIPANTS, RandomMarket
from tests.support.random_orders import TradingMarket, TwoSidedMarket
from tests.support.real_day import RealDays, positions_in
from tests.support.simulation import Cluster


def distinct(raw_outputs):
    """By event id, which must never stand for two different outputs."""
    by_id = {}
    for raw in raw_outputs:
        assert by_id.setdefault(json.loads(raw)["event_id"], raw) == raw
    return by_id


def answers(outputs):
    """Each participant's decisions in order, and the errors, without where they were written."""
    decisions, errors = {}, []
    for output in outputs:
        partition = output["event_id"].partition("-")[0]
        output = {key: value for key, value in output.items() if key not in ("event_id", "source")}
        if output["type"] == "decision":
            # One that names a seller is in the order of the buyer's partition. Two buyers may use
            # one id, so the id does not tell which that is.
            apart = output.get("side") == "seller" and partition
            is_unread = output["participant"] is None and output["id"]
            decisions.setdefault((output["participant"], apart or is_unread), []).append(output)
        elif output["type"] == "error":
            errors.append(json.dumps(output))
    return decisions, sorted(errors)


def unbroken_outputs_of(cluster):
    """Books that never died, on the journal that was written, must give the very same bytes."""
    published = distinct(cluster.outputs)

    unbroken_outputs = []
    for archive, survivor in zip(cluster.archives, cluster.books, strict=True):
        unbroken = Partition(archive.number)
        for offset in range(len(archive.journal)):
            applied = unbroken.apply(offset, archive.frame(offset))
            unbroken_outputs += map(msgspec.json.encode, applied.outputs)
        assert snapshots.capture(survivor.stored.partition)() == snapshots.capture(unbroken)()
    assert published == distinct(unbroken_outputs)
    return unbroken_outputs


@pytest.mark.parametrize("market", [RandomMarket, TradingMarket])
@pytest.mark.parametrize("seed", [*range(6), 202, 227])
async def test_crashes_and_repeats_change_no_output_and_no_figure(market, seed):
    messages = market(seed).messages(650)

    cluster = await Cluster(messages, 1 + seed % 4, seed, faulty=True).run()

    assert min(cluster.faults[name] for name in ("sequencer died", "book died")) > 2
    unbroken_outputs = unbroken_outputs_of(cluster)

    # And that journal means what the input meant to one book with no sequencer at all.
    direct, direct_outputs = Driver(), []
    for message in messages:
        (partition, *_) = destinations(decode(encode(message)), len(cluster.archives))
        outputs = json.loads(msgspec.json.encode(direct.feed(message)))
        direct_outputs += [each | {"event_id": f"{partition}-"} for each in outputs]
    expected = answers(direct_outputs)
    assert answers(map(json.loads, unbroken_outputs)) == expected
    figures = {}
    for survivor in cluster.books:
        (reader := Driver()).book = survivor.stored.partition.book
        figures |= reader.amounts()
    assert figures == direct.amounts()


@pytest.mark.parametrize("seed", [*range(4), 205])
async def test_overlapping_matched_trades_are_booked_on_both_sides_or_neither(seed):
    messages = TwoSidedMarket(seed).messages(900)
    assert len({partition_of(name, 4) for name in PARTICIPANTS}) > 1

    cluster = await Cluster(messages, 4, seed, faulty=True, in_order=False).run()

    outputs = map(json.loads, unbroken_outputs_of(cluster))
    decisions = [
        each
        for each in outputs
        if each["type"] == "decision" and each["subject"] == "matched_trade"
    ]
    sent = [each["id"] for each in messages if each["type"] == "matched_trade"]
    assert Counter(each["id"] for each in decisions) == Counter(sent)
    assert {each["reason"] for each in decisions} >= {None, "limit_exceeded", "timeout"}
    net = Counter()
    for survivor in cluster.books:
        partition = survivor.stored.partition
        assert (partition.relay.waiting, partition.book.matching.holds) == ({}, {})
        for row in range(partition.book.ledger.pas.size):
            account = reports.account(partition.book.portfolios, row)
            assert {each.subject for each in account.orders} <= {"order"}
            for each in account.positions:
                net[each.series] += each.settled + each.today
    assert net
    assert set(net.values()) == {0}


@pytest.mark.parametrize("seed", range(6))
async def test_through_crashes_and_stalls_the_positions_equal_the_executions(seed):
    days = RealDays(seed)

    cluster = await Cluster(days.messages, 4, seed, faulty=True, in_order=seed % 2).run()

    unbroken_outputs_of(cluster)
    books = [each.stored.partition.book for each in cluster.books]
    held = {key: quantity for book in books for key, quantity in positions_in(book).items()}
    assert held == days.executions()
    assert not any(book.clearing.unbooked for book in books)


async def test_without_faults_nothing_is_sent_twice():
    cluster = await Cluster(TradingMarket(0).messages(260), 3, 0, faulty=False).run()

    assert len(distinct(cluster.outputs)) == len(cluster.outputs) > 100
