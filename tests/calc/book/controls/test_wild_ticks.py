import pytest

from schemas.outputs import Caution
from tests.support import messages as m
from tests.support.messages import of_type, small_book


def guarded():
    return small_book(
        m.class_update(max_price_move=0.1), m.position("FUT", 5), m.account_limit(21_000)
    )


def test_a_wild_tick_buys_nothing_and_leaves_the_series_only_to_be_closed():
    book = guarded()

    [warning] = of_type(Caution, book.send(m.price("FUT", 20_000), m.price("FUT", 20_001)))

    assert ("20000" in warning.message, book.restart().account().requirement) == (True, 20_000)
    assert book.decide(m.trade(50, "FAR")).reason == "limit_exceeded"
    refused = book.decide(m.order(-6))
    assert (refused.reason, refused.control, refused.bound, refused.value) == (
        "control_exceeded",
        "max_price_move",
        0.1,
        9.0005,
    )
    book.fill(m.trade(-5))


@pytest.mark.parametrize(
    ("ending", "price"),
    [(m.price("FUT", 2310), 2310), (m.series_update("FUT", reference_price=2600), 2600)],
)
def test_a_tick_within_range_or_a_new_reference_price_ends_it(ending, price):
    book = guarded()
    book.send(
        m.account_limit(1e6), m.price("FUT", 2100), m.price("FUT", 2600), m.session(m.TOMORROW)
    )
    assert book.decide(m.trade(price=2100)).control == "max_price_move"

    book.send(ending)

    book.fill(m.trade(price=price))
    assert book.book.market.find("FUT").current_price == price


def test_ticks_together_are_each_measured_from_the_one_before():
    book = guarded()

    book.send_together([m.price("FUT", each) for each in (2150, 2300, 200, 2450)])

    assert (book.book.market.find("FUT").price, book.book.market.held_back) == (2450, {})


def test_an_underlyings_wild_tick_stops_its_options_and_an_options_own_doubling_does_not():
    book = guarded()
    book.send(m.account_limit(1e6), m.price("CALL", 200))
    assert not book.book.market.held_back

    book.send(m.price("WIG20", 200))

    assert [book.decide(each).reason for each in (m.trade(1, "CALL", 200), m.trade())] == [
        "control_exceeded",
        None,
    ]
