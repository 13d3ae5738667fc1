"""What is kept of a change and of a decision."""

from typing import get_args

import pytest

from calc.book.views.settings import settings_of
from schemas import inputs
from schemas.decoding import decode
from tests.support import messages as m
from tests.support.history import Index, Journal
from tests.support.random_orders import TradingMarket

SET = m.parameter_set("S", m.span_class(price_scan_range=0.08))


@pytest.fixture
def journal():
    journal = Journal()
    journal.write(*m.small_market(), m.account_limit(1e6))
    return journal


async def changes_by(journal, folder, *messages):
    before = len((await Index(journal, folder).build()).records("changes"))
    journal.write(*messages, actor="desk")
    return (await Index(journal, folder).build()).records("changes")[before:]


def fields(change):
    return {each["field"]: (each["before"], each["after"]) for each in change["fields"]}


@pytest.mark.parametrize(
    ("earlier", "message", "names", "expected"),
    [
        ([], m.account_limit(5e5), {"account": "A", "level": "PA"}, {"amount": (1e6, 5e5)}),
        (
            [m.class_update(margin_rate=0.05)],
            m.class_update(margin_rate=0.06),
            {"class": "W20", "participant": None},
            {"margin_rate": (0.05, 0.06)},
        ),
        (
            [],
            m.series_update("FUT", reference_price=2010),
            {"series": "FUT", "class": "W20"},
            {"reference_price": (2000, 2010)},
        ),
        (
            [m.collateral_account(collateral=10)],
            m.collateral_account(collateral="25000.50"),
            {"participant": "P", "account": "HOUSE"},
            {"collateral": (10, 25000.5)},
        ),
        ([], m.participant(status="suspended"), {}, {"status": ("active", "suspended")}),
        ([], m.clearing_account(adjustment=-5), {"account": "A"}, {"adjustment": (0, -5)}),
        ([m.control(max_long=3)], m.control(max_long=None), {}, {"max_long": (3, None)}),
        (
            [m.position("FUT", 4), m.trade(1)],
            m.position("FUT", 3) | {"net": True},
            {"series": "FUT"},
            {"quantity": (4, 2)},
        ),
        ([], {"type": "thresholds", "warning": 80}, {}, {"warning": (90, 80)}),
        (
            [m.span_class(stress=True, price_scan_range=0.1)],
            m.span_class(stress=True, price_scan_range=0.2),
            {"class": "W20"},
            {"stress.price_scan_range": (0.1, 0.2)},
        ),
        (
            [m.span_class(price_scan_range=0.07), SET[0]],
            SET[1],
            {},
            {"set": (None, "S"), "W20.price_scan_range": (0.07, 0.08)},
        ),
    ],
)
async def test_a_change_says_who_made_it_and_the_values_before_and_after(
    earlier, message, names, expected, journal, tmp_path
):
    journal.write(*earlier)

    (change,) = await changes_by(journal, tmp_path, message)

    assert fields(change) == expected
    assert change.items() >= (names | {"type": message["type"], "actor": "desk"}).items()


async def test_a_sets_classes_and_series_are_changes_of_their_own(journal, tmp_path):
    parts = m.class_update(margin_rate=0.01), m.series_update("FUT", multiplier=10)

    whole, of_class, of_series = await changes_by(journal, tmp_path, *m.parameter_set("S", *parts))

    assert fields(whole) == {"set": (None, "S")}
    assert (of_class["class"], fields(of_class)) == ("W20", {"margin_rate": (0.1, 0.01)})
    assert (of_series["series"], fields(of_series)) == ("FUT", {"multiplier": (20, 10)})
    assert of_series["actor"] == "desk"


async def test_what_is_refused_or_changes_nothing_is_no_change(journal, tmp_path):
    same, refused = m.account_limit(1e6), m.account_limit(5, account="unknown")
    report = {"type": "report_request"}

    assert await changes_by(journal, tmp_path, same, refused, report, SET[0]) == []


async def test_the_books_own_change_has_its_cause_and_no_actor(journal, tmp_path):
    journal.write(m.account_limit(2e6) | {"until": m.TODAY})

    session, lapse = await changes_by(journal, tmp_path, m.session("2037-01-01", confirm=True))

    assert fields(session) == {"date": (str(m.TODAY), "2037-01-01")}
    assert (lapse["type"], lapse["cause"], lapse["actor"]) == ("limit", "until", None)
    assert fields(lapse)["amount"] == (2e6, 1e6)


def test_every_kind_of_setting_is_read_from_the_book():
    book, read = m.Driver().book, set()
    for seed in range(3):
        for raw in map(m.encode, [*TradingMarket(seed).messages(400), *SET]):
            message = decode(raw)
            if isinstance(message, inputs.Parameter) and settings_of(book, message) is not None:
                read.add(type(message))
            book.feed(raw)

    unread = {each for each in get_args(inputs.Message) if each.topic == "parameters"} - read
    actions = {"settlement", "report_request", "reversal", "correction", "acknowledgement"}
    assert {each.__struct_config__.tag for each in unread} <= actions


async def test_a_message_that_names_an_order_or_a_trade_has_its_terms(journal, tmp_path):
    order, trade = m.order(-5, price=2001), m.trade(2)
    journal.write(order, m.amend(order, quantity=7), m.fill(order, 3), m.cancel(order))
    journal.write(trade, m.correction(trade, price=1999), m.reversal(trade["id"]))

    records = (await Index(journal, tmp_path).build()).records(account="A", series="FUT")

    assert [
        (each["decision"]["subject"], *map(each["terms"].get, ("side", "quantity", "price")))
        for each in records
    ] == [
        ("order", "sell", 5, 2001),
        ("amend", "sell", 7, 2001),
        ("trade", "sell", 3, 2001),
        ("cancel", "sell", 4, 2001),
        ("trade", "buy", 2, 2000),
        ("correction", "buy", 2, 1999),
        ("reversal", "buy", 2, 1999),
    ]


async def test_a_malformed_or_enormous_trade_is_kept_too(journal, tmp_path):
    journal.write(m.trade(1, id="bad") | {"side": "long"}, m.trade(10**30, id="huge"))

    bad, huge = (await Index(journal, tmp_path).build()).records(status="rejected")

    assert (bad["decision"]["reason"], bad["terms"]) == ("invalid", {})
    assert (huge["decision"]["reason"], huge["terms"]["quantity"]) == ("too_large", 10**30)
