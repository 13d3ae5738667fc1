import json

from aiokafka.admin import NewPartitions

from streams.journal.frames import Entry, Frame, encode_frame
from streams.process.clock import now_ms
from tests.support import tiny
from tests.support.examples import agrees, both_examples, expected_of, verdicts
from tests.support.process import free_port, limitwatch, patched, wait_until, write_lines


@both_examples
def test_example_through_kafka_gives_the_expected_verdicts_and_figures(example, deployment):
    worker = deployment.start_worker().ready()
    expected = expected_of(example)

    deployment.send_file(example)

    decisions = deployment.await_outputs("decisions", len(expected["decisions"]))
    assert verdicts(decisions) == verdicts(expected["decisions"])

    def figures_agree():
        latest = deployment.latest_utilisation()
        return all(
            agrees(latest.get(each["participant"], {}), each) for each in expected["participants"]
        )

    wait_until(figures_agree, "the expected figures", timeout=10)
    rejected = {each["id"] for each in decisions if each["status"] == "rejected"}
    notices = [
        each for each in deployment.read("notifications") if each["event"] == "trade_rejected"
    ]
    assert {each["trade_id"] for each in notices} == rejected
    assert deployment.read("errors") == []
    counter = f'decisions_total{{reason="limit_exceeded",status="rejected"}} {len(rejected)}.0'
    assert counter in worker.ok("/metrics")
    assert worker.ok("/healthz") == {"status": "ok"}
    worker.stop()


def test_killed_worker_rebuilds_its_book_from_the_journal(deployment):
    deployment.send([*tiny.market(), *tiny.member(), tiny.trade("T1", 2)])
    worker = deployment.start_worker().ready()
    deployment.await_outputs("decisions", 1)
    worker.kill()

    deployment.send([tiny.trade("T2", 1), tiny.trade("T1", 2)])
    deployment.start_worker()

    decisions = deployment.await_outputs("decisions", 3)
    assert [(each["id"], each["reason"], each["duplicate"]) for each in decisions] == [
        ("T1", None, False),
        ("T2", "limit_exceeded", False),
        ("T1", None, True),
    ]


def test_bad_input_is_answered_and_never_stops_the_worker(deployment):
    deployment.send(tiny.market() + tiny.member())
    worker = deployment.start_worker().ready()

    deployment.produce(
        [
            ("trades", b"\xff\x00 not json"),
            ("trades", None, {"key": b"tombstone"}),
            ("trades", json.dumps(tiny.trade("nan", price=float("nan"))).encode()),
            ("trades", {"padding": "x" * 900_000} | tiny.trade("big")),
            ("trades", tiny.trade("huge", 10**30)),
            ("trades", tiny.member(limit=1e9)[-1]),
            ("prices", tiny.tick(0)),
            ("parameters", {"type": "session", "date": "2020-01-01"}),
            ("trades", tiny.trade("over", 3)),
            ("trades", tiny.trade("good")),
        ]
    )

    assert {each["id"]: each["reason"] for each in deployment.await_outputs("decisions", 5)} == {
        "nan": "invalid",
        "big": "invalid",
        "huge": "too_large",
        "over": "limit_exceeded",
        "good": None,
    }
    errors = deployment.await_outputs("errors", 7)
    assert {each["source"]: each["field"] for each in errors} == {
        "trades/0@0": None,
        "trades/0@1": None,
        "trades/0@2": "price",
        "trades/0@3": None,
        "trades/0@5": "type",
        "prices/0@0": "price",
        "parameters/0@7": "date",
    }
    worker.stop()
    assert len(deployment.read("errors")) == 7


def test_worker_refuses_a_journal_whose_partition_count_changed(deployment):
    deployment.start_worker().ready().stop()
    journal = deployment.settings.topic("journal")
    deployment.admin(lambda admin: admin.create_partitions({journal: NewPartitions(5)}))

    worker = deployment.start_worker()

    assert worker.process.wait(30) == 1
    assert "has 5 partitions where 4 are expected" in worker.log


def test_send_publishes_nothing_from_a_file_with_a_bad_line(deployment, tmp_path):
    deployment.send(tiny.market())
    path = write_lines(tmp_path / "bad.jsonl", [*tiny.member(), tiny.trade("T1", side="bye")])

    result = limitwatch("send", path, *deployment.options)

    assert result.returncode == 1
    assert "bad.jsonl:5: side:" in result.stderr
    assert len(deployment.records("parameters")) == 3


def test_absent_broker_is_one_line():
    address = f"127.0.0.1:{free_port()}"

    result = limitwatch("serve", "--broker", address, "--port", 0, "--start-timeout", 0)

    assert result.returncode == 1
    assert result.stderr == f"Error: cannot connect to Kafka at {address}: no broker answers\n"


def test_a_worker_that_has_stopped_reading_its_own_frames_back_still_sees_anothers(
    deployment, outside
):
    with patched("from streams.kafka import book_agent; book_agent.OWN_FRAMES_TO_PAUSE = 1"):
        worker = deployment.start_worker("--partitions", 1).ready()
    worker.ok("/v1/messages", [*tiny.market(), *tiny.member(limit=1e9)])

    def write_as_a_woken_sequencer(number):
        entry = Entry("trades/9", number, 0, json.dumps(tiny.trade(f"late-{number}")).encode())
        outside.send([encode_frame(Frame(now_ms(), [entry]))], producer, topic="journal")

    producer = outside.producer()
    for number in range(3):
        worker.ok("/v1/trades", tiny.trade(f"T{number}"))
        write_as_a_woken_sequencer(number)

    decided = [each["id"] for each in deployment.await_outputs("decisions", 6)]
    assert decided == ["T0", "late-0", "T1", "late-1", "T2", "late-2"]
