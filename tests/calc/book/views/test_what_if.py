import itertools

import msgspec
import pytest

from calc.book import state
from calc.book.views.headroom import headroom
from calc.book.views.what_if import what_if
from schemas.decoding import decode
from schemas.inputs import Trade
from tests.support import messages as m
from tests.support.random_market import PARTICIPANTS, random_messages


def tried(driver, *trades):
    return what_if(driver.book, [decode(m.encode(each)) for each in trades])


def stored(driver):
    head, verdicts = state.capture(driver.book)
    return msgspec.msgpack.encode([head, *verdicts])


@pytest.mark.parametrize("seed", range(3))
def test_what_if_foretells_each_verdict_and_figure_and_changes_nothing(seed):
    driver, foretold = m.Driver(), 0
    for message in random_messages(seed, 400):
        trade = decode(m.encode(message))
        if not isinstance(trade, Trade) or trade.executed or trade.participant not in PARTICIPANTS:
            driver.feed(message)
            continue
        before = stored(driver)
        answer = tried(driver, message)
        assert stored(driver) == before

        decision = driver.decide(message)
        if decision.duplicate or decision.reason == "id_conflict":
            continue
        assert answer.decision == decision
        figures = answer.before if decision.reason else answer.after
        actual = driver.totals(trade.participant)
        assert (figures.available_limit, figures.settlement) == (
            actual.available_limit,
            actual.settlement,
        )
        for account in figures.clearing_accounts:
            assert account == driver.account(account.account, trade.participant)
        foretold += 1
    assert foretold > 50


def test_basket_is_decided_in_order_and_its_after_figures_hold_every_trade():
    driver = m.small_book(m.account_limit(10_000))

    answer = tried(driver, m.trade(3), m.trade(-2, "FAR"))

    assert [each.reason for each in answer.decisions] == ["limit_exceeded", None]
    assert answer.decision == answer.decisions[0]
    assert (answer.before.margin, answer.after.margin) == (0, 4_000)


def test_headroom_counts_closing_the_position_and_opening_the_other_way():
    driver = m.small_book(m.position("FUT", 1), m.account_limit(12_000))

    room = headroom(driver.book, "P", "A", "FUT")

    assert (room.buy.quantity, room.sell.quantity) == (2, 4)
    assert (room.buy.reason, room.buy.breaches[0].after) == ("limit_exceeded", 16_000)


def test_headroom_without_a_binding_limit_or_with_the_kill_switch_says_so():
    driver = m.small_book()
    assert headroom(driver.book, "P", "A", "FUT").buy.reason == "too_large"

    driver.send(m.position("FUT", 3), m.participant(status="reduce_only"))
    room = headroom(driver.book, "P", "A", "FUT")
    assert (room.buy.quantity, room.sell.quantity, room.sell.reason) == (0, 5, "suspended")


@pytest.mark.parametrize("seed", range(4))
def test_headroom_is_what_trying_every_quantity_finds(seed):
    driver = m.Driver()
    for message in random_messages(seed, 300):
        driver.feed(message)
    book = driver.book

    for participant in PARTICIPANTS:
        for account, series in itertools.product("AC", ("FAR", "CALL", "FW40", "B1")):
            room = headroom(book, participant, account, series)
            for sign, side in ((1, room.buy), (-1, room.sell)):
                quantities = range(1, min(side.quantity + 2, 300))
                trades = [
                    m.trade(sign * n, series, room.price, participant=participant, account=account)
                    for n in quantities
                ]
                verdicts = [book.clearing.check(decode(m.encode(each))) for each in trades]
                assert [hasattr(each, "reason") for each in verdicts] == [
                    n > side.quantity for n in quantities
                ]
