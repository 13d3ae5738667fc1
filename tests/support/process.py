"""Runs the product as its users do: as a command, and as a server on loopback."""

import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

from tests.support.forks import ForkServer

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "limitwatch"]

_patch = ""
# Empty outside pytest, so the benchmarks and `make chaos` start new interpreters.
_fork_servers = {}

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

# Below the ports that the kernel gives to outgoing connections, which could take one before its
# server has started. Test processes that run side by side each draw from a block of their own.
_PORT_BLOCK = 100
_first_port = 12_000 + os.getpid() % 200 * _PORT_BLOCK
_ports = itertools.cycle(range(_first_port, _first_port + _PORT_BLOCK))


def users_environment(**extra):
    """With every setting at the product's own default."""
    inherited = {key: value for key, value in os.environ.items() if "LIMITWATCH_" not in key}
    return inherited | {"PYTHONPATH": str(ROOT)} | extra


def environment(**extra):
    """The history costs a second process, so a test that wants it passes `--history`."""
    return users_environment(LIMITWATCH_HISTORY="false") | extra


def patched(source):
    """Within this context, a command or server runs `source` before the product starts."""
    return mock.patch(f"{__name__}._patch", source)


@contextmanager
def forking():
    """Within this context, commands and servers are forks of a process that has the product loaded.

    Forks of one process hash strings alike, which would hide an answer that depends on the order
    of a set. So servers come from two in turn, and the commands that check them from a third.
    """
    commands, *servers = (ForkServer(environment()) for _ in range(3))
    turns = {"command": itertools.repeat(commands), "server": itertools.cycle(servers)}
    try:
        with mock.patch(f"{__name__}._fork_servers", turns):
            yield
    finally:
        for each in (commands, *servers):
            each.close()


def new_interpreters():
    """Within this context nothing is forked: for tests of starting, importing and ending."""
    return mock.patch(f"{__name__}._fork_servers", {})


def _fork_server(kind, variables):
    if _fork_servers and (chosen := next(_fork_servers[kind])).suits(variables):
        return chosen
    return None


def _command():
    launch = "import runpy; runpy.run_module('limitwatch', run_name='__main__')"
    return [sys.executable, "-c", f"{_patch}\n{launch}"] if _patch else COMMAND


def limitwatch(*arguments, stdin=None, timeout=120, **variables):
    arguments, variables = list(map(str, arguments)), environment(**variables)
    if forks := _fork_server("command", variables):
        return forks.run(arguments, variables, _patch, stdin, timeout)
    return subprocess.run(
        [*_command(), *arguments],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env=variables,
        timeout=timeout,
        check=False,
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def write_lines(path, messages):
    path.write_text("".join(json.dumps(message) + "\n" for message in messages))
    return path


def free_port():
    for port in itertools.islice(_ports, _PORT_BLOCK):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError(f"the {_PORT_BLOCK} ports from {_first_port} are all in use")


def wait_until(condition, what, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def last_words(server):
    """Of a service that ends for a known cause."""
    assert server.process.wait(60) == 1
    assert "Traceback" not in server.log, server.log
    return server.log.splitlines()[-1]


def metric(server, series):
    lines = server.ok("/metrics").splitlines()
    return next((float(each.split()[-1]) for each in lines if each.startswith(f"{series} ")), None)


class EventStream:
    def __init__(self, response):
        self.response = response
        self.seen = []

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition(self.seen):
            line = self.response.readline()
            assert line and time.monotonic() < deadline, f"saw only {self.seen}"  # noqa: PT018
            if line.startswith(b"data: "):
                self.seen.append(json.loads(line[6:]))
        return self.seen

    def rest(self):
        """Waits for the server to end the stream."""
        return self.response.read().decode()


class Server:
    """`limitwatch serve`, with its log in a file."""

    def __init__(self, log_path, *arguments, command="serve", **popen):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log_path = log_path
        arguments = [command, "--port", str(self.port), *map(str, arguments)]
        variables = environment()
        with log_path.open("ab") as log, Path(os.devnull).open() as nothing:
            if not popen and (forks := _fork_server("server", variables)):
                self.process = forks.start(arguments, variables, _patch, (nothing, log, log))
            else:
                self.process = subprocess.Popen(
                    [*_command(), *arguments], stdout=log, stderr=log, env=variables, **popen
                )

    @property
    def log(self):
        return self.log_path.read_text()

    def request(self, path, body=None, headers=None, timeout=30):
        """The status, and the body: parsed if it is JSON."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} | (headers or {})
        try:
            response = _direct.open(
                urllib.request.Request(self.url + path, data, headers), None, timeout
            )
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            self.last_headers = response.headers
            text = response.read().decode(errors="surrogateescape")
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.loads(text) if is_json else text

    def request_patiently(self, path, body=None, headers=None):
        """Asks again after a 503, as the caller of an explanation is told to."""

        def answered():
            return (answer := self.request(path, body, headers))[0] != 503 and answer

        return wait_until(answered, path)

    def ok(self, path, body=None, headers=None):
        status, answer = self.request(path, body, headers)
        assert status == 200, answer
        return answer

    @contextmanager
    def events(self, headers=None):
        request = urllib.request.Request(f"{self.url}/v1/events", None, headers or {})
        with _direct.open(request, None, 30) as response:
            yield EventStream(response)

    def is_ready(self):
        assert self.process.poll() is None, f"the server has exited:\n{self.log}"
        try:
            return self.request("/readyz", timeout=2)[0] == 200
        except OSError:
            return False

    def ready(self):
        wait_until(self.is_ready, "the server to be ready")
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
