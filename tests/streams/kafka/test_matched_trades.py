"""Orders and matched trades between two workers on real Kafka."""

import json
import signal
from collections import Counter

from streams.journal.routing import partition_of
from tests.support import messages as m
from tests.support.process import json_lines, limitwatch, wait_until, write_lines
from tests.support.random_orders import TradingMarket
from tests.support.real_day import RealDays


def verdicts(outputs):
    decisions = (each for each in outputs if each["type"] == "decision")
    return Counter(json.dumps(each | {"event_id": None}, sort_keys=True) for each in decisions)


def test_a_backlog_from_send_gets_the_verdicts_of_replay(deployment, tmp_path):
    messages = [each for each in TradingMarket(3).messages(700) if type(each) is dict]
    path = write_lines(tmp_path / "day.jsonl", messages)
    expected = verdicts(json_lines(limitwatch("replay", path).stdout))
    deployment.send_file(path)

    deployment.start_worker()
    deployment.start_worker()

    assert verdicts(deployment.await_outputs("decisions", expected.total())) == expected
    assert sum(b'"proposal"' in each.value for each in deployment.records("relay")) > 10


def two_sides(deployment):
    """A buyer on the worker that is the sequencer, and a seller on the other."""
    workers = deployment.start_sharing(2)
    wait_until(
        lambda: any("limitwatch_sequencer 1" in each.ok("/metrics") for each in workers),
        "a sequencer",
    )
    workers.sort(key=lambda each: "limitwatch_sequencer 1" not in each.ok("/metrics"))
    names = [
        next(
            name
            for name in (f"P{number}" for number in range(20))
            if f'partition_owned{{partition="{partition_of(name, 4)}"}}' in worker.ok("/metrics")
        )
        for worker in workers
    ]
    members = [each for name in names for each in m.member(name, 10_000)]
    assert workers[0].ok("/v1/messages", m.small_market() + members) == []
    return workers, [(name, "A") for name in names]


def account(worker, side):
    return worker.ok(f"/v1/participants/{side[0]}/accounts/{side[1]}")


def test_over_http_the_answer_comes_once_both_sides_are_booked(deployment):
    workers, (buyer, seller) = two_sides(deployment)

    decision = workers[0].ok("/v1/trades", first := m.matched(2, buyer=buyer, seller=seller))

    assert decision["status"] == "accepted"
    assert [account(workers[1], each)["positions"][0]["today"] for each in (seller, buyer)] == [
        -2,
        2,
    ]

    # Each is accepted only if the one before it is booked, and not merely held.
    swaps = [m.matched(4, buyer=a, seller=b) for a, b in [(seller, buyer), (buyer, seller)] * 2]
    loosen = m.account_limit(50_000) | {"participant": buyer[0]}
    last = m.matched(1, buyer=buyer, seller=seller)
    *others, refusal = workers[1].ok("/v1/messages", [*swaps, first, loosen, last])
    assert [(each["status"], each["duplicate"]) for each in others] == [
        *[("accepted", False)] * 4,
        ("accepted", True),
    ]
    assert (refusal["reason"], refusal["side"], refusal["participant"]) == (
        "limit_exceeded",
        "seller",
        seller[0],
    )
    [told] = [
        each["notification"]
        for each in workers[1].ok(f"/v1/notifications?participant={buyer[0]}")
        if each["notification"]["event"] == "trade_rejected"
    ]
    assert (told["reason"], told["limit"], told["used"]) == ("counterparty", None, None)

    for side, limit in ((buyer, 50_000), (seller, 10_000)):
        result = limitwatch("explain", side[0], last["id"], "--json", *deployment.options)
        [explanation] = json.loads(result.stdout)
        assert explanation["decision"]["side"] == "seller"
        assert explanation["grounds"]["account"]["limit"]["limit"] == limit


def test_a_silent_seller_gives_a_timeout_and_leaves_no_hold(deployment):
    (near, far), (buyer, seller) = two_sides(deployment)

    far.process.send_signal(signal.SIGSTOP)
    decision = near.ok("/v1/trades", m.matched(2, buyer=buyer, seller=seller))
    far.process.send_signal(signal.SIGCONT)

    # If the seller's partition moved first, its new owner has answered.
    booked = {"timeout": 0, None: 2}[decision["reason"]]
    deployment.await_idle()
    for side, sign in ((buyer, 1), (seller, -1)):
        found = account(near, side)
        assert (found["orders"], found["held"]) == ([], 0)
        assert sum(each["today"] for each in found["positions"]) == sign * booked


def test_through_a_killed_worker_the_positions_equal_the_executions(deployment):
    days, (doomed, survivor) = RealDays(1), deployment.start_sharing(2)
    deployment.send(days.messages)

    doomed.kill()
    deployment.await_idle()

    slips = [m.session("2972-03-18"), m.class_update(margin_rate=0.01)]
    answers = survivor.ready().ok("/v1/messages", slips)
    assert [(each["type"], each["field"]) for each in answers] == [
        ("error", "date"),
        ("warning", "margin_rate"),
    ]
    assert days.executions() == {
        (name, each["series"]): quantity
        for name in {name for name, _ in days.held}
        for each in account(survivor, (name, "A"))["positions"]
        if (quantity := each["settled"] + each["today"])
    }
