"""Sets the interpreter up for a service that must answer quickly, and stop when told to."""

import gc
import logging
import os
import sys
import threading
import traceback
from collections.abc import Coroutine
from typing import Any

import uvloop

log = logging.getLogger(__name__)


def run_service(main: Coroutine[Any, Any, None]) -> None:
    # Kafka is read, and snapshots are packed, in other threads. By default a thread may wait 5 ms
    # for its turn after every socket call.
    sys.setswitchinterval(0.0005)
    # A full collection stops everything, so it is made rare, and spared the modules loaded so far.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    uvloop.run(main)


def exit_within(seconds: float) -> None:
    """Whatever hangs. Ending abruptly is safe, as any crash is."""

    def give_up() -> None:
        frames = sys._current_frames().values()
        stacks = "\n".join("".join(traceback.format_stack(each)) for each in frames)
        log.error("did not stop within %g s; nothing is lost. Its threads:\n%s", seconds, stacks)
        os._exit(1)

    timer = threading.Timer(seconds, give_up)
    timer.daemon = True
    timer.start()
