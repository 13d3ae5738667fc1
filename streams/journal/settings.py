"""The settings that both modes share."""

from dataclasses import dataclass


@dataclass(frozen=True)
class JournalSettings:
    snapshot_interval_s: float = 60
    retention_days: float = 7
    conflation_ms: int = 50
    max_conflation_ms: int = 1_000
