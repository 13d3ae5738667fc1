"""Gathers what tables say of each participant's general member, and from which day."""

import datetime
from collections.abc import Iterator

from schemas.files.tables import Row
from schemas.funds import columns
from schemas.refusals import Refused

ALWAYS = datetime.date.min


class GeneralMemberHistory:
    def __init__(self) -> None:
        self.by_member: dict[str, dict[datetime.date, str | None]] = {}
        self._named_in: dict[tuple[str, datetime.date], str] = {}

    def add_row(self, row: Row, since: datetime.date) -> None:
        """For a table that has the column, where an empty cell or `-` means none."""
        is_named = row.has("general_member") and row.text("general_member") != "-"
        general = columns.member_id(row.name("general_member")) if is_named else None
        self.put(columns.member_id(row.name("participant")), since, general, row.place)

    def put(self, participant: str, since: datetime.date, general: str | None, place: str) -> None:
        """A day may have a row for each account, and one that names the general member will do."""
        by_date = self.by_member.setdefault(participant, {})
        first = by_date.setdefault(since, None)
        if general is None:
            return
        first_place = self._named_in.setdefault((participant, since), place)
        if first not in (None, general):
            whose = f"{participant}'s general member" + f" on {since}" * (since != ALWAYS)
            raise Refused(place, f"{whose} is {general} here, but {first} in {first_place}")
        by_date[since] = general

    def start_from(self, earlier: "GeneralMemberHistory") -> None:
        """`earlier` holds for each participant until its first row here."""
        for participant, by_date in earlier.by_member.items():
            self.by_member[participant] = by_date | self.by_member.get(participant, {})

    def doubts(self) -> Iterator[str]:
        """A name written only on a member's first row may have been meant for them all."""
        for participant, by_date in self.by_member.items():
            dates = sorted(by_date.keys() - {ALWAYS})
            named = [date for date in dates if by_date[date] not in (None, participant)]
            if len(named) == 1 and by_date[dates[-1]] is None:
                yield (
                    f"{self._named_in[participant, named[0]]}: {participant} has the general "
                    f"member {by_date[named[0]]} on {named[0]} only, and none afterwards; "
                    "if it stayed, name it on every row or in --members"
                )
