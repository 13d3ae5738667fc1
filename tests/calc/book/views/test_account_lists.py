from typing import get_args

import pytest

from calc.book.views import account_lists, reports
from calc.limits import STATES
from schemas.views import AccountSort, CollateralAccountSort, LimitSort
from tests.support import messages as m
from tests.support.messages import small_book


@pytest.fixture(scope="module")
def desk():
    """Every column differs between some accounts, and ties between others."""
    book = small_book(m.position("FUT", 3), m.account_limit(12_500, False))
    for name, size, amount in (("Z", 1, 1_000), ("B", 4, None), ("Ł", 2, 90_000), ("C", 0, None)):
        book.send(
            m.collateral_account(name, kind="client", collateral=size * 100),
            m.clearing_account(name, collateral_account=name, adjustment=size - 3),
            m.position("FAR", -size, name),
        )
        if amount:
            limits = (m.limit(level, account=name, amount=amount) for level in ("PA", "PB"))
            book.send(*(each | {"binding": False} for each in limits))
        if size:
            book.fill(m.trade(size, "CALL", 81, account=name), m.order(-size, account=name))
    book.send(m.price("FAR", 2001))
    return book


def figure(row, column):
    if column not in get_args(LimitSort):
        return getattr(row, column)
    value = row.limit and getattr(row.limit, column)
    return STATES.index(value) if value in STATES else value


def check_sorted(page, column, first_listed):
    rows = sorted(page(0, 9, None, "desc"), key=lambda row: first_listed.index(row.account))
    known = [row for row in rows if figure(row, column) is not None]
    assert len({figure(row, column) for row in known}) > 1
    for order in ("asc", "desc"):
        expected = sorted(known, key=lambda row: figure(row, column), reverse=order == "desc")
        expected += [row for row in rows if row not in known]
        assert page(0, 2, column, order) + page(2, 9, column, order) == expected


@pytest.mark.parametrize("column", get_args(AccountSort))
def test_clearing_accounts_sort_with_ties_in_place_and_those_without_a_limit_last(desk, column):
    def page(*options):
        return account_lists.clearing_accounts(desk.book.portfolios, 0, None, *options).accounts

    check_sorted(page, column, desk.book.ledger.pa_names)


@pytest.mark.parametrize("column", get_args(CollateralAccountSort))
def test_collateral_accounts_sort_likewise(desk, column):
    def page(*options):
        return account_lists.collateral_accounts(desk.book.ledger, 0, *options).accounts

    check_sorted(page, column, desk.book.ledger.pb_names)


def test_controls_sort_by_account_or_class():
    book = small_book(
        m.control(class_name="W20", max_long=1),
        m.control(max_long=2),
        m.control(account="A", max_long=3),
    )

    def bounds(*options):
        rows = reports.controls(book.book.clearing.controls, 0, None, 0, 9, *options)
        return [each.controls[0].bound for each in rows]

    assert [bounds(), bounds("account", "desc"), bounds("class", "asc")] == [
        [1, 2, 3],
        [3, 1, 2],
        [2, 3, 1],
    ]


def test_a_pressure_comes_with_the_two_amounts_that_give_it():
    totals = small_book(
        m.participant(initial_deposit=7, credit_allowance=2_000),
        m.collateral_account(collateral=10_000),
        m.collateral_account("CLIENTS", kind="client", collateral=7_000),
        m.clearing_account(collateral_account="CLIENTS"),
        m.position("FUT", 5),
    ).totals()

    assert [
        (each.pressure, each.pressure_used, each.pressure_limit, each.utilisation)
        for each in totals.limits
    ] == [(130, 13_000, 10_000, 117.65), (108.33, 13_000, 12_000, 105.26), (2, 20_000, 1e6 + 7, 2)]
    assert (totals.deposited_margin, totals.initial_deposit, totals.credit_allowance) == (
        1e6,
        7,
        2_000,
    )
