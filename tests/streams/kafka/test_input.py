"""No input is lost or taken out of order, whatever other programs do to the topics."""

import json
import signal
import struct
from contextlib import contextmanager

import pytest

from streams.process.clock import now_ms
from tests.support import tiny
from tests.support.process import last_words, metric, patched, wait_until

OPENING = [*tiny.market(), *tiny.member(limit=1e9)]
SUSPEND = {"type": "participant", "participant": "0901", "status": "suspended"}


@pytest.fixture
def worker(deployment):
    worker = deployment.start_worker("--partitions", 2).ready()
    worker.ok("/v1/messages", OPENING)
    return worker


def trades(prefix, count):
    return [tiny.trade(f"{prefix}{number}") for number in range(count)]


def reasons(deployment, count):
    """By id, once all input is answered. Nothing may have been read twice."""
    deployment.await_outputs("decisions", count)
    deployment.await_idle()
    decisions = deployment.await_outputs("decisions", count)
    assert len({each["id"] for each in decisions}) == len(decisions)
    return {each["id"]: each["reason"] for each in decisions}


@contextmanager
def frozen(worker):
    worker.process.send_signal(signal.SIGSTOP)
    yield
    worker.process.send_signal(signal.SIGCONT)


def test_every_codec_and_a_schema_registrys_prefix_are_read(deployment, outside, worker):
    sent = []
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        sent += (batch := trades(codec, 50))
        outside.send(batch, outside.producer(compression_type=codec, linger_ms=100))
    # Schema 123 ends the prefix in a brace.
    for schema_id in (1, 123):
        sent.append(tiny.trade(f"registered-{schema_id}"))
        framed = struct.pack(">bI", 0, schema_id) + json.dumps(sent[-1]).encode()
        outside.send([framed], topic="trades")
    outside.send([struct.pack(">bI", 0, 7) + b"\x04T1"], topic="trades")

    assert reasons(deployment, 202) == dict.fromkeys(each["id"] for each in sent)
    assert [each["source"] for each in deployment.read("errors")] == ["trades/0@202"]


def test_a_trade_waits_for_a_suspension_that_an_open_transaction_hides(deployment, outside, worker):
    other = outside.open_transaction([{"type": "report_request"}])
    outside.send([SUSPEND, tiny.trade("by-kafka")])
    with pytest.raises(TimeoutError):
        worker.request("/v1/messages", [SUSPEND, tiny.trade("by-http")], timeout=2)
    assert deployment.read("decisions") == []

    other.abort_transaction()

    assert reasons(deployment, 2) == {"by-kafka": "suspended", "by-http": "suspended"}


def test_input_deleted_under_a_running_worker_stops_it_until_the_group_is_moved(
    deployment, outside, worker
):
    deployment.await_idle()
    with frozen(worker):
        outside.send([{"type": "report_request"}])  # Uses up a fetch that is on its way.
        outside.send([SUSPEND, tiny.trade("T1")])
        first = outside.delete_records("parameters")

    assert last_words(worker).endswith(
        f" to {first - 1} before they were read; to go on without them, move the group "
        f"{deployment.settings.prefix} to offset {first}"
    )
    assert deployment.read("decisions") == []

    outside.move_group({("parameters", 0): first})
    deployment.start_worker().ready()
    assert reasons(deployment, 1) == {"T1": None}


def test_once_the_groups_offsets_have_expired_the_books_tell_what_was_lost(
    deployment, outside, worker
):
    worker.ok("/v1/messages", trades("T", 3))
    worker.stop()
    outside.delete_records("parameters")
    outside.expire_offsets()

    worker = deployment.start_worker().ready()  # All that went had been read.
    assert tiny.held(worker) == 3
    worker.stop()
    outside.send([SUSPEND, tiny.trade("late")])
    outside.delete_records("parameters")
    outside.expire_offsets()

    assert "parameters partition 0 has deleted offsets 7 to 7 before they were read" in last_words(
        deployment.start_worker()
    )
    assert "late" not in {each["id"] for each in deployment.read("decisions")}


