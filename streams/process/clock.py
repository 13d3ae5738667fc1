"""The wall clock, in Kafka's unit."""

import datetime
import time


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def to_datetime(time_ms: int) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(time_ms / 1000, datetime.UTC)


def to_text(time_ms: int) -> str:
    """As the commands' options take it."""
    return to_datetime(time_ms).isoformat(timespec="milliseconds").replace("+00:00", "Z")
