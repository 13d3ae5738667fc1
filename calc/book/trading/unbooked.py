"""Executed trades that could not be booked. While there are any, the positions are not true."""

import re
from collections import Counter

MOST_KEPT = 10_000

claims_execution = re.compile(rb'"executed"\s*+:\s*+(?!false|null)').search
"""For an input that could not be read."""

Names = tuple[str | None, str | None]
"""The participant and the id, as far as they are known."""


class Unbooked:
    """Each is kept until it is booked, or for as long as a verdict."""

    def __init__(self) -> None:
        self.is_of_today: dict[Names, bool] = {}

    def __len__(self) -> int:
        return len(self.is_of_today)

    def by_participant(self) -> Counter[str | None]:
        return Counter(participant for participant, _ in self.is_of_today)

    def add(self, participant: str | None, trade_id: str | None) -> None:
        if len(self) < MOST_KEPT:
            self.is_of_today[participant, trade_id] = True

    def discard(self, participant: str, trade_id: str) -> None:
        self.is_of_today.pop((participant, trade_id), None)

    def start_day(self) -> None:
        self.is_of_today = {names: False for names, is_new in self.is_of_today.items() if is_new}
