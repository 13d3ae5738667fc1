"""Where the history is kept, and how much room it may take."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HistorySettings:
    folder: str
    retention_days: float
    reserve_mb: int = 1_000
    """It stops writing when less of its disk is free, since the journal may share that disk."""
