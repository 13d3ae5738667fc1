"""What one frame gave."""

from msgspec import Struct

from schemas.outputs import Output
from streams.journal.steps import Step


class Applied(Struct):
    outputs: list[Output] = []
    steps: list[Step] = []
    answers: list[tuple[str, list[Output]]] = []
    """For each entry with a ticket, the outputs that it caused."""
    trade_times_ms: list[int] = []
    """When each trade or order that was decided had been sent."""
    sweep_s: float = 0.0
    """How long its ticks took. It paces the next ticks, and no output depends on it."""

    def add(self, outputs: list[Output], ticket: str | None) -> None:
        self.outputs += outputs
        if ticket:
            self.answers.append((ticket, outputs))
