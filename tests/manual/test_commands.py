"""The pages' commands, pasted into one shell, and the output that the pages show."""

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
