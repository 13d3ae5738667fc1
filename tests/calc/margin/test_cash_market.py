"""Shares and bonds, against cases worked out here. A share costs 100 PLN and a bond 1,000."""

import pytest

from calc.book import Book
from calc.book.views.headroom import headroom
from calc.book.views.what_if import what_if
from schemas.decoding import decode
from tests.support import messages as m
from tests.support import tiny

SHARES = m.cash_class(kind="liquidity", specific_risk=0.03, market_risk=0.07)
THIN = m.cash_class("THIN", kind="liquidity", specific_risk=0.1, market_risk=0.1)
BONDS = m.cash_class(
    "SHORT", kind="duration", specific_risk=0.001, market_risk=0.01, spread_margin=0.004
)
MARKING = m.cash_class(move_threshold=0.1, cd1=0.01, cu1=0.02, cd2=0.03, cu2=0.04)


def cash_book(*messages):
    shares = m.share(), m.share("OTHER"), m.share("RARE", "THIN")
    bonds = m.bond(), m.bond("LATER", modified_duration=3)
    return m.small_book(SHARES, THIN, BONDS, *shares, *bonds, *messages)


def deal(quantity, series="SHARE", price=100, **fields):
    return m.trade(quantity, series, price, **fields)


@pytest.mark.parametrize("method", ["prcm", "span"])
def test_liquidation_risk_is_x_on_the_gross_and_y_on_the_net_position(method):
    driver = cash_book(m.clearing_account(method=method))

    driver.fill(deal(130), deal(-30), deal(-40, "OTHER"))

    parts = driver.classes()["LIQUID"].cash
    assert (parts.bought, parts.sold, parts.specific_risk, parts.market_risk) == (
        10_000,
        4_000,
        420,
        420,
    )
    assert driver.account().margin == 840


def test_bonds_are_weighted_by_duration_and_pay_for_a_spread_within_their_class():
    driver = cash_book()

    driver.fill(deal(10, "BOND"), deal(-5, "LATER"))

    parts = driver.classes()["SHORT"].cash
    assert (parts.bought, parts.sold, parts.duration_spread) == (20_000, 15_000, 60)
    assert driver.account().margin == 35 + 50 + 60


@pytest.mark.parametrize(("rare", "credit"), [(-40, 200), (-300, 500), (40, 0)])
def test_each_class_is_credited_on_the_smaller_of_two_opposite_net_positions(rare, credit):
    driver = cash_book(m.cash_credits(m.credit(1, 0.05, "LIQUID", "THIN")))

    driver.fill(deal(100), deal(rare, "RARE"))

    assert [each.cash.inter_class_credit for each in driver.classes().values()] == [credit] * 2
    assert driver.account().margin == 1_000 + 20 * abs(rare) - 2 * credit


@pytest.mark.parametrize(
    ("price", "bought_at", "sold_at"),
    [(None, 97, 104), (105, 105, 105), (110, 110, 110), (120, 118.8, 122.4), (80, 79.2, 81.6)],
    ids=["no quote", "small move", "at the threshold", "large rise", "large fall"],
)
def test_marking_to_market_moves_the_price_against_the_holder(price, bought_at, sold_at):
    for quantity, marked in ((10, bought_at), (-10, sold_at)):
        driver = cash_book(MARKING)
        driver.fill(deal(quantity))
        driver.send(*[m.price("SHARE", price)] if price else [])

        loss = quantity * (100 - marked)
        assert driver.classes()["LIQUID"].cash.mark_to_market == pytest.approx(loss)
        assert driver.account().margin == pytest.approx((price or 100) + max(loss, 0))


def test_marks_net_across_classes_inside_the_margin():
    driver = cash_book()
    driver.fill(deal(10), deal(10, "RARE"))

    driver.send(m.price("SHARE", 90), m.price("RARE", 104))

    account = driver.account()
    assert account.margin == account.requirement == 90 + 208 + (100 - 40)
    assert (account.premium, account.out_mtm, driver.totals().settlement) == (0, 0, 0)


def test_securities_and_derivatives_share_one_limit():
    driver = cash_book(m.position("FUT", 1), m.account_limit(5_000))

    room = headroom(driver.book, "P", "A", "SHARE")
    answer = what_if(driver.book, [decode(m.encode(deal(101)))])

    assert (room.buy.quantity, room.sell.quantity) == (100, 100)
    assert (answer.decision.reason, answer.after.margin) == ("limit_exceeded", 5_010)
    assert driver.decide(deal(101)).reason == "limit_exceeded"
    driver.fill(deal(100))
    assert driver.totals().margin == 5_000


