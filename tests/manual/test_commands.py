"""The pages' commands, pasted into one shell, and the output that the pages show."""

import json
import re

import pytest

from tests.support.process import ROOT
from tests.support.terminal import Block, blocks_of, shows
from tests.support.tools import require


def test_the_readme_serves_embedded_and_then_on_kafka_and_leaves_nothing(terminal):
    offline, embedded, on_kafka = blocks_of("README.md")
    (terminal.home / "deploy").symlink_to(ROOT / "deploy")
    terminal.follow(offline)

    for block in (embedded, on_kafka):
        if block is on_kafka:
            require("java", "mvn")
        output = terminal.follow(block)

        verdicts = re.findall(r'"id":"(T\d)".*?"status":"(\w+)".*"duplicate":false', output)
        assert verdicts == [("T1", "accepted"), ("T2", "rejected")], output
        assert "92.33%" in output
        assert terminal.running_jobs() == ""
        assert {each.name for each in terminal.home.iterdir()} == {"deploy", "examples"}
    # A worker names its history after its topics, which must not be the default ones.
    assert [each.parent.name for each in terminal.temporary.glob("*/history/example")] == [
        "history"
    ]


def test_the_tutorial_serves_what_it_shows(terminal):
    blocks = blocks_of("docs/tutorial.md")

    outputs = "".join(terminal.follow(block) for block in blocks)

    assert re.findall(r'"status":"(\w+)"', outputs) == ["accepted", *["rejected"] * 2, "accepted"]
    assert all(block.shown for block in blocks[:-1])
    assert terminal.running_jobs() == ""


def test_the_gateway_page_shows_what_the_server_answers(terminal):
    require("curl")
    blocks = blocks_of("docs/gateway.md")

    for block in blocks:
        terminal.follow(block)

    assert all(block.shown for block in blocks[1:-1])
    assert terminal.running_jobs() == ""


def test_the_daily_checklist_takes_a_server_through_a_day(terminal):
    require("curl")
    *day, ending = blocks_of("docs/daily-checklist.md")

    for block in day:
        terminal.follow(block, failures=[1] if "--mend" in block.commands else [])

    def get(path):
        return json.loads(terminal.paste(f"curl -sS {terminal.url}/v1/{path}").output)

    # What the page says of closing: the day's loss stands until the next session settles it.
    assert get("participants/0901")["settlement"] == 4 * 20 * (2495 - 2510) - 2 * 10 * 10
    next_day = """echo '{"type": "session", "date": "2027-03-18"}' | limitwatch send -"""
    terminal.follow(Block(next_day, ""))
    assert get("participants/0901")["settlement"] == 0
    assert [each["date"] for each in get("day-ends")] == ["2027-03-16", "2027-03-17"]
    assert list(terminal.temporary.glob("*/backup-2027-03-17/backup.json"))
    terminal.follow(ending)
    assert terminal.running_jobs() == ""


@pytest.mark.parametrize(
    "block",
    [
        Block("false\necho 7400\n", ""),
        Block("false | cat\n", ""),
        Block("echo 7400\n", "7401"),
        Block("echo 7400; echo more >&2\n", "7400"),
    ],
)
def test_a_failed_command_or_another_output_is_noticed(terminal, block):
    with pytest.raises(AssertionError):
        terminal.follow(block)


def test_a_page_may_differ_only_in_times_ids_line_breaks_and_marked_gaps():
    output = 'at 09:00:01 CET\n{"used":7400.0,"limit":1.0,"event_id":"0-7-0"}\n'

    assert shows('at 16:22:15 UTC {"used":7400.0,\n ... "event_id":"0-2-0"}', output)
    assert not shows('at 16:22:15 UTC {"used":7400.5, ...', output)
    assert not shows('at 16:22:15 UTC {"used":7400.0,"event_id":"0-7-0"}', output)
