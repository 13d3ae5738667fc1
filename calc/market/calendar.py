"""Counts days, and says how far ahead a tick's time can be believed."""

import datetime
import math
from collections.abc import Callable, Sequence

import numpy as np

DAY = datetime.timedelta(days=1)
CLOCK_TOLERANCE_S = 60
# A business day stays open this long over a holiday weekend.
LIVE_FOR = 5 * DAY

Horizon = Callable[[int, datetime.datetime], float]
"""For a tick's number and time, the latest that it could truly be, in seconds since 1970."""


def weekdays_between(first: datetime.date, last: datetime.date) -> int:
    """Counting neither."""
    return int(np.busday_count(first + DAY, last)) if first < last else 0


def date_of(clock_ms: int) -> datetime.date:
    return datetime.datetime.fromtimestamp(clock_ms // 1000, datetime.UTC).date()


def horizon(business_date: datetime.date | None, clocks_ms: Sequence[int]) -> Horizon:
    """Each tick's clock, where the book runs live. A simulated day ends at the tick's midnight."""
    start_s, live_s = -math.inf, math.inf
    if business_date:
        start_s = datetime.datetime.combine(
            business_date, datetime.time(), datetime.UTC
        ).timestamp()
        live_s = start_s + LIVE_FOR.total_seconds()

    def latest(number: int, time: datetime.datetime) -> float:
        if clocks_ms and start_s <= (clock_s := clocks_ms[number] / 1000) < live_s:
            return clock_s + CLOCK_TOLERANCE_S
        until_midnight = DAY - (time.utcoffset() or 0 * DAY) - datetime.timedelta.resolution
        return start_s + until_midnight.total_seconds() if business_date else math.inf

    return latest


def no_horizon(number: int, time: datetime.datetime) -> float:
    return math.inf
