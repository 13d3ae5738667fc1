"""What the HTTP routes need from either mode."""

from collections.abc import Sequence
from typing import Protocol

from schemas.outputs import Caution, Decision, Error, Output
from streams.journal.stored_partition import StoredPartition
from streams.service.events import Broadcast
from streams.service.history import History
from streams.service.metrics import Metrics
from streams.service.movement import ListMovers, ShowContributions
from streams.service.queries import Query
from streams.service.questions import Answer
from streams.service.recall import ExplainDecision, ListRecords

# Longer than a takeover, and short enough for an alert to fire within 30 seconds.
STALL_S = 15

AnyQuery = Query | ListRecords | ExplainDecision | ShowContributions | ListMovers

ForSender = Decision | Error | Caution
"""The outputs that whoever sent a message over HTTP gets back."""


class Service(Protocol):
    metrics: Metrics
    broadcast: Broadcast
    history: History
    partition_count: int

    @property
    def is_ready(self) -> bool: ...

    @property
    def stall(self) -> str | None:
        """Why input cannot be decided, if it cannot."""

    @property
    def undecided_s(self) -> float:
        """How long the oldest input may have waited, in any process of the deployment."""

    @property
    def set_up_faults(self) -> Sequence[str]:
        """What a worker would refuse to start on."""

    @property
    def is_sequencer(self) -> bool: ...

    @property
    def conflation_ms(self) -> int:
        """How long the sequencer may hold a tick now. Elsewhere, what these books ask of it."""

    def lag(self) -> dict[str, int]:
        """Records not yet applied, by `topic/partition`."""

    async def start_broadcast(self) -> None:
        """Every partition's events reach `broadcast` from here on."""

    def stored_partitions(self) -> list[StoredPartition]:
        """Of the partitions that are current in this process."""

    async def submit(self, messages: Sequence[bytes], actor: str | None) -> list[list[Output]]:
        """Each message's outputs, once all are durable and in force, in the order given."""

    async def ask(self, query: AnyQuery) -> list[Answer]:
        """One answer from each partition that the query concerns."""
