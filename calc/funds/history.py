"""The daily figures that both funds start from, checked and in Decimal."""

import datetime
from collections.abc import Iterable, Mapping
from decimal import Context, Decimal

from calc.arguments import Amount, require_amount, require_date, require_name
from schemas.member_day import AMOUNTS, MemberDay
from schemas.outputs import DayEnd
from schemas.refusals import Refused

# Wide enough for a product of two amounts, whatever context the caller has set.
FUND_ARITHMETIC = Context(prec=60)


class FundHistory:
    def __init__(self, records: Iterable[MemberDay | DayEnd]) -> None:
        """Day-end records are delivered at least once, so an identical repeat is passed over."""
        self._days: dict[tuple[str, datetime.date], MemberDay] = {}
        for day in map(_checked, records):
            if self._days.setdefault((day.participant, day.date), day) != day:
                raise Refused(f"participant {day.participant}", f"two figures for {day.date}")
        if not self._days:
            raise Refused(None, "there are no daily figures")
        self.dates = sorted({date for _, date in self._days})

    def participants(self, until: datetime.date) -> set[str]:
        return {participant for participant, date in self._days if date <= until}

    def of(self, participant: str, dates: Iterable[datetime.date]) -> list[MemberDay]:
        """A day without a row counts as zeros."""
        return [self._days.get((participant, on)) or MemberDay(participant, on) for on in dates]

    def days_reported(self, participant: str, dates: Iterable[datetime.date]) -> int:
        return sum((participant, date) in self._days for date in dates)


def previous_amounts(previous: Mapping[str, Amount] | None) -> dict[str, Decimal]:
    amounts = {}
    for participant, amount in (previous or {}).items():
        require_name("previous", participant)
        amounts[participant] = require_amount(f"previous of {participant}", amount)
    return amounts


def _checked(record: MemberDay | DayEnd) -> MemberDay:
    if not isinstance(record, MemberDay | DayEnd):
        raise Refused("records", f"expected a MemberDay or a DayEnd, got {type(record).__name__}")
    require_name("participant", record.participant)
    require_date("date", record.date)
    whose = f"of {record.participant} on {record.date}"
    amounts = (require_amount(f"{name} {whose}", getattr(record, name)) for name in AMOUNTS)
    return MemberDay(record.participant, record.date, *amounts)
