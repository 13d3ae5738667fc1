"""A process that loads the product once, and forks a copy of itself for each command asked of it.

Usage: python -m tests.support.fork_server SOCKET_NUMBER. It ends when that socket is closed.
"""

import gc
import importlib
import json
import os
import pkgutil
import runpy
import signal
import socket
import sys


def load_product():
    gc.disable()
    for name in ("limitwatch", "streams", "schemas"):
        package = importlib.import_module(name)
        for module in pkgutil.walk_packages(package.__path__, f"{name}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    importlib.import_module("streams.commands.compile").load_core()
    # Or each copy's first collection would write to every page that it shares with this process.
    gc.freeze()
    gc.enable()


def fork_on_request(requests):
    """Returns only in a copy. A request is a socket of its own, and the three standard streams."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while numbers := socket.recv_fds(requests, 1, 4)[1]:
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return numbers
        for number in numbers:
            os.close(number)
    os._exit(0)


def fork_and_report(channel, streams):
    """Only a parent learns how a process ended, so this one stays behind to tell the test."""
    if pid := os.fork():
        try:
            for number in streams:
                os.close(number)
            channel.send(b"%d" % pid)
            channel.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        finally:
            os._exit(0)


def run(streams, arguments, variables, folder, patch):
    """As `python -m limitwatch` does. The interpreter then ends in its usual way."""
    for standard, number in enumerate(streams):
        os.dup2(number, standard)
        os.close(number)
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    sys.argv[1:] = arguments
    exec(patch, {"__name__": "__main__"})
    runpy.run_module("limitwatch", run_name="__main__", alter_sys=True)


def main():
    load_product()
    with socket.socket(fileno=int(sys.argv[1])) as requests:
        requests.send(b".")
        own, *streams = fork_on_request(requests)
    with socket.socket(fileno=own) as channel:
        request = json.loads(channel.recv(2**20))
        fork_and_report(channel, streams)
    run(streams, **request)


if __name__ == "__main__":
    main()
