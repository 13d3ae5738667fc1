"""Starts the product by forking a process that has loaded it, which saves a second or two."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path


def _socket_pair():
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def _read_at_start(variables):
    """Python and the libraries may read these as they load. The product reads its own later."""
    late = ("LIMITWATCH_", "PYTEST_")
    return {key: value for key, value in variables.items() if not key.startswith(late)}


class ForkServer:
    """Starts `fork_server.py` when it is first needed."""

    def __init__(self, variables):
        self._variables = _read_at_start(variables)
        self._process = None

    def suits(self, variables):
        return _read_at_start(variables) == self._variables

    def start(self, arguments, variables, patch, streams):
        """The `streams` are open files, for standard input, output and error."""
        if not self._process:
            self._load()
        request = {
            "arguments": arguments,
            "variables": variables,
            "folder": str(Path.cwd()),
            "patch": patch,
        }
        ours, theirs = _socket_pair()
        with theirs:
            socket.send_fds(self._requests, [b"."], [each.fileno() for each in (theirs, *streams)])
        ours.send(json.dumps(request).encode())
        return Fork(arguments, ours)

    def run(self, arguments, variables, patch, stdin, timeout):
        """As `subprocess.run` does, with pipes of text."""
        (reads, feed), (output, writes), (errors, complains) = _pipe(), _pipe(), _pipe()
        with feed, output, errors, ThreadPoolExecutor(3) as threads:
            with reads, writes, complains:
                fork = self.start(arguments, variables, patch, (reads, writes, complains))
            fed = threads.submit(_write_all, feed, stdin or "")
            texts = [threads.submit(each.read) for each in (output, errors)]
            try:
                status = fork.wait(timeout)
            finally:
                fork.kill()
                fork.wait()
            fed.result()
            return subprocess.CompletedProcess(
                arguments, status, *(each.result() for each in texts)
            )

    def close(self):
        if self._process:
            self._requests.close()
            self._process.kill()
            with self._process:
                self._process = None

    def _load(self):
        self._requests, theirs = _socket_pair()
        with theirs:
            # Python finds out at its start what its streams are, and the forks inherit that.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tests.support.fork_server", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=self._variables,
                pass_fds=[theirs.fileno()],
            )
        # A warning on import would reach every user, and no fork would show it.
        output = self._process.stdout
        if output in select.select([output, self._requests], [], [])[0]:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            said = output.read1().decode()
            self.close()
            raise AssertionError(f"the product did not load quietly:\n{said}")


class Fork:
    """What the tests use of `subprocess.Popen`."""

    def __init__(self, arguments, channel):
        self.args, self._channel = arguments, channel
        self.pid = int(channel.recv(32))
        self.returncode = None

    def wait(self, timeout=None):
        if self.returncode is None:
            self._channel.settimeout(timeout)
            try:
                self.returncode = int(self._channel.recv(32))
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(self.args, timeout) from None
            self._channel.close()
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _pipe():
    reading, writing = os.pipe()
    return os.fdopen(reading, encoding="utf-8"), os.fdopen(writing, "w", encoding="utf-8")


def _write_all(pipe, text):
    with suppress(BrokenPipeError), pipe:
        pipe.write(text)
