"""Pastes the manual's blocks of commands into one shell, as a reader does."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.support.process import COMMAND, ROOT, free_port, users_environment, wait_until

_BLOCK = re.compile(r"```sh\n((?:(?!```).)*)```(?:\s*```text\n(.*?)```)?", re.S)
_END = "--- end of the block\n"
_FAILURE = re.compile(r"--- exit status (\d+)\n")
# What differs between two runs: the time, event ids, and whether a command had to wait.
_VARYING = [
    (re.compile(r"(\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d [\w+-]+"), "TIME"),
    (re.compile(r'(?<=Event )[\d-]+|(?<="event_id":")[\d-]+'), "ID"),
    (re.compile(r"^.*\(--start-timeout\).*\n", re.M), ""),
]


class Block(NamedTuple):
    commands: str
    shown: str
    """The output that the page gives straight after them, if any."""


class Pasted(NamedTuple):
    output: str
    failures: list[int]
    """The exit status of each command that failed."""


def blocks_of(page):
    """But for those that install or start with `make`, which CI runs by itself."""
    blocks = map(Block._make, _BLOCK.findall((ROOT / page).read_text()))
    return [each for each in blocks if not each.commands.startswith("make ")]


def shows(shown, output):
    """A page may break lines where it likes, and leave out what it marks with three dots."""
    for pattern, fixed in _VARYING:
        shown, output = pattern.sub(fixed, shown), pattern.sub(fixed, output)
    parts = (r"\s*".join(map(re.escape, part.split())) for part in shown.split("..."))
    return bool(re.fullmatch(".*".join(parts), output.strip(), re.S))


class Terminal:
    """Only the ports are changed, since the manual's may be taken."""

    def __init__(self, folder):
        self.ports = {usual: str(free_port()) for usual in ("8090", "9092")}
        self.url = f"http://127.0.0.1:{self.ports['8090']}"
        self.home, self.temporary, programs = (folder / name for name in ("home", "tmp", "bin"))
        for each in (self.home, self.temporary, programs):
            each.mkdir()
        (programs / "limitwatch").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
        (programs / "limitwatch").chmod(0o755)
        variables = users_environment(
            PATH=f"{programs}:{Path(sys.executable).parent}:{os.environ['PATH']}",
            TMPDIR=str(self.temporary),
            KAFKA_CONTROLLER_PORT=str(free_port()),
            no_proxy="127.0.0.1",
        )
        self._screen, self._read_to = folder / "screen", 0
        with self._screen.open("ab") as screen:
            self._shell = subprocess.Popen(
                ["bash", "-o", "pipefail"],
                cwd=self.home,
                env=variables,
                stdin=subprocess.PIPE,
                stdout=screen,
                stderr=screen,
                encoding="utf-8",
                start_new_session=True,
            )
        self.paste("trap 'echo \"--- exit status $?\"' ERR\n")

    def paste(self, commands):
        """All at once, with no pause between the lines."""
        self._shell.stdin.write(f"{self._with_ports(commands)}\necho {_END}")
        self._shell.stdin.flush()
        wait_until(self._has_ended, commands, timeout=600)
        output = self._unread().partition(_END)[0]
        self._read_to += len(output) + len(_END)
        return Pasted(_FAILURE.sub("", output), [*map(int, _FAILURE.findall(output))])

    def follow(self, block, failures=()):
        """Checks the exit statuses, and the output if the page shows it."""
        pasted = self.paste(block.commands)
        story = f"{block.commands}\nprinted:\n{pasted.output}"
        assert pasted.failures == list(failures), story
        assert not block.shown or shows(self._with_ports(block.shown), pasted.output), story
        return pasted.output

    def running_jobs(self):
        return self.paste("jobs -r").output

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self._shell.pid, signal.SIGKILL)
        self._shell.communicate()

    def _with_ports(self, text):
        return re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)

    def _unread(self):
        return self._screen.read_text(errors="replace")[self._read_to :]

    def _has_ended(self):
        assert self._shell.poll() is None, f"the shell has exited:\n{self._unread()}"
        return _END in self._unread()
