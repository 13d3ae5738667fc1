"""The participant's limits, their states and notifications. One future takes 4,000 PLN."""

import pytest

from limitwatch import Breach
from tests.support import messages as m
from tests.support.messages import account_limit, position, price, small_book, trade


def with_client(collateral, *messages):
    return small_book(
        m.collateral_account(collateral=10_000),
        m.collateral_account("OMNI", kind="client", collateral=collateral),
        m.clearing_account("B", collateral_account="OMNI"),
        *messages,
    )


def changes(outputs):
    return [(notice.level, notice.state) for notice in m.notifications(outputs, "state_changed")]


@pytest.mark.parametrize(("collateral", "recognised"), [(5000, 5000), (50_000, 8000)])
def test_client_collateral_counts_only_up_to_its_own_requirement(collateral, recognised):
    driver = with_client(
        collateral, position("FUT", 1), position("FUT", -2, "B"), m.participant(credit_allowance=7)
    )
    [totals] = driver.book.utilisation()
    assert totals.requirement == 12_000
    assert totals.collateral_limit == 10_000 + recognised
    assert totals.available_limit == 10_000 + recognised - 12_000
    assert totals.credit_limit == 10_007 + recognised


def test_a_collateral_accounts_requirement_is_floored_after_summing():
    driver = small_book(
        position("FUT", 1), m.clearing_account("B", collateral_account="HOUSE", adjustment=-1500)
    )
    assert (driver.account("B").requirement, driver.totals().requirement) == (0, 2500)


def test_a_binding_pb_limit_counts_all_its_clearing_accounts():
    driver = small_book(
        m.clearing_account("B", collateral_account="HOUSE"),
        position("FUT", -1, "B"),
        m.limit("PB", account="HOUSE", amount=7000, binding=True),
    )
    assert driver.decide(trade(1)).breaches == (Breach("PB", "HOUSE", 7000, 4000, 8000),)


@pytest.mark.parametrize(("level", "most"), [("collateral", 3), ("credit", 4), ("transaction", 5)])
def test_a_participants_limit_rejects_only_once_it_is_made_binding(level, most):
    funds = m.participant(credit_allowance=4000, deposited_margin=15_000, initial_deposit=5000)
    driver = with_client(2000, funds, m.limit(level, binding=True))
    driver.fill(trade(most, account="B"))
    [breach] = driver.decide(trade(1, account="B")).breaches
    assert breach == Breach(level, None, most * 4000, most * 4000, (most + 1) * 4000)
    driver.send(m.limit(level, binding=False))
    driver.fill(trade(1, account="B"))


def test_a_fully_covered_client_may_trade_while_the_house_is_in_deficit():
    driver = with_client(50_000, position("FUT", 5), m.limit("collateral", binding=True))
    driver.fill(trade(10, account="B"))
    assert driver.totals().available_limit == -10_000


def test_fully_covered_clients_raise_the_reported_ratio_but_not_the_state():
    driver = with_client(1_000_000)
    assert changes(driver.send(position("FUT", 200, "B"))) == []
    collateral = driver.send({"type": "report_request"})[0]
    assert (collateral.level, collateral.state, collateral.utilisation) == (
        "collateral",
        "ok",
        98.77,
    )


@pytest.mark.parametrize(("last", "settlement", "percent"), [(1900, -2000, 58), (2100, 2000, 42)])
def test_transaction_utilisation_adds_losses_and_ignores_gains(last, settlement, percent):
    funds = m.participant(deposited_margin=8000, initial_deposit=2000)
    totals = small_book(funds, position("FUT", 1), price("FUT", last)).totals()
    assert (totals.settlement, totals.transaction_utilisation) == (settlement, percent)


def test_a_premium_counts_once_in_the_transaction_limit():
    totals = small_book(m.participant(deposited_margin=10_000), trade(1, "CALL", 90)).totals()
    assert (totals.margin, totals.settlement, totals.transaction_utilisation) == (0, -900, 9)


