"""Net positions, closing accounts, and carried gains."""

import pytest

from schemas.decoding import decode
from tests.support import messages as m
from tests.support.messages import small_book

SHARES = [m.cash_class(kind="liquidity", specific_risk=0.03, market_risk=0.07), m.share()]


@pytest.mark.parametrize(("series", "price"), [("FUT", 2000), ("SHARE", 100)])
def test_a_net_position_includes_todays_trades(series, price):
    book = small_book(
        *SHARES, m.trade(2, series, price), m.session(m.TOMORROW), m.trade(3, series, price)
    )

    book.send(m.position(series, 10) | {"net": True})

    assert book.holdings() == {series: 10}


def test_closing_accounts_leaves_the_others_as_if_those_had_never_been():
    others = [
        m.collateral_account("CLIENTS", kind="client", collateral=3_000),
        m.clearing_account("B", collateral_account="CLIENTS"),
        m.account_limit(50_000, account="B"),
        *SHARES,
        m.trade(9, "SHARE", 100, account="B"),
        m.session(m.TOMORROW),
        m.trade(2, account="B"),
        order := m.order(3, account="B"),
    ]
    old = (
        m.collateral_account("OLD", kind="house"),
        m.clearing_account("GONE", collateral_account="OLD"),
    )
    book, never = small_book(*old, m.account_limit(1, account="GONE"), *others), small_book(*others)

    book.send(m.clearing_account("GONE", closed=True), m.collateral_account("OLD", closed=True))

    assert book.book.report() == never.book.report()
    assert book.decide(m.trade(account="GONE")).reason == "unknown_account"
    for message in (
        m.fill(order, 1),
        m.settlement(),
        m.cancel(order),
        *old,
        m.trade(account="GONE"),
    ):
        assert book.send(message) == never.send(message)
    assert book.restart().book.report() == never.book.report()


@pytest.mark.parametrize(
    ("contents", "named"),
    [
        ([m.position("FUT", 1)], "positions"),
        ([m.trade(1), m.trade(-1)], "trades of today"),
        ([m.order()], "open orders"),
        ([m.clearing_account(adjustment=5)], "an adjustment"),
        (
            [*SHARES, m.trade(1, "SHARE", 100), m.session(m.TOMORROW), m.trade(-1, "SHARE", 100)],
            "unsettled",
        ),
    ],
)
def test_an_account_that_holds_anything_cannot_be_closed(contents, named):
    assert named in small_book(*contents).refusal(m.clearing_account(closed=True))


def test_a_collateral_account_must_be_empty_too_and_an_unknown_one_is_an_error():
    book = small_book()

    refusal = book.refusal(m.collateral_account(closed=True))

    assert refusal == "closed: HOUSE still has clearing accounts and collateral"
    assert "unknown clearing account" in book.refusal(m.clearing_account("TYPO", closed=True))


@pytest.mark.parametrize(
    ("credits", "reason", "requirement"), [(True, None, 10_900), (False, "limit_exceeded", 11_000)]
)
def test_a_carried_gain_lets_a_trade_in_only_if_it_earns_credit(credits, reason, requirement):
    book = small_book(
        m.future(multiplier=10, reference_price=1000), m.session(credit_carried_gains=credits)
    )
    book.send(m.account_limit(12_000), m.position("FUT", 10), m.price("FUT", 1100))

    decision = book.restart().decide(m.trade(9, price=1100))

    assert (decision.reason, book.account().requirement) == (reason, requirement)
    assert [each.after for each in decision.breaches] == [20_900] * (not credits)


def test_without_that_credit_a_gain_still_offsets_a_loss_in_another_class():
    book = small_book(
        m.session(credit_carried_gains=False),
        m.class_update("B", margin_rate=0.1),
        m.future("FB", "B"),
    )
    book.send(m.position("FUT", 1), m.position("FB", 1), m.price("FUT", 2010))

    assert book.account().carried_mtm == 0
    book.send(m.price("FB", 1970))
    assert book.account().carried_mtm == 400


def test_without_that_credit_an_order_holds_enough_room_for_its_fill():
    book = small_book(
        m.session(credit_carried_gains=False), m.position("CALL", 10), m.position("FUT", -2)
    )
    book.fill(order := m.order(-10, "CALL", 80))
    promised = book.account().requirement

    book.fill(m.fill(order))

    assert promised >= book.account().requirement == 8_000


def test_an_account_can_be_closed_while_its_rejection_is_on_its_way():
    book, trade = small_book(*m.member("Q", limit=1)), decode(m.encode(m.matched()))
    rejection = book.book.matching.hold(trade, "seller")
    book.send(m.clearing_account("A", "Q", closed=True))

    notice = book.book.matching.notice(trade, "seller", rejection)

    assert (notice.reason, notice.account, notice.state) == ("limit_exceeded", "A", None)
