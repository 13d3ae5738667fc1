import datetime
from itertools import islice

import pytest

from calc.book.state import capture
from calc.book.views import reports
from calc.book.views.stress import stress_test
from schemas.outputs import Caution
from streams.demo.members import HEDGED
from streams.demo.story import CYCLE_S, SLIP, Story
from tests.support.messages import Driver, notifications
from tests.support.process import Server, limitwatch, wait_until

TODAY = datetime.date(2027, 3, 17)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_first_minute_has_warnings_a_rejection_an_overrun_and_its_cure_and_so_has_the_next_round(
    seed,
):
    story = Story(seed, 300, TODAY)
    driver, seconds = Driver(*story.opening), story.seconds()

    for _ in range(2):
        seen = []
        for second, (_, messages) in enumerate(islice(seconds, CYCLE_S)):
            ticks = [each for each in messages if each["type"] == "price"]
            outputs = driver.send_together(ticks) + driver.send(*messages[len(ticks) :])
            assert not any(isinstance(each, Caution) for each in outputs)
            assert notifications(outputs, "execution_not_booked") == []
            notices = notifications(outputs, "state_changed") + notifications(
                outputs, "trade_rejected"
            )
            stopped = [(each.participant, each.control) for each in notices if each.control]
            assert stopped == [("0903", "max_order_quantity")] * (second == SLIP)
            if second < 60:
                seen += [
                    (each.participant, each.level, each.reason or each.state) for each in notices
                ]

        plot = iter(seen)
        for beat in [
            ("0903", "PA", "warning"),
            ("0903", "PA", "critical"),
            ("0903", "PA", "limit_exceeded"),
            ("0907", "collateral", "overrun"),
            ("0907", "collateral", "ok"),
        ]:
            assert beat in plot


def test_clients_place_amend_fill_and_cancel_orders_and_trade_with_each_other():
    story = Story(1, 100, TODAY)
    driver, accepted = Driver(*story.opening), []

    for _, messages in islice(story.seconds(), 60):
        driver.send(*(each for each in messages if "id" not in each))
        accepted += [each for each in messages if "id" in each and not driver.decide(each).reason]

    kinds = {"trade", "order", "amend", "cancel", "correction", "matched_trade"}
    assert {each["type"] for each in accepted} == kinds
    assert any(each.get("executed") and "order" in each for each in accepted)
    assert any("good_till" in each for each in accepted)


def test_the_day_opens_with_nothing_in_the_feed():
    outputs = Driver().send(*Story(1, 2_400, TODAY).opening)

    assert notifications(outputs, "state_changed") + notifications(outputs, "trade_rejected") == []


def test_every_opening_position_is_loaded_before_the_first_trade_or_tick():
    kinds = [each["type"] for each in Story(1, 100, TODAY).opening]

    assert "position" not in kinds[kinds.index("trade") :]
    assert "price" not in kinds


def test_the_hedged_account_has_spreads_and_credits_and_every_class_is_stressed():
    book = Driver(*Story(1, 100, TODAY).opening).book
    row = book.ledger.pa_row(book.ledger.participant_row(HEDGED[0]), HEDGED[1])

    classes = {each.class_name: each for each in reports.account(book.portfolios, row).classes}
    stressed = stress_test(capture(book)[0])

    index, shares, bonds = classes["W20"].span, classes["LQ1"].cash, classes["DR1"].cash
    assert min(index.intra_class_charge, index.inter_class_credit, index.short_option_minimum) > 0
    assert min(shares.inter_class_credit, bonds.duration_spread) > 0
    assert {(each.uncovered_risk > 0, *each.unstressed_classes) for each in stressed} == {(True,)}


def test_same_seed_gives_the_same_market():
    first, second, other = (Story(seed, 100, TODAY) for seed in (1, 1, 2))

    assert first.opening == second.opening != other.opening
    assert list(islice(first.seconds(), 5)) == list(islice(second.seconds(), 5))


@pytest.mark.parametrize("mode", ["embedded", "kafka"])
def test_demo_prints_its_address_and_status_shows_its_market(mode, request, tmp_path):
    options = ["--broker", request.getfixturevalue("broker").address] if mode == "kafka" else []
    demo = Server(tmp_path / "log", "--speed", 20, "--accounts", 200, *options, command="demo")
    try:
        wait_until(lambda: "clears the overrun" in demo.log, "the top-up")
        status = limitwatch("status", "--url", demo.url)
    finally:
        demo.stop()

    assert f"The dashboard is at {demo.url}/" in demo.log
    assert "bad message" not in demo.log
    assert all(f"09{number:02}" in status.stdout for number in range(1, 13))