def test_a_zero_limit_has_no_utilisation_and_is_overrun_by_any_use():
    driver = small_book(account_limit(0, binding=False), m.participant(deposited_margin=0))
    notices = m.notifications(driver.send(trade(1, id="X")), "state_changed")
    assert [(each.level, each.state, each.utilisation, each.trade_id) for each in notices] == [
        ("PA", "overrun", None, "X"),
        ("transaction", "overrun", None, "X"),
    ]


def test_states_rise_above_their_thresholds_and_clear_a_point_below():
    driver = small_book(account_limit(10_000))
    for use, state in [
        (9000, None),
        (9000.01, "warning"),
        (9500, None),
        (9500.01, "critical"),
        (10_000, None),
        (10_000.01, "overrun"),
        (10_000, "critical"),
        (9400.01, None),
        (9400, "warning"),
        (8900.01, None),
        (8900, "ok"),
        (20_000, "overrun"),
        (0, "ok"),
    ]:
        outputs = driver.send(m.clearing_account(adjustment=use))
        assert changes(outputs) == ([("PA", state)] if state else []), use


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (price("FUT", 1950), [("PA", "critical")]),
        (m.class_update(margin_rate=0.13), [("PA", "overrun")]),
        (m.series_update("FUT", multiplier=23), [("PA", "warning")]),
        (account_limit(4100), [("PA", "critical")]),
        ({"type": "thresholds", "warning": 75}, [("PA", "warning")]),
        (m.participant(deposited_margin=0, initial_deposit=4400), [("transaction", "warning")]),
        (m.collateral_account(collateral=3999), [("collateral", "overrun"), ("credit", "overrun")]),
    ],
)
def test_a_price_or_parameter_change_notifies_once_with_no_trade(message, expected):
    driver = small_book(position("FUT", 1), account_limit(5000))
    assert changes(driver.send(message)) == expected
    assert driver.send(message) == []


def test_removing_an_overrun_limit_clears_its_state():
    driver = small_book(position("FUT", 1), account_limit(1000))
    _, notice = driver.send(account_limit(None))
    assert (notice.state, notice.limit, notice.used) == ("ok", None, 4000)


def test_moving_an_account_notifies_for_both_collateral_accounts():
    limits = [m.limit("PB", account=name, amount=1, binding=True) for name in ("HOUSE", "OMNI")]
    driver = with_client(50_000, position("FUT", 1), *limits)
    notices = driver.send(m.clearing_account(collateral_account="OMNI"))
    assert [(each.account, each.state) for each in notices] == [
        ("HOUSE", "ok"),
        ("OMNI", "overrun"),
    ]


@pytest.mark.parametrize("message", [m.session(m.TOMORROW), {"type": "report_request"}])
def test_a_new_day_or_a_request_reports_collateral_credit_and_informational_limits(message):
    driver = small_book(
        position("FUT", 1),
        account_limit(16_000, binding=False),
        m.limit("PB", account="HOUSE", amount=16_000, binding=True),
        m.limit("transaction", binding=True),
        m.limit("collateral", binding=True),
    )
    reports = m.notifications(driver.send(message), "utilisation_report")
    assert [(each.level, each.used, each.utilisation) for each in reports] == [
        ("PA", 4000, 25),
        ("collateral", 4000, 0.4),
        ("credit", 4000, 0.4),
    ]


def test_a_request_for_one_participant_reports_no_other():
    driver = small_book(m.participant("Q"))
    reports = driver.send({"type": "report_request", "participant": "Q"})
    assert {each.participant for each in reports} == {"Q"}


def test_a_stale_or_unlisted_tick_is_counted_and_dropped():
    driver = small_book(position("FUT", 1), price("FUT", 2100, time="2027-03-17T10:00:00Z"))
    driver.send(price("FUT", 1000, time="2027-03-17T10:59:59+01:00"), price("NOBODY", 5))
    assert driver.account().margin == 4200
    assert driver.book.market_data.dropped_ticks == {"stale": 1, "unlisted": 1}
