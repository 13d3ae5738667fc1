"""The deadline of every wait during a fault, so that a run always ends."""

import time

from tests.support.process import wait_until

# Long enough that a slow recovery is measured and reported, and only a hang ends the run.
PATIENCE_S = 120
POLL_PAUSE_S = 0.15


def await_that(condition, what, timeout=PATIENCE_S):
    """Asks seldom, since asking takes the cores from what is being timed."""
    return wait_until(lambda: condition() or time.sleep(POLL_PAUSE_S), what, timeout)
