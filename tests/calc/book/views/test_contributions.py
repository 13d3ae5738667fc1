from collections import Counter

import msgspec
import numpy as np
import pytest

from calc.book.views.contributions import Shares, biggest_mover, report, shares_of
from schemas.refusals import Unknown
from tests.support import messages as m
from tests.support.auditor import Auditor, exposure
from tests.support.messages import Driver, small_book, span_book
from tests.support.random_market import PARTICIPANTS, BadInput, random_messages
from tests.support.random_orders import TradingMarket

OTHER = m.index_class("OTHER", underlying="MID"), m.future("MIDF", "OTHER", multiplier=10)


def shares(driver, participant="P"):
    """As they come back from storage."""
    book = driver.book
    taken = shares_of(book.portfolios, book.ledger.participant_row(participant))
    return msgspec.msgpack.decode(msgspec.msgpack.encode(taken), type=Shares)


def classes(driver):
    return {each.class_name: each.requirement for each in report(shares(driver), None).classes}


def exposures(driver):
    return {each.series: each.exposure for each in driver.details().positions}


def grosz(amounts):
    return sum(round(each * 100) for each in amounts)


def desk():
    """A owes 20,000. The clients' B owes 8,000 and C 2,000, on 5,000 of their own collateral."""
    return small_book(
        *OTHER,
        m.collateral_account("CLIENTS", kind="client", collateral=5_000),
        m.collateral_account("IN CREDIT", kind="client"),
        m.clearing_account("C", collateral_account="CLIENTS"),
        m.clearing_account("B", collateral_account="CLIENTS"),
        m.clearing_account("D", collateral_account="IN CREDIT", adjustment=-9_000),
        m.position("FUT", 5),
        m.position("FUT", -2, "B"),
        m.position("MIDF", 1, "C"),
        m.position("FUT", 1, "D"),
    )


def test_accounts_carry_the_requirement_and_share_what_is_uncovered_pro_rata():
    answer = report(shares(desk()), None)

    assert (answer.requirement, answer.uncovered, answer.change) == (30_000, 25_000, None)
    assert [*map(msgspec.structs.astuple, answer.accounts)] == [
        ("A", "HOUSE", 20_000, 66.67, 20_000, None),
        ("B", "CLIENTS", 8_000, 26.67, 4_000, None),
        ("C", "CLIENTS", 2_000, 6.67, 1_000, None),
        ("D", "IN CREDIT", 0, 0, 0, None),
    ]
    assert [*map(msgspec.structs.astuple, answer.classes)] == [
        ("W20", 28_000, 93.33, None),
        ("OTHER", 2_000, 6.67, None),
    ]


def test_an_account_or_class_that_is_gone_still_shows_its_change():
    book = desk()
    then = shares(book)
    book.send(m.position("MIDF", 0, "C"), m.clearing_account("C", closed=True))
    book.send(m.clearing_account("E", collateral_account="HOUSE", adjustment=500))

    answer = report(shares(book), then, sort="change", order="asc", class_sort="change")

    assert [(each.account, each.requirement, each.change) for each in answer.accounts] == [
        ("C", 0, -2_000),
        ("A", 20_000, 0),
        ("B", 8_000, 0),
        ("D", 0, 0),
        ("E", 500, 500),
    ]
    assert [(each.class_name, each.change) for each in answer.classes] == [
        (None, 500),
        ("W20", 0),
        ("OTHER", -2_000),
    ]
    assert (answer.change, answer.accounts[0].collateral_account) == (-1_500, "CLIENTS")
    assert biggest_mover(shares(book), then) == ("C", -2_000)
    assert biggest_mover(then, shares(book)) == ("C", 2_000)
    assert biggest_mover(then, then) is None


def test_every_column_sorts_and_pages_and_one_account_can_be_asked_for():
    book = desk()
    book.send(m.clearing_account(adjustment=1))
    now = shares(book)

    def names(**options):
        return "".join(each.account for each in report(now, None, **options).accounts)

    assert [names(sort=each) for each in ("account", "collateral_account")] == ["DCBA", "DABC"]
    assert {names(sort=each, order="asc") for each in ("share", "uncovered", "change")} == {"DCBA"}
    assert (names(offset=1, count=2), names(account="C")) == ("BC", "C")
    assert report(now, None, offset=1, count=2).page.next_offset == 3
    by_name = report(now, None, class_sort="class").classes
    assert [each.class_name for each in by_name] == ["W20", "OTHER", None]
    with pytest.raises(Unknown, match="unknown clearing account X"):
        names(account="X")


def test_a_participant_with_no_accounts_has_no_rows():
    now = shares(Driver(m.participant()))

    answer = report(now, now)

    assert (answer.requirement, answer.change, answer.accounts, answer.classes) == (0, 0, [], [])


def test_an_orders_room_is_its_classs_under_prcm_and_no_ones_under_span():
    prcm, span = small_book(), span_book()
    for book in (prcm, span):
        book.fill(m.trade(2), m.order(1))

    assert (classes(prcm), classes(span)) == ({"W20": 12_000}, {"W20": 8_000, None: 4_000})


