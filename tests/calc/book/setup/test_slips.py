"""One wrong message must not destroy or misvalue the book in silence."""

import datetime

import pytest

from calc.book.setup import veto
from schemas.decoding import decode
from schemas.outputs import Caution
from tests.support import messages as m
from tests.support.messages import notifications, of_type, small_book


def ms(time):
    return round(datetime.datetime.fromisoformat(f"{time}Z").timestamp() * 1000)


def at(book, time):
    """As in a service, whose journal has a clock."""
    book.book.market_data.clock_ms = ms(time)
    return book


def warnings(outputs):
    return [each.message for each in of_type(Caution, outputs)]


def test_a_service_refuses_a_far_date_and_says_what_would_expire():
    book = at(small_book(m.position("FAR", 5)), "2027-03-18T06:00")

    refusal = book.refusal(m.session("2072-03-18"))

    assert "FUT, FAR, CALL, PUT" in refusal
    assert '"confirm": true' in refusal
    assert book.holdings() == {"FAR": 5}
    assert "FUT, FAR" in warnings(book.send(m.session("2072-03-18", confirm=True)))[0]
    assert book.holdings() == {}


@pytest.mark.parametrize(
    ("clock", "date", "is_refused"),
    [
        ("03-17", "03-27", False),
        ("03-17", "03-28", True),
        ("04-19", "04-20", False),
        ("04-19", "04-21", True),
    ],
)
def test_a_date_is_far_after_ten_days_unless_the_clock_has_come_as_far(clock, date, is_refused):
    book = at(small_book(), f"2027-{clock}T12:00")

    book.feed(m.session(f"2027-{date}"))

    assert (str(book.book.market.business_date) == m.TODAY) == is_refused


def test_a_split_voids_the_last_tick_and_cancels_only_that_series_orders():
    book = small_book(
        m.class_update(margin_rate=0.05), m.position("FUT", 5), m.account_limit(20_000)
    )
    book.send(m.price("FUT", 2000), order := m.order(), other := m.order(-1, "FAR"))

    outputs = book.send(m.series_update("FUT", multiplier=200, reference_price=200))

    told = [(each.trade_id, each.reason) for each in notifications(outputs, "order_cancelled")]
    assert (told, warnings(outputs)) == ([(order["id"], "series_split")], [])
    assert book.open_orders() == [(other["id"], 1)]
    assert book.decide(m.trade(500, "FAR")).reason == "limit_exceeded"
    assert book.account().requirement == 10_000


@pytest.mark.parametrize("order", [1, -1])
def test_a_split_sent_as_two_messages_ends_the_same(order):
    book = small_book(m.position("FUT", 5), m.price("FUT", 2000))
    halves = m.series_update("FUT", multiplier=200), m.series_update("FUT", reference_price=200)

    assert len(warnings(book.send(*halves[::order]))) == 2
    assert book.account().requirement == 20_000


def test_a_split_of_an_underlying_voids_its_tick_and_a_settlement_price_does_not():
    book = small_book(m.price("WIG20", 2020))

    assert book.send(m.class_update(reference_price=1990)) == []
    assert book.book.market.listings["W20"].terms.underlying_price == 2020
    assert "now void" in warnings(book.send(m.class_update(reference_price=199)))[0]
    assert book.book.market.listings["W20"].terms.underlying_price == 199


def test_an_order_follows_a_corrected_multiplier():
    book = small_book(m.order(-1))

    book.send(m.series_update("FUT", multiplier=40))

    assert book.account().held == 8_000


def test_a_tick_dated_ahead_shuts_out_no_later_one():
    book = small_book(m.class_update(margin_rate=0.05), m.position("FAR", 10))

    book.send(m.price("FAR", 2000, time="2027-03-27T09:00:00+01:00"))
    book.send(m.price("FAR", 1800, time="2027-03-17T10:00:00+01:00"))
    book.send(m.price("FAR", 1900, time="2027-03-17T09:59:00+01:00"))

    assert book.account().requirement == 58_000
    assert book.book.market_data.dropped_ticks == {"stale": 1}


def test_a_live_service_doubts_a_tick_that_is_ahead_by_hours():
    book = at(small_book(m.price("FUT", 1, time="2027-03-17T16:00:00Z")), "2027-03-17T09:00")

    for price, time in (
        (2001, "09:00:00"),
        (2002, "15:00:00"),
        (2003, "09:00:01"),
        (2004, "09:00:00"),
    ):
        book.send(m.price("FUT", price, time=f"2027-03-17T{time}Z"))

    assert book.book.market.find("FUT").price == 2003


def test_in_a_batch_each_tick_is_judged_by_its_own_clock():
    book = small_book()
    ticks = [
        decode(m.encode(m.price(name, 2100, time="2027-03-17T09:01:05Z")))
        for name in ("FUT", "FAR")
    ]

    book.book.apply_ticks(ticks, [ms("2027-03-17T09:00:00"), ms("2027-03-17T09:00:10")])

    assert list(book.book.market.tick_times) == ["FAR"]


def test_a_first_session_that_expires_series_gets_a_warning():
    book = m.Driver(m.index_class(), m.future())

    assert "expired before it: FUT" in warnings(book.send(m.session("2072-03-17")))[0]


def test_an_order_follows_a_multiplier_that_is_taken_back():
    book = small_book(m.order(-5, price=1900))
    kept = book.book.market
    book.send(m.series_update("FUT", multiplier=2000))

    book.book.market_data.take_back(veto.differences(kept, book.book.market))

    assert book.account().held == 30_000


def dated_set(date, *classes):
    parts = [m.span_class(name, price_scan_range=0.1) for name in classes]
    *parts, closing = m.parameter_set(f"of {date}", *parts)
    return *parts, closing | {"date": date}


def test_an_older_parameter_set_takes_effect_with_a_warning():
    book = small_book(*dated_set("2027-03-16", "W20"), *dated_set(m.TODAY, "W20")).restart()

    [warning] = of_type(Caution, book.send(*dated_set("2026-03-17", "W20")))

    assert (warning.source, "2026-03-17" in warning.message, m.TODAY in warning.message) == (
        "input",
        True,
        True,
    )
    assert str(book.book.market.span.date) == "2026-03-17"


@pytest.mark.parametrize(
    ("slip", "field"),
    [
        ([m.class_update(margin_rate=0.01)], "margin_rate"),
        ([m.span_class(price_scan_range=0.01)], "price_scan_range"),
        ([m.series_update("FAR", expiry="2027-03-18")], "expiry"),
        ([m.series_update("CALL", strike=200)], "strike"),
        ([m.series_update("FUT", reference_price=20_000)], "reference_price"),
        ([m.future("NEW", expiry="2026-06-18")], "expiry"),
        ([m.session("2027-03-23")], "date"),
        (dated_set(m.TODAY, "OTHER"), "set"),
    ],
)
def test_other_likely_slips_get_a_warning(slip, field):
    book = small_book(*dated_set(m.TODAY, "W20"))

    assert [each.field for each in of_type(Caution, book.send(*slip))] == [field]


def test_an_ordinary_week_gets_none():
    days = [m.session(f"2027-03-{day}") for day in (18, 19, 22, 23, 24, 25, 30)]

    assert (
        warnings(small_book().send(*m.small_market(), m.class_update(margin_rate=0.2), *days)) == []
    )
