"""Processes for long work that must never hold a decision up, and that end with their parent."""

import asyncio
import logging
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from threading import Thread
from typing import Any, NamedTuple

from streams.process.failures import Failure

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 64 * 1024 * 1024
NICENESS = 10


class Line(NamedTuple):
    """Between a child and its parent. Each message is one line."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    def send(self, message: bytes) -> None:
        self.writer.write(message + b"\n")

    async def receive(self) -> bytes:
        """Raises `EOFError` once the other end has gone."""
        try:
            return await self.reader.readuntil()
        except ConnectionError:
            raise EOFError from None


@asynccontextmanager
async def child(module: str) -> AsyncIterator[Line]:
    """Killed on leaving, so its work must be safe to cut short."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        # Not asyncio's, which under uvloop copies this process's page tables first. In a group of
        # its own, it does not get the terminal's Ctrl-C.
        process = subprocess.Popen(  # noqa: ASYNC220
            [sys.executable, "-P", "-m", module],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            process_group=0,
        )
        theirs.close()
        try:
            line = await _open(ours.dup())
            try:
                yield line
            finally:
                line.writer.transport.abort()
        finally:
            process.kill()
            await asyncio.to_thread(process.wait)


def run_for_parent(work: Callable[[Line], Coroutine[Any, Any, None]]) -> None:
    """In the child, which from here on gives way when the processors are busy."""

    async def run() -> None:
        await work(await _open(socket.socket(fileno=os.dup(sys.stdin.fileno()))))

    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # It logs to its parent's terminal.
    os.nice(NICENESS)
    Thread(target=_end_with_parent, daemon=True).start()
    try:
        asyncio.run(run())
    except EOFError:
        pass
    except Exception as error:
        is_known = isinstance(error, Failure)
        log.error("a side process failed", extra={"cause": error}, exc_info=not is_known)
    os._exit(1)


def _end_with_parent() -> None:
    """Even in the middle of long work, since the parent may have been killed."""
    hang_up = select.poll()
    hang_up.register(sys.stdin, select.POLLHUP)
    hang_up.poll()
    os._exit(0)


async def _open(end: socket.socket) -> Line:
    return Line(*await asyncio.open_connection(sock=end, limit=MAX_LINE_BYTES))
