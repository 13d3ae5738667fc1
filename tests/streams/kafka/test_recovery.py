import json
import random

import msgspec
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from msgspec.structs import replace

from streams.journal.archive import HOUR_MS, LATEST_KEPT
from streams.journal.frames import Entry, Frame, encode_frame
from streams.kafka import catalogue
from streams.kafka.catalogue import Manifest
from streams.process.clock import now_ms
from tests.support import tiny
from tests.support.process import last_words, wait_until

ONE_PARTITION = "--partitions", 1
OPENING = tiny.market() + tiny.member()


def live_records(deployment, topic):
    """What compaction leaves."""
    latest = {each.key: each.value for each in deployment.records(topic)}
    return {key: value for key, value in latest.items() if value is not None}


def manifests(deployment):
    """Of the finished snapshots, oldest first."""
    listed = [
        msgspec.json.decode(value, type=Manifest)
        for key, value in live_records(deployment, "catalogue").items()
        if key.startswith(b"snapshot/")
    ]
    return sorted((each for each in listed if each.span), key=lambda each: each.info)


def relabel(deployment, change):
    """Rewrites what the catalogue says of each snapshot."""
    entries = [
        catalogue.entry(replace(each, info=change(each.info))) for each in manifests(deployment)
    ]
    deployment.produce(("catalogue", value, {"key": key}) for key, value, _ in entries)


def damage(deployment, manifest):
    """Flips a bit of a snapshot's last chunk."""
    key = f"{manifest.info.name}/{manifest.chunk_count - 1}".encode()
    chunk = live_records(deployment, "snapshots")[key]
    deployment.produce([("snapshots", chunk[:-1] + bytes([chunk[-1] ^ 1]), {"key": key})])
    span = manifest.span[0], deployment.records("snapshots")[-1].offset + 1
    key, value, _ = catalogue.entry(replace(manifest, span=span))
    deployment.produce([("catalogue", value, {"key": key})])


def cut_journal(deployment, before):
    journal = TopicPartition(deployment.settings.topic("journal"), 0)
    deployment.admin(lambda admin: admin.delete_records({journal: RecordsToDelete(before)}))


def serve_once(deployment, messages, *options):
    """Starts a worker, posts the messages, and stops it. Gives the verdicts and the log."""
    worker = deployment.start_worker(*ONE_PARTITION, *options).ready()
    answers = worker.ok("/v1/messages", messages)
    worker.stop()
    return [(each["reason"], each["duplicate"]) for each in answers], worker.log


def write_journal(deployment, trades):
    """As a sequencer would have, for a book that has yet to start."""
    deployment.create_topics(partitions=1)
    entries = [
        Entry(source, offset, 0, json.dumps(message).encode())
        for source, messages in (("parameters/0", OPENING), ("trades/0", trades))
        for offset, message in enumerate(messages)
    ]
    frames = (Frame(0, entries[start : start + 500]) for start in range(0, len(entries), 500))
    deployment.produce(("journal", encode_frame(each)) for each in frames)


def test_long_journal_delays_readiness_and_its_large_snapshot_restores(deployment):
    noise = random.Random(1)  # Ids that do not compress.
    trades = [tiny.trade(noise.randbytes(30).hex(), (-1) ** n) for n in range(40_001)]
    write_journal(deployment, trades)

    worker = deployment.start_worker()
    wait_until(lambda: "serving" in worker.log, "the worker to listen")
    assert worker.request("/readyz") == (503, {"ready": False})
    assert 'status="accepted"} 40001.0' in worker.ready().ok("/metrics")
    worker.stop()

    latest = manifests(deployment)[-1]
    chunks = live_records(deployment, "snapshots").items()
    assert sum(len(v) for key, v in chunks if key.startswith(latest.info.name.encode())) > 2**20
    cut_journal(deployment, latest.info.offset)
    verdicts, _ = serve_once(deployment, [trades[0], trades[-1], tiny.trade("new", 2)])
    assert verdicts == [(None, True), (None, True), ("limit_exceeded", False)]


def test_damaged_snapshot_falls_back_to_the_one_before_while_the_journal_reaches_it(deployment):
    serve_once(deployment, [*OPENING, tiny.trade("T1")])
    serve_once(deployment, [tiny.trade("T2")])
    *_, earlier, latest = manifests(deployment)
    damage(deployment, latest)
    cut_journal(deployment, earlier.info.offset)

    verdicts, log = serve_once(deployment, [tiny.trade("T2"), tiny.trade("T3")])

    assert verdicts == [(None, True), ("limit_exceeded", False)]
    assert f'"snapshot": "{latest.info.name}", "cause": "its checksum is wrong"' in log
    assert [each["id"] for each in deployment.read("decisions")] == ["T1", "T2", "T2", "T3"]

    damage(deployment, manifests(deployment)[-1])
    cut_journal(deployment, first := earlier.info.offset + 1)

    assert last_words(deployment.start_worker()).startswith(
        f"Error: journal partition 0 starts at offset {first}, and no usable snapshot reaches"
    )


def test_snapshots_and_journal_past_the_retention_period_are_removed(deployment):
    serve_once(deployment, [*OPENING, tiny.trade("T1", 2)])
    relabel(deployment, lambda info: replace(info, time_ms=now_ms() - 2 * HOUR_MS))
    old = {each.info.name for each in manifests(deployment)}

    worker = deployment.start_worker("--retention-days", 0, "--snapshot-interval", 0.1).ready()
    for number in range(2 * LATEST_KEPT):
        worker.ok("/v1/messages", [tiny.trade(f"more-{number}")])
        end = deployment.records("journal")[-1].offset + 1
        wait_until(lambda end=end: manifests(deployment)[-1].info.offset >= end, "a snapshot")
    assert worker.ok("/v1/messages", [tiny.trade("last")])
    worker.stop()

    kept = manifests(deployment)
    names = {each.info.name for each in kept}
    assert LATEST_KEPT <= len(kept) <= LATEST_KEPT + 1
    assert not names & old
    assert {key.decode().split("/")[0] for key in live_records(deployment, "snapshots")} == names
    assert deployment.records("journal")[0].offset == kept[0].info.offset > 0
    assert serve_once(deployment, [tiny.trade("T1", 2)])[0] == [(None, True)]


def test_topics_expire_or_compact_as_recovery_needs(deployment):
    week = {"cleanup.policy": "delete", "retention.ms": "604800000"}
    compacted = {"cleanup.policy": "compact", "segment.ms": "600000"}
    expected = {
        **dict.fromkeys(("parameters", "prices", "trades"), week),
        **dict.fromkeys(("decisions", "notifications", "errors"), week),
        **dict.fromkeys(("utilisation", "snapshots", "catalogue"), compacted),
        "journal": {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
        "exchange": {"cleanup.policy": "delete", "retention.ms": "600000"},
    }
    deployment.create_topics()

    for name, settings in expected.items():
        topic = ConfigResource(ConfigResourceType.TOPIC, deployment.settings.topic(name))
        [response] = deployment.admin(lambda admin, topic=topic: admin.describe_configs([topic]))
        found = {key: value for key, value, *_ in response.resources[0][4] if key in settings}
        assert found == settings, name
