"""Questions leave nothing behind, and keep neither trades nor each other waiting."""

import asyncio
import gc
import threading
import time
import weakref

import pytest

from calc.book.views import stress
from schemas.views import Shock
from streams.journal.partition import Partition
from streams.service import queries
from tests.support import messages as m
from tests.support import tiny

FALL = queries.ShockMarket([Shock("W20", -0.08)])


@pytest.fixture
def partition():
    _, _, account, _ = tiny.member()
    driver = m.Driver(
        *tiny.market(),
        m.span_class(price_scan_range=0.1),
        m.span_class(price_scan_range=0.2, stress=True),
        *tiny.member(),
        account | {"account": "S", "method": "span"},
        tiny.trade("T1"),
        tiny.trade("T2", account="S"),
        tiny.trade("O1", type="order"),
    )
    return Partition(0, driver.book)


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize(
    ("query", "status"),
    [(FALL, 200), (queries.RunStressTest(), 200), (queries.ShockMarket([Shock("X", -0.1)]), 404)],
    ids=["what-if", "stress", "refused"],
)
async def test_a_copy_of_the_book_is_freed_without_the_collector(
    query, status, partition, monkeypatch, no_collector
):
    parts, restore = [], stress.restore

    def watched(*arguments):
        book = restore(*arguments)
        parts.extend(map(weakref.ref, [book.ledger, book.portfolios, book.portfolios.store.used]))
        return book

    monkeypatch.setattr(stress, "restore", watched)

    assert (await query.answer(partition)).status == status

    assert [each() for each in parts] == [None] * 3


async def test_questions_given_up_start_no_second_copy_or_thread(partition, monkeypatch):
    threads, may_finish, restore = [], threading.Event(), stress.restore

    def held_up(*arguments):
        threads.append(threading.get_ident())
        may_finish.wait(30)
        return restore(*arguments)

    monkeypatch.setattr(stress, "restore", held_up)
    for _ in range(5):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(FALL.answer(partition), 0.05)
    may_finish.set()

    assert (await FALL.answer(partition)).status == 200
    assert threads == [threads[0]] * 2


async def test_a_queue_of_reads_lets_the_loop_and_other_askers_in(partition):
    order = []

    class Slow(queries.ListSeries):
        def read(self, partition):
            time.sleep(0.005)
            order.append(self.asker)

    async def other_work():
        await asyncio.sleep(0)
        order.append("trade")

    questions = [Slow(asker=name) for name in ["flood"] * 20 + ["other"]]
    await asyncio.gather(*(each.answer(partition) for each in questions), other_work())

    assert [each for each in order if each != "trade"][:3] == ["flood", "other", "flood"]
    assert order[-1] == "flood"