def test_a_carried_gain_that_earns_no_credit_is_taken_back_in_the_row_of_no_class():
    book = small_book(m.position("FUT", 1), m.price("FUT", 2050))
    assert classes(book) == {"W20": 3_100}

    book.send(m.session(credit_carried_gains=False))

    assert classes(book) == {"W20": 3_100, None: 1_000}


def test_under_span_each_class_has_its_charge_after_credits_and_its_marks():
    book = span_book(
        *OTHER,
        m.span_class("OTHER", price_scan_range=0.1),
        m.span_credits(m.credit(1, 0.5, "W20", "OTHER")),
    )

    book.fill(m.trade(2, price=2010), m.trade(-2, "MIDF"))

    assert classes(book) == {"W20": 4_000 + 400, "OTHER": 2_000}
    assert exposures(book) == {"FUT": 8_400, "MIDF": 4_000}


@pytest.mark.parametrize(("price", "carried"), [(90, 900 + 1_000), (110, 1_100)])
def test_in_the_cash_market_a_loss_counts_and_a_gain_does_not(price, carried):
    terms = {"kind": "liquidity", "specific_risk": 0.03, "market_risk": 0.07}
    book = small_book(m.cash_class(**terms), m.share(), m.share("SECOND"))
    book.fill(m.trade(100, "SHARE", 100))

    book.send(m.price("SHARE", price))

    assert classes(book) == {"LIQUID": carried}
    book.fill(m.trade(-10, "SECOND", 100))
    assert exposures(book) == {"SHARE": 10 * price + 100 * (100 - price), "SECOND": 30 - 70}


def test_a_position_carries_its_loss_in_the_worst_scenario_and_a_hedge_a_gain():
    book = small_book(m.position("FUT", 5))

    book.fill(m.trade(-2, "FAR", 1990))

    assert exposures(book) == {"FUT": 20_000, "FAR": -8_000 + 400}


def audited(auditor, name):
    """By account, and by class for PRCM accounts, whose classes can be valued one by one."""
    market, totals = auditor.market, auditor.totals(name)
    by_account, by_class = {}, Counter()
    for label, account in auditor.participants[name]["PA"].items():
        counts = totals["PB"][account["collateral_account"]] > 0
        by_account[label] = totals["PA"][label]["exposure"] * counts
        for series_class in market.classes if counts else ():
            held = account["positions"].items()
            its = {key: each for key, each in held if market.series[key]["class"] == series_class}
            by_class[series_class] += exposure(market, account | {"adjustment": 0}, its)
    return by_account, by_class


@pytest.mark.parametrize(("seed", "prcm_only"), [(0, True), (1, False), (2, False)])
def test_the_parts_are_the_auditors(seed, prcm_only):
    driver, auditor, compared = Driver(), Auditor(), 0
    valid = (each for each in random_messages(seed, 300, prcm_only) if type(each) is not BadInput)
    for number, message in enumerate(valid):
        driver.send(message)
        auditor.apply(message)
        for name in auditor.participants if number % 10 == 0 else ():
            now, (by_account, by_class) = shares(driver, name), audited(auditor, name)
            parts = memoryview(now.by_account).cast("q")
            assert dict(zip(now.accounts, parts, strict=True)) == by_account
            if prcm_only and auditor.market.credit_carried_gains:
                assert now.classes == {key: each for key, each in by_class.items() if each}
            compared += bool(now.classes)
    assert compared > 20


@pytest.mark.parametrize("seed", range(2))
def test_with_orders_and_every_method_each_column_adds_up_to_the_grosz(seed):
    driver, earlier, methods = Driver(), {}, set()
    for number, message in enumerate(TradingMarket(seed).messages(500)):
        driver.feed(message)
        for name in PARTICIPANTS if number > 100 and number % 10 == 0 else ():
            now, totals = shares(driver, name), driver.totals(name)
            answer, earlier[name] = report(now, earlier.get(name, now)), now
            assert answer.requirement == totals.requirement
            assert answer.uncovered == totals.limits[0].pressure_used
            for rows in (answer.accounts, answer.classes):
                assert grosz(each.requirement for each in rows) == grosz([answer.requirement])
                assert grosz(each.change for each in rows) == grosz([answer.change])
            assert grosz(each.uncovered for each in answer.accounts) == grosz([answer.uncovered])
            methods |= check_parts(driver, name)
    assert methods == {"prcm", "span", "cash"}


def check_parts(driver, name):
    """Of each account, the classes leave out only what they should, as do PRCM positions."""
    portfolios, ledger, methods = driver.book.portfolios, driver.book.ledger, set()
    for label, row in ledger.pa_rows[ledger.participant_row(name)].items():
        account = driver.details(label, name)
        its = {each.method for each in account.classes}
        whole = ledger.pa_limits.use[row] - ledger.pas.adjustment[row] - ledger.pas.uncredited[row]
        if not account.held:
            by_class = portfolios.exposure_by_class(np.array([row]))
            assert by_class.sum() == pytest.approx(whole, abs=len(by_class), rel=0)
            methods |= its
        if its == {"prcm"}:
            carried = sum(each.exposure for each in account.positions) + account.held
            assert carried == pytest.approx(whole / 1e6, abs=0.01 * len(account.positions), rel=0)
    return methods
