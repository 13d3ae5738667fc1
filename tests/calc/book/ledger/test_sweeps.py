"""A sweep must find every position, whatever has happened to it since the last one."""

import pytest

from tests.support import messages as m


def in_and_out(count, series="FUT", prices=(2000, 2000)):
    """Accounts that each buy one and sell it again."""
    for name in map(str, range(count)):
        yield m.clearing_account(name, collateral_account="HOUSE")
        yield m.trade(1, series, prices[0], account=name)
        yield m.trade(-1, series, prices[1], account=name)


# A few changed positions are looked at one by one, and many together.
@pytest.mark.parametrize("count", [1, 20])
def test_a_position_opened_and_closed_between_sweeps_changes_no_margin(count):
    book = m.small_book(m.position("FUT", 2), *in_and_out(count))

    book.send(m.price("FUT", 2100))

    assert (book.account().margin, book.totals().margin) == (8_400, 8_400)


def test_the_loss_on_a_share_bought_and_sold_between_sweeps_stays_with_its_account():
    terms = m.cash_class(kind="liquidity", specific_risk=0.05, market_risk=0.05)
    book = m.small_book(terms, m.share(), m.trade(10, "SHARE", 100))
    book.send(*in_and_out(1, "SHARE", (103, 100)))

    book.send(m.price("SHARE", 100))

    assert (book.account().margin, book.account("0").margin) == (100, 3)