def test_a_good_price_cannot_buy_a_trade_in_and_the_band_is_x_plus_y():
    driver = cash_book(m.account_limit(2_000))
    driver.fill(deal(100, price=110))

    assert driver.decide(deal(10, price=90)).reason == "limit_exceeded"
    assert driver.decide(deal(-10, price=110.01)).reason == "price_out_of_band"
    driver.fill(deal(-10, price=110))


def test_trades_count_over_the_days_until_their_own_day_is_settled():
    driver = cash_book()
    driver.fill(deal(100))
    driver.send(m.session(m.TOMORROW))
    driver.fill(deal(-100))
    driver.send(m.session("2027-03-19"), m.session("2027-03-22"))
    driver.fill(deal(30))
    margins = [driver.account().margin]
    for day in (m.TODAY, m.TODAY, "2027-03-19"):
        driver.send(m.settlement(day))
        margins.append(driver.account().margin)

    assert margins == [300, 700, 700, 300]


def test_a_loss_locked_in_by_a_round_trip_is_owed_until_settlement():
    driver = cash_book()
    driver.fill(deal(100, price=102), deal(-100))

    driver.send(m.session(m.TOMORROW))
    assert driver.account().margin == 200
    driver.send(m.settlement())
    assert (driver.account().margin, driver.classes()) == (0, {})


@pytest.mark.parametrize(
    ("scope", "margins"),
    [
        ({}, [0, 0, 0]),
        ({"series": "RARE"}, [100, 100, 100]),
        ({"participant": "P"}, [0, 0, 300]),
        ({"participant": "P", "account": "B", "series": "SHARE"}, [300, 200, 300]),
    ],
)
def test_a_settlement_reaches_only_what_it_names(scope, margins):
    holders = ("A", "P"), ("B", "P"), ("A", "Q")
    driver = cash_book(m.participant("Q"), m.collateral_account("HOUSE", "Q", kind="house"))
    for account, name in holders:
        driver.send(m.clearing_account(account, name, collateral_account="HOUSE"))
        driver.fill(
            *(deal(10, each, account=account, participant=name) for each in ("SHARE", "RARE"))
        )

    driver.send(m.session(m.TOMORROW), m.settlement(**scope))

    assert [driver.account(*each).margin for each in holders] == margins


def test_an_opening_position_replaces_earlier_days_trades_and_settles_with_any_date():
    driver = cash_book()
    driver.fill(deal(100, price=105))
    driver.send(m.session(m.TOMORROW))
    driver.fill(deal(5))

    driver.send(m.position("SHARE", 20))
    assert driver.account().margin == 250
    driver.send(m.settlement("2020-01-02"))
    assert driver.account().margin == 50


def test_a_security_moved_to_another_class_takes_its_unsettled_trades_along():
    driver = cash_book()
    driver.fill(deal(10))

    driver.send(m.session(m.TOMORROW), m.series_update("SHARE", **{"class": "THIN"}))
    assert driver.account().margin == 200
    driver.send(m.settlement())
    assert driver.account().margin == 0


def test_a_class_first_sent_for_its_price_band_can_become_a_cash_class():
    driver = m.small_book(
        m.class_update("LIQUID", margin_rate=0.5, price_band=None), SHARES, m.share()
    )
    driver.fill(deal(10, price=20))

    assert what_if(driver.book, [decode(m.encode(deal(10)))]).after.margin == 200


@pytest.mark.parametrize(
    ("message", "refusal"),
    [
        (m.settlement(m.TODAY), "trade_date: must be before"),
        (m.settlement("2027-03-16", series="FUT"), "series: there is no share or bond"),
        (m.settlement("2027-03-16", account="A"), "participant: missing"),
        (m.share("NEW", "SHORT"), "class: NEW is a share"),
        (m.future("NEW", "LIQUID"), "class: NEW is a future"),
        (m.share("NEW", "SHORT", kind="bond"), "modified_duration: missing"),
        (m.cash_class(kind="duration"), "class: SHARE is a share"),
        (m.position("SHARE", 10**18), "quantity: too large"),
    ],
)
def test_a_message_that_does_not_fit_the_cash_market_is_refused(message, refusal):
    assert cash_book().refusal(message).startswith(refusal)


def test_no_days_lot_outgrows_the_size_limit_behind_a_small_net_position():
    book = Book()
    outputs = [
        output
        for message in [*tiny.market(), *tiny.growing_lots(24)]
        for output in book.feed(m.encode(message))
    ]

    reasons = [each.reason for each in outputs if each.topic == "decisions"]
    assert reasons == [None] * 2 + ["too_large"] * 22
    assert all("too large" in each.message for each in outputs if each.topic == "errors")
    book.feed(m.encode(m.session("2027-03-18")))
    (lots,) = book.unsettled.lots[0].values()
    assert [quantity for _, quantity, _ in lots] == [-6 * 10**9, 8 * 10**9]
