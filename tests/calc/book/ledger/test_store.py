"""Blocks move, stores are replaced and wide holdings keep a tally. No figure may show any of it."""

import random

import pytest

from calc.book import state
from calc.book.ledger.store import TALLIES, WIDE
from tests.support import messages as m

SERIES = [f"S{number}" for number in range(3 * WIDE)]


def listing():
    for number, name in enumerate(SERIES):
        kind = ("future", "call", "put")[number % 3]
        yield m.future(name) if kind == "future" else m.option(name, kind, strike=1900 + 5 * number)


def busy_day(chance, accounts):
    orders = []
    for _ in range(2_500):
        name, account = chance.choice(SERIES), chance.choice(accounts)
        price = round((80 if SERIES.index(name) % 3 else 2000) * chance.uniform(0.99, 1.01), 1)
        quantity = chance.choice([-2, -1, 1, 2, 500])
        orders.append(m.order(quantity, name, price, account=account))
        yield chance.choice(
            [
                *[m.trade(quantity, name, price, account=account)] * 3,
                *[orders[-1]] * 3,
                m.cancel(chance.choice(orders[-30:])),
                m.fill(chance.choice(orders[-30:]), 1),
                m.position(name, chance.randint(-1, 1), account),
                m.price(name, price),
            ]
        )


@pytest.mark.parametrize("method", ["prcm", "span"])
def test_figures_kept_through_a_busy_day_equal_those_of_a_book_built_anew(method):
    accounts = [f"A{number}" for number in range(12)]
    driver = m.small_book(m.span_class(price_scan_range=0.1), *listing())
    for name in accounts:
        driver.send(m.clearing_account(name, collateral_account="HOUSE", method=method))
        driver.send(m.account_limit(300_000, account=name))
    portfolios, stores, reasons = driver.book.portfolios, [], set()

    for number, message in enumerate(busy_day(random.Random(1), accounts)):
        reasons |= {each.reason for each in m.of_type(m.Decision, driver.send(message))}
        if not stores or stores[-1] is not portfolios.store:
            stores.append(portfolios.store)
        if number % 50 == 0:
            assert driver.book.report() == state.restore(*state.capture(driver.book)).report()

    assert len(stores) > 2
    assert portfolios.store.used[TALLIES] > len(accounts) / 2
    assert {None, "limit_exceeded"} <= reasons


def test_orders_that_come_and_go_leave_the_store_no_larger():
    driver = m.small_book()

    for _ in range(3_000):
        driver.send(order := m.order(), m.cancel(order))

    store = driver.book.portfolios.store
    assert max(len(store.positions), len(store.orders.levels)) < 300


def test_a_tick_values_only_the_holdings_of_its_class():
    driver = m.small_book(m.class_update("W40", margin_rate=0.1), m.future("F40", "W40"))
    driver.send(m.position("FUT", 1), m.position("F40", 1))
    catalogue = driver.book.portfolios.catalogue
    # Were the other class valued again, this would show.
    catalogue.contracts.rows["worst"][catalogue.by_series[0]["F40"].row] *= 2

    driver.send(m.price("FUT", 2100))

    assert driver.account().margin == 4_200 + 4_000


def test_a_wide_holding_that_has_shrunk_to_one_position_still_counts_new_ones():
    futures = SERIES[::3]
    driver = m.small_book(*listing(), m.account_limit(100_000))
    driver.fill(*(m.trade(1, name) for name in futures))
    driver.fill(*(m.trade(-1, name) for name in futures[1:]))
    driver.send(m.price(futures[0], 2100))

    assert driver.book.portfolios.store.used[TALLIES] == 2
    assert driver.decide(m.trade(1_000, futures[1])).reason == "limit_exceeded"
    driver.fill(m.trade(2, futures[1]))
    assert driver.account().margin == 4_200 + 8_000
