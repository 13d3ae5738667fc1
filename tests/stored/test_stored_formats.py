"""What a release stored must open, whole, in every later one."""

import json
import shutil
from pathlib import Path

import pytest

from streams.embedded.folder import open_for_reading
from streams.journal import snapshots
from streams.journal.frames import JOURNAL_VERSION
from tests.stored.make import holdings
from tests.support.process import json_lines, limitwatch

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.name for path in HERE.glob("v*")))
def sample(request, tmp_path):
    shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True)
    return json.loads((tmp_path / "expected.json").read_text())


def with_fields_of(old, new):
    """A later release may add fields."""
    if isinstance(old, dict):
        return {key: with_fields_of(value, new.get(key)) for key, value in old.items()}
    if isinstance(old, list):
        return [with_fields_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def test_the_current_formats_have_a_sample():
    assert (HERE / f"v{max(JOURNAL_VERSION, snapshots.SNAPSHOT_VERSION)}").is_dir()


def test_stored_folder_serves_its_positions_and_remembers_its_verdicts(sample, serve):
    server = serve().ready()

    assert with_fields_of(sample["holdings"], holdings(server)) == sample["holdings"]
    (decision,) = server.ok("/v1/messages", sample["accepted_trade"])
    assert (decision["status"], decision["duplicate"]) == ("accepted", True)
    assert "damaged" not in server.log
    assert with_fields_of(sample["figures"], server.ok("/v1/participants")) == sample["figures"]


async def test_every_stored_snapshot_and_record_opens(sample, tmp_path):
    with open_for_reading(tmp_path / "data") as archive:
        known = await archive.snapshots()
        offsets = [snapshots.decode(await archive.load(each)).next_offset for each in known]
        inputs = [entry async for _, frame in archive.frames(0) for entry in frame.entries]

    assert offsets == [each.offset for each in known]
    assert (len(known), len(inputs)) == (3, 260)


def test_stored_journal_gives_the_same_outputs(sample, tmp_path):
    stored = json_lines((tmp_path / "outputs.jsonl").read_text())

    result = limitwatch("replay", tmp_path / "export.jsonl")

    assert with_fields_of(stored, json_lines(result.stdout)) == stored, "see calc/book/rules.py"
