"""What a release left at `kill -9` opens, with every answered verdict as it was."""

import base64
import gzip
import json
import shutil
from pathlib import Path

import pytest

from tests.stored.make import holdings
from tests.stored.make_crashed import PARTITIONS
from tests.stored.test_stored_formats import with_fields_of
from tests.support import tiny
from tests.support.process import json_lines, limitwatch

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.name for path in HERE.glob("crashed-v*")))
def sample(request, tmp_path):
    shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True)
    return json.loads(gzip.decompress((tmp_path / "expected.json.gz").read_bytes()))


def check_upgrade(facts, start, options, scratch):
    server = start().ready()
    assert with_fields_of(facts["holdings"], holdings(server)) == facts["holdings"]

    # The old rules let the lots grow. The new ones keep that, and let them grow no more.
    *_, last = facts["sent"]
    again, more = server.ok("/v1/messages", [last, last | {"id": "more", "quantity": 1}])
    assert (again["status"], again["duplicate"], more["reason"]) == ("accepted", True, "too_large")
    assert server.ok("/v1/trades", tiny.ESCAPED_ZERO_PRICE)["reason"] == "invalid"
    server.stop()
    assert with_fields_of(facts["holdings"], holdings(start().ready())) == facts["holdings"]

    assert limitwatch("export", scratch / "export", *options).returncode == 0
    replayed = json_lines(limitwatch("replay", *(scratch / "export").iterdir()).stdout)
    by_id = {each["event_id"]: each for each in replayed}
    answered = [each for each in facts["answers"] if each["type"] == "decision"]
    assert with_fields_of(answered, [by_id[each["event_id"]] for each in answered]) == answered
    explained = json.loads(limitwatch("explain", "0907", last["id"], "--json", *options).stdout)
    assert with_fields_of(answered[-1], explained[0]["decision"]) == answered[-1]


def test_a_data_folder(sample, serve, tmp_path):
    check_upgrade(sample["embedded"], serve, ["--data-dir", tmp_path / "data"], tmp_path)


def test_topics(sample, deployment, outside, tmp_path):
    facts, producer = sample["kafka"], outside.producer(enable_idempotence=True)
    deployment.create_topics(PARTITIONS)
    for name, partition, time_ms, key, value, headers in facts["records"]:
        key, value = (each and base64.b64decode(each) for each in (key, value))
        topic = deployment.settings.topic(name)
        producer.produce(topic, value, key, partition, timestamp=time_ms, headers=dict(headers))
    assert producer.flush(30) == 0
    # As if the last commits had been lost as well, so that all input is read again.
    committed = {(name, number): offset for name, number, offset in facts["committed"]}
    outside.move_group({key: offset * (key[0] == "journal") for key, offset in committed.items()})

    check_upgrade(facts, deployment.start_worker, deployment.options, tmp_path)
