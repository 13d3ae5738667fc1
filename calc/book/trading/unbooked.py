"""Executed trades that could not be booked. While there are any, the positions are not true."""

import datetime
import re
from collections import Counter

MOST_KEPT = 10_000

claims_execution = re.compile(rb'"executed"\s*+:\s*+(?!false|null)').search
"""For an input that could not be read."""

Names = tuple[str | None, str | None, datetime.date | None]
"""The participant, the id and the trade date. A malformed trade has no date."""


class Unbooked:
    """Each is kept until it is booked, or for as long as a verdict."""

    def __init__(self) -> None:
        self.is_of_today: dict[Names, bool] = {}
        self.dates: set[datetime.date | None] = {None}
        """All that the names may have."""

    def __len__(self) -> int:
        return len(self.is_of_today)

    def by_participant(self) -> Counter[str | None]:
        return Counter(participant for participant, _, _ in self.is_of_today)

    def has(self, participant: str, trade_id: str | None) -> bool:
        return any((participant, trade_id, date) in self.is_of_today for date in self.dates)

    def add(self, names: Names, is_of_today: bool = True) -> None:
        if len(self) < MOST_KEPT:
            self.is_of_today[names] = is_of_today
            self.dates.add(names[2])

    def discard(self, participant: str, trade_id: str, trade_date: datetime.date | None) -> None:
        """As with verdicts, a trade without a date stands for any."""
        for date in (None, trade_date) if trade_date else self.dates:
            self.is_of_today.pop((participant, trade_id, date), None)

    def discard_malformed(self, participant: str, trade_id: str) -> None:
        """It was only a spoilt copy of one that is booked."""
        self.is_of_today.pop((participant, trade_id, None), None)

    def start_day(self) -> None:
        self.is_of_today = {names: False for names, is_new in self.is_of_today.items() if is_new}
        self.dates = {None, *(date for _, _, date in self.is_of_today)}
