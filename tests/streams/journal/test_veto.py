"""A market message that is too large for one partition ends up in force in none."""

import pytest

from tests.support import messages as m
from tests.support import tiny
from tests.support.simulation import Cluster

LARGE, SMALL = "0904", "0901"
OPENING = [
    *tiny.market(),
    *tiny.member(LARGE),
    *tiny.member(SMALL),
    m.position("FW20", 5_000_000, participant=LARGE),
    m.position("FW20", 1, participant=SMALL),
]


async def final_books(messages):
    cluster = await Cluster([*OPENING, *messages], 2, 0, faulty=False).run()
    return [each.stored.partition.book for each in cluster.books]


@pytest.mark.parametrize(
    ("messages", "margin"),
    [
        ([tiny.tick(2_500_000)], 3_700),
        ([tiny.tick(2400), tiny.tick(250_000), tiny.member()[0], tiny.tick(2_500_000)], 3_552),
        ([tiny.tick(2_500_000), tiny.member()[0], tiny.tick(2400)], 3_552),
        ([m.series_update("FW20", multiplier=2_000, reference_price=2400)], 3_700),
        ([m.class_update(margin_rate=1, futures_factor=10)], 3_700),
    ],
    ids=["tick", "two ticks", "mended meanwhile", "series", "class"],
)
async def test_both_partitions_keep_the_market_of_a_single_book(messages, margin):
    large, small = await final_books(messages)

    assert large.market == small.market
    assert small.utilisation()[0].margin == margin
    assert large.utilisation()[0].margin == margin * 5_000_000
