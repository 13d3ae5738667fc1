"""A set-up that would fail later is refused at the start, with its cure."""

import asyncio
import re
import time
from dataclasses import replace

import pytest

from streams.kafka.preparation import prepare
from streams.process.failures import Failure
from tests.support import tiny
from tests.support.kafka import Broker, Deployment
from tests.support.outside import Outside
from tests.support.process import (
    ROOT,
    free_port,
    last_words,
    limitwatch,
    metric,
    wait_until,
    write_lines,
)
from tests.support.tools import require

USERS = dict.fromkeys(("worker", "auditor", "sender"), "only-for-this-test")
# The plain listener is the administrator's way in.
CONFIG = """
listeners=PLAINTEXT://127.0.0.1:{{port}},CONTROLLER://127.0.0.1:{{controller_port}},\
SASL_PLAINTEXT://{address}
advertised.listeners=PLAINTEXT://127.0.0.1:{{port}},SASL_PLAINTEXT://{address}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,\
SASL_PLAINTEXT:SASL_PLAINTEXT
sasl.enabled.mechanisms=PLAIN
listener.name.sasl_plaintext.plain.sasl.jaas.config=\
org.apache.kafka.common.security.plain.PlainLoginModule required {users};
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS
"""
OPENING = [*tiny.market(), *tiny.member()]


def documented_rights(column):
    """From the manual's table, as (topic, operation). The group's topic is None."""
    section = (ROOT / "docs/kafka.md").read_text().partition("## Access rights")[2]
    rows = [row.split("|")[1:-1] for row in section.partition("\n## ")[0].splitlines()]
    header, _, *rows = filter(None, rows)
    index = next(number for number, cell in enumerate(header) if column in cell)
    return [
        (name, operation)
        for row in rows
        for name in re.findall(r"`([\w-]+)`", row[0]) or [None]
        for operation in re.findall(r"\w+", row[index])
    ]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    require("java", "mvn")
    address = f"127.0.0.1:{free_port()}"
    users = " ".join(f'user_{name}="{password}"' for name, password in USERS.items())
    broker = Broker(tmp_path_factory.mktemp("acl"), CONFIG.format(address=address, users=users))
    try:
        yield broker.start(), address
    finally:
        broker.kill()


@pytest.fixture
def locked(guarded, tmp_path):
    """Topics that an administrator has made, and users with just the documented rights."""
    broker, address = guarded
    deployment = Deployment(broker, tmp_path)
    deployment.create_topics(partitions=2)
    deployment.outside = Outside(deployment.settings)
    for user, column in (("worker", "worker"), ("auditor", "backup"), ("sender", "send")):
        deployment.outside.set_rights(user, documented_rights(column))
    deployment.options_of = lambda user: [
        *("--broker", address, "--topic-prefix", deployment.settings.prefix),
        *("--sasl-mechanism", "PLAIN", "--sasl-username", user, "--sasl-password", USERS[user]),
    ]
    deployment.options = deployment.options_of("worker")
    deployment.as_worker = replace(
        deployment.settings,
        broker=address,
        sasl_mechanism="PLAIN",
        sasl_username="worker",
        sasl_password=USERS["worker"],
    )
    yield deployment
    deployment.close()


def refusal(settings):
    try:
        asyncio.run(prepare(settings))
    except Failure as failure:
        return str(failure)


def test_wait_and_dry_run_name_the_rights_that_they_need(locked, tmp_path):
    path, sender = write_lines(tmp_path / "opening.jsonl", OPENING), locked.options_of("sender")
    locked.outside.set_rights("sender", [("journal", "Describe")])
    for flag, topic in (("--wait", "exchange"), ("--dry-run", "snapshots")):
        refused = limitwatch("send", path, *sender, flag).stderr
        assert re.search(f"needs the right to Read .*{topic}.*; nothing was sent", refused)
    locked.outside.set_rights("sender", [("exchange", "Read")])
    locked.start_worker()

    assert limitwatch("send", path, *sender, "--wait").stderr == "Sent 7 messages.\n"
    assert limitwatch("send", path, *locked.options_of("auditor"), "--dry-run").returncode == 0


