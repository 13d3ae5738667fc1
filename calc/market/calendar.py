"""Counts days, and says how far ahead a tick's time can be believed."""

import datetime
import math
from collections.abc import Callable

import numpy as np

DAY = datetime.timedelta(days=1)
CLOCK_TOLERANCE_S = 60
# A business day stays open this long over a holiday weekend.
LIVE_FOR = 4 * DAY

Horizon = Callable[[datetime.datetime], float]
"""For a tick's time, the latest that it could truly be, in seconds since 1970."""


def weekdays_between(first: datetime.date, last: datetime.date) -> int:
    """Counting neither."""
    return int(np.busday_count(first + DAY, last)) if first < last else 0


def horizon(business_date: datetime.date | None, clock: datetime.datetime | None) -> Horizon:
    """The clock, where the book runs live. A simulated day ends at the tick's own midnight."""
    if clock and (business_date is None or 0 * DAY <= clock.date() - business_date <= LIVE_FOR):
        latest = clock.timestamp() + CLOCK_TOLERANCE_S
        return lambda _: latest
    if business_date is None:
        return no_horizon
    midnight = datetime.datetime.combine(business_date, datetime.time.max, datetime.UTC).timestamp()
    return lambda time: midnight - (time.utcoffset() or datetime.timedelta()).total_seconds()


def no_horizon(_: datetime.datetime) -> float:
    return math.inf
