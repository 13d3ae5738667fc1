"""What must hold after any sequence of messages. A failure replays from its seed."""

import itertools
from collections import Counter
from typing import get_args

import msgspec
import pytest

from schemas.decoding import MESSAGE_TYPES, decode
from schemas.fields import Level, Reason, State
from schemas.outputs import Decision, Error
from tests.support.auditor import Auditor, Verdict, pln
from tests.support.messages import Driver, encode, notifications, of_type
from tests.support.random_market import PARTICIPANTS, BadInput, random_messages
from tests.support.random_orders import TradingMarket
from tests.support.real_day import RealDays, positions_in


def verdict_of(decision):
    breaches = {(b.level, b.account, b.limit, b.before, b.after) for b in decision.breaches}
    return Verdict(decision.reason, decision.duplicate, frozenset(breaches))


def running_totals(driver):
    """In micros, where reports would round a small drift away."""
    ledger = driver.book.ledger
    addresses = {"first_control", "use_start"}
    return [
        {name: each.array(name).tolist() for name in set(each.rows.dtype.names) - addresses}
        for each in (ledger.participants, *ledger.limit_tables)
    ]


def limit_of(notice):
    return notice.participant, notice.level, notice.account


@pytest.mark.parametrize("seed", range(5))
def test_after_every_message_the_book_agrees_with_a_full_recomputation(seed):
    driver, auditor = Driver(), Auditor()
    for number, message in enumerate(random_messages(seed, 450)):
        where = f"message {number}: {message}"
        outputs = driver.feed(message)
        assert len(of_type(Error, outputs)) == isinstance(message, BadInput), where
        states_before = auditor.states
        if not isinstance(message, BadInput):
            verdict = auditor.apply(message)
            verdicts = [verdict_of(decision) for decision in of_type(Decision, outputs)]
            assert verdicts == ([verdict] if verdict else []), where
        assert driver.amounts() == auditor.report(), where

        changes = notifications(outputs, "state_changed")
        assert Counter((limit_of(notice), notice.state) for notice in changes) == Counter(
            (key, auditor.states.get(key, "ok"))
            for key in states_before | auditor.states
            if auditor.states.get(key, "ok") != states_before.get(key, "ok")
        ), where
        for notice in changes + notifications(outputs, "utilisation_report"):
            if use := auditor.limits.get(limit_of(notice)):
                assert notice.state == auditor.states[limit_of(notice)], where
                assert (notice.limit, notice.used) == (pln(use.limit), pln(use.used)), where
                assert notice.available == pln(use.share[1] - use.share[0]), where
                assert notice.binding == use.binding, where


@pytest.mark.parametrize("seed", range(10, 14))
def test_leaving_out_rejected_trades_and_refused_messages_changes_no_other_output(seed):
    sees_all, sees_accepted = Driver(), Driver()
    for message in random_messages(seed, 500):
        outputs = sees_all.feed(message)
        if of_type(Error, outputs) or notifications(outputs, "trade_rejected"):
            assert notifications(outputs, "state_changed") == []
            assert sees_all.book.report() == sees_accepted.book.report()
        elif not any(decision.duplicate for decision in of_type(Decision, outputs)):
            assert sees_accepted.feed(message) == outputs
    assert sees_all.book.report() == sees_accepted.book.report()


@pytest.mark.parametrize("seed", range(20, 24))
def test_ticks_applied_together_or_one_by_one_give_the_same_verdicts_and_figures(seed):
    singly, together = Driver(), Driver()
    valid = [each for each in random_messages(seed, 500) if not isinstance(each, BadInput)]
    for are_ticks, group in itertools.groupby(valid, lambda each: each["type"] == "price"):
        run = list(group)
        decisions = of_type(Decision, singly.send(*run))
        if are_ticks:
            together.book.apply_ticks([decode(encode(tick)) for tick in run])
            # Not the states: one that came and went between two ticks can leave hysteresis behind.
            assert together.amounts() == singly.amounts()
        else:
            assert of_type(Decision, together.send(*run)) == decisions
    assert together.book.market_data.dropped_ticks == singly.book.market_data.dropped_ticks


@pytest.mark.parametrize("seed", range(30, 33))
def test_a_book_often_restored_from_its_state_gives_the_same_outputs_and_figures(seed):
    unbroken, restored = Driver(), Driver()
    for number, message in enumerate(TradingMarket(seed).messages(600)):
        assert restored.feed(message) == unbroken.feed(message), number
        if number % 7 == 0:
            restored.restart()
            assert running_totals(restored) == running_totals(unbroken), number
    for holder in itertools.product("ABC", PARTICIPANTS):
        assert restored.classes(*holder) == unbroken.classes(*holder)


@pytest.mark.parametrize("seed", range(25))
def test_however_a_day_is_interleaved_the_positions_equal_the_executions(seed):
    days, driver, outputs = RealDays(seed), Driver(), []
    for number, message in enumerate(days.messages):
        outputs += driver.send(message)
        if number % 97 == 0:
            driver.restart()

    assert positions_in(driver.book) == days.executions()
    assert not driver.book.clearing.unbooked
    assert notifications(outputs, "booked_in_breach")
    assert running_totals(driver) == running_totals(driver.restart())


def test_the_random_market_reaches_every_component_of_span_and_the_cash_market():
    reached, components = set(), set()
    for seed in range(5):
        driver = Driver()
        for number, message in enumerate(random_messages(seed, 450)):
            driver.feed(message)
            if number < 120 or number % 10:
                continue
            for holder in itertools.product("BC", PARTICIPANTS):
                for report in driver.classes(*holder).values():
                    figures = msgspec.to_builtins(report.span or report.cash or {})
                    if report.span:
                        figures |= {"delivery": report.delivery_margin, "intraday": report.intraday}
                    components |= {(report.method, name) for name in figures}
                    reached |= {(report.method, name) for name in figures if figures[name]}
    assert reached == components
    assert {method for method, _ in reached} == {"span", "cash"}


def test_the_same_seed_gives_the_same_messages():
    assert random_messages(7, 300) == random_messages(7, 300) != random_messages(8, 300)


def test_the_random_market_reaches_every_message_verdict_limit_and_state():
    messages, outputs, dropped = [], [], Counter()
    for seed in range(5):
        driver, stream = Driver(), random_messages(seed, 450)
        messages += stream
        outputs += [output for message in stream for output in driver.feed(message)]
        dropped += driver.book.market_data.dropped_ticks
    decisions = of_type(Decision, outputs)
    reasons = Counter(decision.reason for decision in decisions)

    unseen_by_book = {"acknowledgement"}
    of_orders = {"order", "amend", "cancel", "matched_trade", "control"}
    assert {message["type"] for message in messages} >= set(
        MESSAGE_TYPES
    ) - of_orders - unseen_by_book
    assert {message["type"] for message in TradingMarket(0).messages(400)} >= of_orders
    unreached = {"no_session", "unknown_order", "counterparty", "timeout", "control_exceeded"}
    assert set(reasons) == {None, *get_args(Reason)} - unreached
    assert reasons[None] > len(decisions) / 3
    assert reasons["limit_exceeded"] > len(decisions) / 10
    assert any(decision.duplicate for decision in decisions)
    assert {b.level for decision in decisions for b in decision.breaches} == set(get_args(Level))
    assert {each.state for each in notifications(outputs, "state_changed")} == set(get_args(State))
    assert set(dropped) == {"stale", "unlisted"}
