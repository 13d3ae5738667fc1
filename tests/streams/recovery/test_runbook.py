"""The manual's ways back, with its own commands, in both modes."""

import json
import re
import shlex
import time
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from types import SimpleNamespace

import pytest

from streams.process.clock import now_ms, to_text
from tests.support import tiny
from tests.support.process import ROOT, Server, json_lines, limitwatch, patched, write_lines

RUNBOOK = (ROOT / "docs/recovery.md").read_text()
OPENING = [*tiny.market(), *tiny.member(limit=1e6), *tiny.member("0904", limit=1e6)]
WRONG = {"type": "session", "date": "2072-03-18", "confirm": True}

BOOK_FAILS = """
from streams.journal.partition import Partition

def apply_one(self, entry, *more, apply_one=Partition._apply_one):
    if b"poison" in entry.raw:
        raise OverflowError("planted")
    apply_one(self, entry, *more)

Partition._apply_one = apply_one
"""


@pytest.fixture(params=["embedded", "kafka"])
def site(request, tmp_path, monkeypatch):
    """The options that name the old store and the new, and a way to serve either."""
    monkeypatch.chdir(tmp_path)
    site, servers = SimpleNamespace(outside=None), []
    site.old, site.new = ["--data-dir", "data"], ["--data-dir", "restored"]
    if request.param == "kafka":
        site.outside = request.getfixturevalue("outside")
        site.old = request.getfixturevalue("deployment").options
        site.new = [*site.old[:-1], f"{site.old[-1]}-2"]

    def start(store):
        servers.append(Server(tmp_path / f"server-{len(servers)}.log", *store))
        return servers[-1]

    site.start = start
    yield site
    for server in servers:
        server.kill()


def follow(heading, site, until):
    """Runs the entry's commands. Gives the restored service, and what sending again printed."""
    entry = RUNBOOK.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    server = None
    for line in re.findall(r"^ *limitwatch (.*)", entry, re.M):
        command, _, redirected = line.partition(" > ")
        command = command.replace("--data-dir data", shlex.join(site.old))
        command = command.replace("--data-dir restored", shlex.join(site.new))
        command = re.sub(r"--until \S+", f"--until {until}", command)
        name, *arguments = shlex.split(command)
        if name == "serve":
            server = site.start(arguments).ready()
            continue
        if name == "send":
            site.later = json_lines(Path("later.jsonl").read_text())
            good = [each for each in site.later if each != WRONG and each.get("id") != "poison"]
            write_lines(Path("later.jsonl"), good)
            arguments[-1] = server.url
        result = limitwatch(name, *arguments)
        assert result.returncode == 0, result.stderr
        if redirected:
            Path(redirected).write_text(result.stdout)
    return server, json_lines(result.stdout)


def margins(server):
    return [each["margin"] for each in server.ok("/v1/participants")]


def serial(event):
    return int(event["event_id"].split("-")[1])


def test_a_wrong_message_is_taken_out_and_the_rest_sent_again(site):
    original = site.start(site.old).ready()
    kept = [tiny.trade("T1", 2), tiny.trade("T2", 1, "0904")]
    original.ok("/v1/messages", [*OPENING, *kept])
    until = to_text(now_ms())
    time.sleep(0.01)
    later = [WRONG, tiny.tick(2600), tiny.trade("T3"), tiny.member("0904", limit=1)[-1]]
    later.append(tiny.trade("T4", 1, "0904"))
    warning, *spoiled = original.ok("/v1/messages", later[:3])
    time.sleep(0.01)  # Within a millisecond, the journal keeps no order between participants.
    spoiled += original.ok("/v1/messages", later[3:])
    assert warning["type"] == "warning"
    assert ({each["reason"] for each in spoiled}, margins(original)) == ({"unknown_series"}, [0, 0])

    restored, answers = follow("A wrong message", site, until)

    assert site.later == later
    assert [each["reason"] for each in answers] == [None, "limit_exceeded"]
    assert margins(restored) == [11_544, 3_848]
    assert [each["duplicate"] for each in restored.ok("/v1/messages", kept)] == [True, True]
    (newest,) = original.ok("/v1/messages", [tiny.trade("T5")])
    assert min(map(serial, answers)) > max(map(serial, [*spoiled, newest]))
    assert margins(original) == [0, 0]
    explained = limitwatch("explain", "0901", "T1", "--data-dir", "backup")
    assert "T1 of 0901 was accepted" in " ".join(explained.stdout.split())
    (explanation,) = json.loads(limitwatch("explain", "0901", "T3", "--json", *site.new).stdout)
    assert explanation["decision"] == answers[0]
    assert "name a new" in limitwatch("restore", "backup", *site.old).stderr


def test_a_crash_loop_is_ended(site):
    with patched(BOOK_FAILS):
        server = site.start(site.old).ready()
        server.ok("/v1/messages", [*OPENING, tiny.trade("T1", 2)])
        time.sleep(0.01)
        with suppress(OSError, HTTPException):
            server.request("/v1/messages", [tiny.trade("poison"), tiny.trade("T2")], timeout=1)
        assert server.process.wait(60) == 1
        again = site.start(site.old)
        assert again.process.wait(60) == 1
        unread = [tiny.trade("T3", 4, "0904")] if site.outside else []
        if site.outside:
            site.outside.send(unread)
        (until,) = re.findall(r"restore it with --until (\S+)$", again.log.splitlines()[-1])

        restored, answers = follow("A crash loop", site, until)

    assert site.later == [tiny.trade("poison"), tiny.trade("T2"), *unread]
    assert [each["status"] for each in answers] == ["accepted"] * (1 + len(unread))
    assert margins(restored) == [11_100, 14_800 * len(unread)]
