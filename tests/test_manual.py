"""The README's examples, run as written, and the manual's links and Python."""

import doctest
import os
import re
import shlex
import signal
import socket
import subprocess

import pytest

from tests.support.process import COMMAND, ROOT, free_port, users_environment, wait_until
from tests.support.tools import require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README = (ROOT / "README.md").read_text()
# The first block is `make demo` and `make test`.
BLOCKS = re.findall(r"```sh\n(.*?)```", README, re.S)[1:]


def run(command, folder, **options):
    script = f'limitwatch() {{ exec {shlex.join(COMMAND)} "$@"; }}; {command}'
    return subprocess.Popen(
        ["bash", "-o", "pipefail", "-c", script], cwd=folder, text=True, **options
    )


@pytest.mark.parametrize("block", BLOCKS, ids=[block.split("#")[0].strip() for block in BLOCKS])
def test_every_command_of_the_readme_succeeds(block, tmp_path):
    if "kafka/run" in block:
        require("java", "mvn")
    for name in ("examples", "deploy"):
        (tmp_path / name).symlink_to(ROOT / name)
    # Only the ports are changed, since the usual ones may be taken.
    ports = {usual: str(free_port()) for usual in ("8080", "9092")}
    variables = users_environment(
        KAFKA_CONTROLLER_PORT=str(free_port()), LIMITWATCH_PORT=ports["8080"]
    )
    servers = []
    try:
        for line in (
            re.sub("|".join(ports), lambda port: ports[port[0]], block).strip().splitlines()
        ):
            command = line.partition(" #")[0].strip()
            if command.endswith("&"):
                servers.append(run(command[:-1], tmp_path, env=variables, start_new_session=True))
                port = ports["9092" if "kafka/run" in command else "8080"]
                wait_until(lambda port=port: is_open(port), command, timeout=600)
            else:
                assert run(command, tmp_path, env=variables).wait(120) == 0, command
        assert [each.poll() for each in servers] == [None] * len(servers)
    finally:
        for each in reversed(servers):
            os.killpg(each.pid, signal.SIGTERM)
            each.wait(90)


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(port))) == 0


def test_the_python_in_the_manual_gives_what_it_shows():
    results = [doctest.testfile(str(page), module_relative=False) for page in PAGES]

    assert sum(each.failed for each in results) == 0
    assert sum(each.attempted for each in results) > 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_every_page_is_linked(page):
    for target, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
    assert page.name == "README.md" or f"(docs/{page.name})" in README