def test_recreated_topics_and_new_partitions_are_read_from_their_start(deployment, outside, worker):
    outside.send(trades("old", 9))
    outside.send([tiny.trade("ahead")], timestamp=now_ms() + 30 * 60_000)
    outside.send([tiny.tick(2500)] * 5)
    deployment.await_idle()
    assert metric(worker, "limitwatch_recreated_topics") == 0

    outside.recreate("trades")
    outside.send(trades("new", 12))
    assert len(reasons(deployment, 22)) == 22

    # One is left shorter than the place that the worker had reached, and one longer.
    with frozen(worker):
        outside.recreate("prices")
        outside.recreate("trades")
        outside.send([tiny.tick(2600), *trades("newer", 30)])
    assert len(reasons(deployment, 52)) == 52

    outside.add_partitions("trades", 2)
    outside.send(trades("beside", 3), partition=1)
    assert set(reasons(deployment, 55).values()) == {None}
    (position,) = worker.ok("/v1/participants/0901/accounts/A")["positions"]
    assert (position["today"], position["price"]) == (55, 2600)
    assert metric(worker, "limitwatch_recreated_topics") == 2


def test_nothing_is_decided_while_an_input_topic_is_missing(deployment, outside, worker):
    outside.delete_topic("parameters")
    wait_until(lambda: "waiting for the input topics" in worker.log, "the worker to notice")
    outside.send([tiny.trade("T1")], timestamp=now_ms() + 60_000)
    wait_until(lambda: worker.log.count("waiting for the input topics") > 2, "it to go on waiting")
    assert deployment.read("decisions") == []

    with frozen(worker):
        outside.create_topic("parameters")
        outside.send([SUSPEND])

    assert reasons(deployment, 1) == {"T1": "suspended"}


def test_the_event_stream_follows_a_new_partition(deployment, outside, worker):
    notice = {"type": "notification", "participant": "0901", "event_id": "9-9-9"}
    with worker.events() as stream:
        outside.add_partitions("notifications", 3)
        outside.send([notice], topic="notifications", partition=2)

        assert notice in stream.until(lambda seen: notice in seen)


MOVED_COORDINATOR = """
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.commit import OffsetFetchRequest

refusals = iter(range(30))

async def send(self, node, request, send=AIOKafkaClient.send, **options):
    response = await send(self, node, request, **options)
    if isinstance(request, OffsetFetchRequest) and next(refusals, None) is not None:
        response.topics, response.error_code = [], 16
    return response

AIOKafkaClient.send = send
"""


def test_a_coordinator_that_has_moved_is_not_taken_for_no_offset(deployment, outside, worker):
    outside.send(trades("T", 2))
    deployment.await_idle()
    worker.stop()
    outside.send([tiny.trade("passed-over")])
    outside.move_group({("trades", 0): 3})

    with patched(MOVED_COORDINATOR):
        worker = deployment.start_worker().ready()

    assert "NotCoordinator" in worker.log
    assert reasons(deployment, 2) == {"T0": None, "T1": None}


def test_a_tick_too_large_for_one_partition_is_taken_back_in_the_other(deployment, worker):
    large = {"type": "position", "participant": "0904", "account": "A", "series": "FW20"}
    worker.ok(
        "/v1/messages", [*tiny.member("0904"), large | {"quantity": 10_000}, tiny.trade("T1")]
    )

    (error,) = worker.ok("/v1/messages", [tiny.tick(25_000_000)])
    (decision,) = worker.ok("/v1/messages", [tiny.trade("T2")])

    assert "gross positions would pass" in error["message"]
    assert decision["status"] == "accepted"
    assert [each["margin"] for each in worker.ok("/v1/participants")] == [7_400, 37_000_000]