def test_the_documented_rights_suffice_for_everything(locked, tmp_path):
    worker = locked.start_worker("--retention-days", 0, "--snapshot-interval", 0.1).ready()
    other = locked.start_worker("--retention-days", 0)
    path = write_lines(tmp_path / "opening.jsonl", [*OPENING, *tiny.member("0904")])
    assert limitwatch("send", path, *locked.options_of("sender")).returncode == 0
    wait_until(lambda: other.is_ready() and len(other.ok("/v1/participants")) == 2, "the opening")
    sides = {"buyer": {"participant": "0901"}, "seller": {"participant": "0904"}}
    matched = tiny.trade("M") | {"type": "matched_trade"}
    matched |= {side: names | {"account": "A"} for side, names in sides.items()}
    work = [
        matched,
        tiny.trade("over", 9),
        tiny.tick(0),
        tiny.tick(2400),
        *tiny.market("2027-03-18"),
    ]

    with worker.events() as stream:
        answers = worker.ok("/v1/messages", work)
        stream.until(
            lambda seen: {each["type"] for each in seen} == {"notification", "utilisation"}
        )
    audits = [
        limitwatch(*command, *locked.options_of("auditor"))
        for command in (
            ["explain", "0901", "over"],
            ["export", tmp_path / "export"],
            ["backup", tmp_path / "backup"],
        )
    ]
    other.stop()
    worker.stop()

    assert [each.get("reason", "error") for each in answers] == [None, "limit_exceeded", "error"]
    assert [(each.returncode, each.stderr) for each in audits] == [(0, "")] * 3
    assert len(locked.read("day-ends")) == 2
    assert "refuses" not in worker.log + other.log


def test_every_documented_right_of_a_worker_is_needed(locked):
    for right in (each for each in documented_rights("worker") if each[0]):
        locked.outside.remove_rights("worker", [right])
        cure = f"{locked.settings.topic(right[0])} is not open to this user: allow it {right[1]}"
        wait_until(lambda cure=cure: cure in str(refusal(locked.as_worker)), cure, timeout=20)
        locked.outside.set_rights("worker", [right])

    locked.outside.remove_rights("worker", [(None, "Read")])
    assert last_words(locked.start_worker()) == (
        f"Error: the group {locked.settings.prefix} is not open to this user: allow it Read"
    )


def test_a_read_that_is_denied_for_a_while_holds_trades_back_and_is_retried(locked):
    worker = locked.start_worker().ready()
    worker.ok("/v1/messages", OPENING)

    locked.outside.set_rights("worker", [("prices", "Read")], "DENY")
    wait_until(lambda: "Kafka refuses a read" in worker.log, "the refusal")
    locked.outside.send([tiny.tick(7500), tiny.trade("T1", price=7500)])
    wait_until(
        lambda: metric(worker, 'limitwatch_lag_records{partition="0",topic="prices"}'), "the lag"
    )
    time.sleep(1)
    assert locked.read("decisions") == []
    locked.outside.remove_rights("worker", [("prices", "Read")], "DENY")

    assert locked.await_outputs("decisions", 1)[0]["reason"] == "limit_exceeded"
    assert worker.is_ready()


@pytest.mark.parametrize(
    ("topic", "config", "said"),
    [
        ("journal", {}, "has retention.ms=604800000, and the book is gone .* set retention.ms=-1"),
        ("journal", {"retention_ms": -1, "retention_bytes": 10**9}, ".* set retention.bytes=-1"),
        ("snapshots", {"cleanup_policy": "compact,delete"}, ".* set cleanup.policy=compact"),
        ("catalogue", {}, ".* set cleanup.policy=compact"),
        ("trades", {"cleanup_policy": "compact"}, "is compacted, .* set cleanup.policy=delete"),
        ("decisions", {"max_message_bytes": 100_000}, ".* set it to 524288 or more"),
        ("exchange", {}, ".* set it to 16777216 or more"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cure(deployment, outside, topic, config, said):
    outside.create_topic(topic, **config)

    assert re.fullmatch(f"{deployment.settings.topic(topic)} {said}", refusal(deployment.settings))


def test_a_setting_that_turns_bad_is_reported_and_stops_the_next_start(deployment, outside):
    worker = deployment.start_worker("--partitions", 1).ready()

    outside.configure("journal", "retention.ms", "86400000")

    assert last_words(deployment.start_worker()).endswith("set retention.ms=-1")
    wait_until(lambda: metric(worker, "limitwatch_set_up_faults") == 1, "the report")
    assert worker.is_ready()


def test_the_session_timeout_reaches_the_broker_which_may_refuse_it(deployment):
    worker = deployment.start_worker("--session-timeout", 2)

    assert "group.min.session.timeout.ms" in last_words(worker)
