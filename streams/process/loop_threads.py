"""Threads with an event loop of their own, which may still be running as the process ends."""

import logging
import os
import sys
from threading import Thread

started: list[Thread] = []


def leave_if_any_runs(status: int) -> None:
    """Python would shut down under it, and the loop's next timer would then crash the process."""
    if any(each.is_alive() for each in started):
        logging.shutdown()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
