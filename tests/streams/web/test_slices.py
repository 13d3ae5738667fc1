"""A long array takes turns with other callers, and is never refused once it has begun."""

import asyncio
import json

import pytest

from streams.embedded.archive import FolderArchive, NotStored
from streams.embedded.service import run_embedded
from streams.journal.settings import JournalSettings
from streams.process.lifetime import Lifetime
from streams.service.history import History
from streams.web import dispatcher
from streams.web.dispatcher import Dispatcher
from streams.web.replies import Refusal
from streams.web.settings import WebSettings
from streams.web.slices import slices
from tests.support import tiny

REFERENCE_PRICE = {"type": "series", "series": "FW20", "reference_price": 2500}


def encoded(messages):
    return [json.dumps(each).encode() for each in messages]


TRADES = encoded(tiny.trade(f"T{number}") for number in range(1_000))


@pytest.mark.parametrize(
    ("messages", "sizes"),
    [
        ([], []),
        ([tiny.trade("T")] * 1_000, [400, 400, 200]),
        ([REFERENCE_PRICE] * 25, [4] * 6 + [1]),
        ([{"type": "nonsense"}] * 100, [80, 20]),
        ([tiny.trade("T", price="2500")] * 100, [80, 20]),
        ([tiny.trade("T", note="x" * 60_000)] * 4, [3, 1]),
        ([tiny.trade("T")] * 399 + [tiny.tick(1)] * 1_600 + [tiny.trade("T")], [1_999, 1]),
        ([tiny.tick(1)] * 4_000, [3_200, 800]),
    ],
    ids=["none", "trades", "market", "bad", "text", "large", "ticks together", "too many ticks"],
)
def test_slices_are_cut_by_cost_and_keep_the_order(messages, sizes):
    parts = list(slices(raws := encoded(messages)))

    assert [len(each) for each in parts] == sizes
    assert [raw for each in parts for raw in each] == raws


@pytest.fixture
async def service(tmp_path):
    async with (
        Lifetime() as lifetime,
        run_embedded(tmp_path, JournalSettings(), History(None), lifetime) as service,
    ):
        while not service.is_ready:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        await service.submit(encoded(tiny.market() + tiny.member(limit=1e11)), None)
        yield service


@pytest.fixture
def refuse_writes(monkeypatch):
    """The disk refuses so many writes of the trade with that id."""

    def refuse(trade_id, count):
        async def append(self, offset, records, append=FolderArchive.append):
            nonlocal count
            if count and any(f'"{trade_id}"'.encode() in each for each in records):
                count -= 1
                raise NotStored("the disk is full")
            await append(self, offset, records)

        monkeypatch.setattr(FolderArchive, "append", append)
        monkeypatch.setattr(dispatcher, "RETRY_S", 0.01)

    return refuse


def place(outputs):
    return tuple(map(int, outputs[0].event_id.split("-")))


async def test_another_callers_trade_comes_between_the_slices_of_an_array(service):
    submit = Dispatcher(service, WebSettings()).submit

    array, (single,) = await asyncio.gather(
        submit(TRADES, "bulk"), submit(encoded([tiny.trade("other")]), "gateway")
    )

    assert [outputs[0].id for outputs in array] == [f"T{number}" for number in range(1_000)]
    assert array == sorted(array, key=place)
    assert place(single) < place(array[400])


async def test_array_whose_first_slice_is_refused_is_not_taken(service, refuse_writes):
    refuse_writes("T0", 1)

    with pytest.raises(Refusal) as refusal:
        await Dispatcher(service, WebSettings()).submit(TRADES, None)

    assert (refusal.value.response.status, service.metrics.decisions.total()) == (503, 0)


async def test_array_that_has_begun_outlasts_a_full_disk(service, refuse_writes):
    refuse_writes("T500", 2)

    results = await Dispatcher(service, WebSettings()).submit(TRADES, None)

    assert [outputs[0].duplicate for outputs in results] == [False] * 1_000


async def test_array_that_has_begun_and_cannot_end_has_an_unknown_outcome(service, refuse_writes):
    refuse_writes("T500", 10**6)

    with pytest.raises(Refusal) as refusal:
        await Dispatcher(service, WebSettings(request_timeout_s=1)).submit(TRADES, None)

    assert refusal.value.response.status == 504
    assert service.metrics.decisions.total() == 400
