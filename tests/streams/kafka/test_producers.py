"""Input from producers other than `limitwatch send`."""

import asyncio
import json

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic

from streams.journal.frames import decode_frame
from streams.kafka.topics import INPUTS
from streams.process.clock import now_ms
from tests.support import tiny

TOPICS = {"trade": "trades", "price": "prices"}


def backlog(messages, **options):
    """Records stamped 100 ms apart, with the trades written first and the parameters last."""
    start = now_ms() - 100 * len(messages) - 60_000
    records = [
        (
            TOPICS.get(message["type"], "parameters"),
            message,
            {"timestamp_ms": start + 100 * index}
            | {name: choices[index % len(choices)] for name, choices in options.items()},
        )
        for index, message in enumerate(messages)
    ]
    return sorted(records, key=lambda record: record[0], reverse=True)


def limit_opening_and_closing(count, participant="0901"):
    """Messages whose verdicts change if a trade moves past a limit, and those verdicts."""
    messages, reasons = tiny.member(participant), {}
    for number in range(count):
        name = f"{participant}-{number}"
        messages += [
            tiny.member(participant, limit=10_000)[-1],
            tiny.trade(f"{name}-in", 1, participant),
            tiny.tick(2500),
            tiny.trade(f"{name}-out", -1, participant),
            tiny.member(participant, limit=1)[-1],
            tiny.trade(f"{name}-over", 1, participant),
        ]
        reasons |= {f"{name}-in": None, f"{name}-out": None, f"{name}-over": "limit_exceeded"}
    return messages, reasons


def reasons_given(deployment):
    deployment.await_idle()
    decisions = deployment.read("decisions")
    assert not any(each["duplicate"] for each in decisions)
    return {each["id"]: each["reason"] for each in decisions}


def test_backlog_of_many_fetches_is_merged_by_timestamp(deployment):
    messages, reasons = limit_opening_and_closing(2_000)
    deployment.create_topics(partitions=1)
    deployment.produce(backlog(tiny.market() + messages))

    deployment.start_worker("--max-conflation-ms", 50).ready()  # So that no trade passes a tick.

    assert reasons_given(deployment) == reasons
    frames = [decode_frame(each.value, 0, each.offset) for each in deployment.records("journal")]
    times = [entry.time_ms for frame in frames for entry in frame.entries]
    assert times == sorted(times)
    assert len(times) == len(tiny.market() + messages)


def test_backlog_costs_a_sweep_a_second_and_no_price_is_older_than_that(deployment):
    flow = [each for number in range(50) for each in (tiny.tick(2500), tiny.trade(f"T{number}"))]
    deployment.create_topics(partitions=1)
    deployment.produce(backlog(tiny.market() + tiny.member() + flow))

    deployment.start_worker().ready()

    frames = [decode_frame(each.value, 0, each.offset) for each in deployment.records("journal")]
    entries = [entry for frame in frames for entry in frame.entries][len(tiny.market()) :]
    sweeps, priced_at = 0, entries[len(tiny.member()) - 1].time_ms
    for entry in entries:
        if entry.source == "prices/0":
            sweeps, priced_at = sweeps + 1, entry.time_ms
        # The feed itself leaves 200 ms between ticks.
        assert entry.time_ms - priced_at <= 1_000 + 200
    assert 9 <= sweeps <= 12


def test_inputs_on_several_partitions_with_odd_keys_get_the_same_answers(deployment):
    names = [deployment.settings.topic(each) for each in INPUTS]
    deployment.admin(lambda admin: admin.create_topics([NewTopic(each, 5, 1) for each in names]))
    messages, reasons = tiny.market(), {}
    for participant in ("0901", "0902", "0904"):
        more, their_reasons = limit_opening_and_closing(50, participant)
        messages += more
        reasons |= their_reasons
    keys = [None, b"", b"0902", b"\xff\x00", None, b"x" * 2_000, b"FW20"]
    deployment.produce(backlog(messages, key=keys))
    assert len({each.partition for each in deployment.records("trades")}) == 5

    deployment.start_worker().ready()
    assert reasons_given(deployment) == reasons

    deployment.produce(("trades", tiny.trade(f"live-{n}"), {"partition": n}) for n in range(5))
    assert reasons_given(deployment) == reasons | {f"live-{n}": "limit_exceeded" for n in range(5)}
    assert deployment.read("errors") == []


def test_trades_of_an_aborted_transaction_are_not_booked(deployment):
    settings = deployment.settings

    async def transact(*outcomes):
        options = settings.client_options | {"transactional_id": settings.prefix}
        async with AIOKafkaProducer(**options) as producer:
            for trade_id, commits in outcomes:
                await producer.begin_transaction()
                raw = json.dumps(tiny.trade(trade_id)).encode()
                await producer.send_and_wait(settings.topic("trades"), raw)
                await (producer.commit_transaction() if commits else producer.abort_transaction())

    deployment.send(tiny.market() + tiny.member())
    asyncio.run(transact(("A1", False), ("C1", True), ("A2", False)))
    worker = deployment.start_worker().ready()
    deployment.await_outputs("decisions", 1)
    asyncio.run(transact(("A3", False), ("C2", True), ("A4", False)))

    # The trades now end in a marker, which must not hold up the other topics.
    assert worker.ok("/v1/messages", [tiny.tick(2500)]) == []
    assert reasons_given(deployment) == {"C1": None, "C2": None}
    assert worker.ok("/v1/participants/0901")["margin"] == 7_400
