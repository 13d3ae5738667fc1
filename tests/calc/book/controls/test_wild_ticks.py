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

    outputs = book.send_together([m.price("FUT", each) for each in (2150, 2300, 200, 2450)])

    assert len(of_type(Caution, outputs)) == 1
    assert (book.book.market.find("FUT").price, book.book.market.held_back) == (2450, {})


def test_an_underlyings_wild_tick_stops_its_options_and_an_option_that_follows_it_does_not():
    book = guarded()
    book.send(m.account_limit(1e6), m.price("WIG20", 2120), m.price("CALL", 200))
    assert not book.book.market.held_back

    book.send(m.price("WIG20", 200))

    assert [book.decide(each).reason for each in (m.trade(1, "CALL", 200), m.trade())] == [
        "control_exceeded",
        None,
    ]


@pytest.mark.parametrize(
    "tick", [m.price("CALL", 0.01), m.price("CALL", 275), m.price("CALL", 80, volatility=4)]
)
def test_an_options_price_or_volatility_cannot_jump_by_itself(tick):
    book = guarded()

    book.send(tick)

    assert list(book.book.market.held_back) == ["CALL"]


def test_a_move_from_almost_nothing_has_a_figure_that_can_be_stored():
    book = small_book(
        m.price("FUT", 1e-300), m.class_update(max_price_move=0.1), m.price("FUT", 1e9)
    )

    assert [book.decide(m.trade(id="1")).value for _ in range(2)] == [1_000, 1_000]


@pytest.mark.parametrize(
    ("message", "is_held"),
    [
        (m.price("FUT", 2101, time="2027-03-17T09:00:02Z"), True),
        (m.series_update("FUT", reference_price=2000), False),
        (m.class_update(max_price_move=None), False),
    ],
)
def test_the_last_good_price_stays_through_an_older_tick_and_through_a_release(message, is_held):
    book = guarded()
    book.send(m.price("FUT", 2100), m.price("FUT", 1500, time="2027-03-17T09:00:05Z"), message)

    assert (book.book.market.find("FUT").price, bool(book.book.market.held_back)) == (2100, is_held)


SHARING = m.index_class("OTHER"), m.option("OTHERS", class_name="OTHER"), m.account_limit(1e6)


def refusal(book, series="CALL"):
    decision = book.decide(m.trade(1, series, 80))
    return decision.reason and (decision.control, decision.bound, decision.value)


@pytest.mark.parametrize(
    "change",
    [{"max_price_move": None}, {"reference_price": 200}, {"underlying": "X", "reference_price": 9}],
)
def test_one_class_cannot_release_a_shared_underlying_that_another_finds_too_wild(change):
    book = small_book(m.class_update(max_price_move=0.1), *SHARING, m.price("WIG20", 200))
    assert refusal(book, "OTHERS") == ("max_price_move", 0.1, 0.9)

    book.send(m.class_update("OTHER", **change))

    assert refusal(book.restart()) == ("max_price_move", 0.1, 0.9)
    book.send(m.class_update(max_price_move=None))
    assert refusal(book) is None


@pytest.mark.parametrize("ending", [{"max_price_move": None}, {"reference_price": 2000}])
def test_a_shared_underlying_is_released_once_every_guarded_class_has_let_it_go(ending):
    book = small_book(m.class_update(max_price_move=0.1), *SHARING, m.price("WIG20", 200))
    book.send(m.class_update("OTHER", max_price_move=0.5), m.class_update(**ending))
    assert refusal(book) == ("max_price_move", 0.5, 0.9)

    book.send(m.class_update("OTHER", **ending))

    assert (refusal(book), book.book.market.held_moves) == (None, {})


@pytest.mark.parametrize(
    ("guarded_class", "message"),
    [
        ("OTHER", m.series_update("FUT", reference_price=200)),
        ("OTHER", m.class_update(max_price_move=None)),
        ("W20", m.class_update("OTHER", reference_price=200)),
        ("W20", m.class_update("OTHER", max_price_move=None)),
    ],
)
def test_the_same_holds_for_a_series_that_is_another_classs_underlying(guarded_class, message):
    book = small_book(
        m.index_class("OTHER", underlying="FUT"), m.class_update(guarded_class, max_price_move=0.1)
    )

    book.send(m.price("FUT", 200), message)

    assert refusal(book, "FUT") == ("max_price_move", 0.1, 0.9)


def test_a_refusal_for_a_jump_of_volatility_gives_that_jump():
    book = guarded()

    book.send(m.price("CALL", 80, volatility=0.55))

    assert refusal(book) == ("max_price_move", 0.1, 0.35)
