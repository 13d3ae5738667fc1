"""Backups, restores and audits of a data folder."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import tiny
from tests.support.process import json_lines, last_words, limitwatch, patched

OPENING = [*tiny.market(), *tiny.member(limit=1e6)]
TRADES = [tiny.trade(f"T{number}") for number in range(1, 5)]

# Root may write anywhere. Everything is imported first, since Python may live in root's home.
AS_ANOTHER_USER = """
import os, pkgutil, importlib, streams.cli, streams.audit.narrative, streams.audit.export
import streams.recovery.backup, encodings.utf_8_sig, rich._emoji_codes, concurrent.futures.thread
import rich.console, io, calc.book
calc.book.Book()
rich.console.Console(file=io.StringIO()).print("złoty")
streams.cli.main.callback = lambda: os.geteuid() or os.setuid(65534)
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def answered(serve):
    """A running service, with its decisions: T1 and T2 from one frame, and the others apart."""
    server = serve().ready()
    decisions = server.ok("/v1/messages", [*OPENING, *TRADES[:2]])
    for trade in TRADES[2:]:
        time.sleep(0.01)
        decisions += server.ok("/v1/messages", [trade])
    return server, decisions


def restore(tmp_path, *options, source="data"):
    return limitwatch("restore", tmp_path / source, "--data-dir", tmp_path / "new", *options)


def test_an_event_id_cuts_within_a_frame_and_the_original_is_not_touched(answered, serve, tmp_path):
    server, decisions = answered
    server.ok(
        "/v1/messages", b'[{"type": "trade"}, {"type": "price",\n"symbol": "FW20", "price": 1}]'
    )
    server.kill()
    before = contents(tmp_path / "data")

    result = restore(tmp_path, "--until", decisions[0]["event_id"])

    assert json_lines(result.stdout) == [*TRADES[1:], tiny.tick(1)]
    assert result.stderr.endswith("4 later inputs are listed, and 1 malformed ones left out.\n")
    assert contents(tmp_path / "data") == before
    assert tiny.held(serve("--data-dir", tmp_path / "new").ready()) == 1


def test_a_restored_folder_that_loses_its_snapshot_does_not_start_empty(answered, serve, tmp_path):
    assert restore(tmp_path).stdout == ""
    shutil.rmtree(tmp_path / "new/snapshots")

    assert "Refusing to start with an empty book" in last_words(
        serve("--data-dir", tmp_path / "new")
    )


def test_a_damaged_record_is_named_with_a_time_that_gets_round_it(answered, serve, tmp_path):
    server, decisions = answered
    server.kill()
    offset = decisions[-1]["event_id"].split("-")[1]
    with closing(sqlite3.connect(tmp_path / "data/journal.sqlite")) as database, database:
        database.execute('UPDATE journal SET crc32 = 0 WHERE "offset" = ?', [offset])
    assert limitwatch("backup", tmp_path / "copy", "--data-dir", tmp_path / "data").returncode == 0

    refused = restore(tmp_path, source="copy")
    result = restore(tmp_path, "--until", refused.stderr.split()[-1], source="copy")

    assert f"journal record 0/{offset} is empty or has a wrong checksum" in refused.stderr
    assert "the inputs in it cannot be listed" in result.stderr
    assert json_lines(result.stdout) == [TRADES[2]]
    assert tiny.held(serve("--data-dir", tmp_path / "new").ready()) == 2


def test_mistakes_are_named_and_make_nothing(answered, serve, tmp_path):
    data, copy = tmp_path / "data", tmp_path / "copy"
    assert limitwatch("backup", copy, "--data-dir", data).returncode == 0

    for result, said in [
        (limitwatch("backup", copy, "--data-dir", data), "is not empty"),
        (limitwatch("backup", data / "inside", "--data-dir", data), "is not outside"),
        (limitwatch("restore", copy, "--data-dir", data), "is not empty"),
        (restore(tmp_path, "--until", "0-999-0"), "has no event 0-999-0"),
        (restore(tmp_path, "--until", "2027-03-17"), "expected a time such as"),
        (restore(tmp_path, "--until", "2001-03-17T09:00"), "before the first input"),
    ]:
        assert (result.returncode > 0, said in result.stderr) == (True, True), result.stderr
    assert "is a backup" in last_words(serve("--data-dir", copy))
    (copy / "backup.json").unlink()
    assert "the backup was not finished" in restore(tmp_path, source="copy").stderr
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("end", ["stop", "kill", "kill, and lose the index"])
def test_a_user_who_may_only_read_can_audit_a_stopped_service(answered, tmp_path, end):
    server, _ = answered
    server.stop() if end == "stop" else server.kill()
    if "index" in end:
        (tmp_path / "data/journal.sqlite-shm").unlink()

    with tempfile.TemporaryDirectory() as scratch:  # Only its owner can reach `tmp_path`.
        Path(scratch).chmod(0o777)
        data = shutil.copytree(tmp_path / "data", Path(scratch, "data"))
        for path in [data, *data.rglob("*")]:
            path.chmod(0o555 if path.is_dir() else 0o444)
        with patched(AS_ANOTHER_USER):
            explained = limitwatch("explain", "0901", "T4", "--json", "--data-dir", data)
            exported = limitwatch("export", Path(scratch, "export"), "--data-dir", data)
        assert (explained.stderr, exported.stderr) == ("", "")
        (file,) = Path(scratch, "export").iterdir()
        assert file.stat().st_uid == (os.geteuid() or 65534)
        replayed = json_lines(limitwatch("replay", file).stdout)

    assert '"status": "accepted"' in explained.stdout
    assert [each["id"] for each in replayed if each["type"] == "decision"][-1] == "T4"
