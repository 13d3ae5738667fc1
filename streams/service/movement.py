"""Compares the present requirement, from the book, with a past one from the history."""

import datetime
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import asdict

from calc.book.views import contributions
from calc.book.views.contributions import Shares, shares_of
from calc.money import round_to_grosz, to_pln
from schemas.history import ContributionReport, Mover, MoverList
from streams.history.reader import Past, Reader
from streams.journal.partition import Partition
from streams.process.clock import now_ms, to_datetime, to_text
from streams.service.history import History
from streams.service.questions import Answer, answer_with, reads
from streams.service.recall import Recall, Recalled


class Start(NamedTuple):
    """What a change is measured from."""

    moment: Past | None
    """None if nothing has happened since."""
    time_ms: int
    caveat: str | None = None


class Movement(Recall, kw_only=True):
    since_ms: int | None
    """None for the open."""

    def find_start(self, reader: Reader, date: datetime.date | None, offset: int) -> Start | None:
        progress, since_ms = reader.progress, self.since_ms
        is_current = progress.next_offset >= offset
        if since_ms is None:
            if date and (opened := reader.open_of(date)):
                return Start(opened, opened.to_ms)
            if not is_current:
                return None
            if date is None or progress.unopened == date:
                return Start(None, now_ms())
        elif since_ms > progress.last_ms:
            return Start(None, min(since_ms, now_ms())) if is_current else None
        elif moment := reader.latest_before(since_ms):
            return Start(moment, min(since_ms, moment.to_ms))
        if (earliest := reader.earliest()) is None:
            return Start(None, now_ms(), "the history has no figures that far back")
        # Before its first input the book was empty, however far back the question goes.
        if since_ms is not None and not reader.requirements(earliest):
            return Start(earliest, since_ms)
        caveat = f"the history has no figures from before {to_text(earliest.to_ms)}"
        return Start(earliest, earliest.to_ms, caveat)


def _coverage(recalled: Recalled[Any], start: Start | None) -> dict[str, Any]:
    """A history that is behind takes nothing from a comparison whose start it has."""
    because = start.caveat if start else recalled.incomplete_because
    since = to_datetime(start.time_ms) if start else None
    return {"since": since, "complete": because is None, "incomplete_because": because}


def _shares_then(reader: Reader, start: Start, now: Shares) -> Shares:
    if start.moment is None:
        return now
    nothing = Shares(now.participant, 0, [], b"", b"", [], b"", {})
    return reader.shares(start.moment, now.participant) or nothing


class ShowContributions(Movement):
    options: dict[str, Any]
    """Those of `contributions.report`."""

    async def recall(self, partition: Partition, history: History) -> Answer:
        book = partition.book
        now = await reads.run(self.asker, lambda: shares_of(book.portfolios, self.row(partition)))
        date, offset = book.market.business_date, partition.next_offset

        def read(reader: Reader) -> tuple[Start, Shares] | None:
            start = self.find_start(reader, date, offset)
            return start and (start, _shares_then(reader, start, now))

        def report(recalled: Recalled[tuple[Start, Shares] | None]) -> ContributionReport:
            start, then = recalled.result or (None, None)
            rows = contributions.report(now, then, **self.options)
            return ContributionReport(**asdict(rows), **_coverage(recalled, start))

        recalled = await self.look_up(partition, history, read)
        return await self.in_thread(partial(answer_with, report, recalled))


class ListMovers(Movement):
    count: int

    async def recall(self, partition: Partition, history: History) -> Answer:
        ledger, offset = partition.book.ledger, partition.next_offset
        date = partition.book.market.business_date
        now = {
            ledger.participant_names[row]: round_to_grosz(ledger.participants.requirement[row])
            for row in self.rows(partition)
        }

        def rank(reader: Reader) -> tuple[Start, list[str]] | None:
            if (start := self.find_start(reader, date, offset)) is None:
                return None
            then = reader.requirements(start.moment) if start.moment else now
            moved = {name: abs(now[name] - round_to_grosz(then.get(name, 0))) for name in now}
            names = sorted(filter(moved.__getitem__, now), key=lambda name: (-moved[name], name))
            return start, names[: self.count]

        recalled = await self.look_up(partition, history, rank)
        start, names = recalled.result or (None, [])
        portfolios = partition.book.portfolios
        shares = [
            await reads.run(
                self.asker, partial(shares_of, portfolios, ledger.participant_row(name))
            )
            for name in names
        ]

        def compare(reader: Reader) -> list[Mover]:
            """The start is found again, since old moments are thinned out as time passes."""
            found = self.find_start(reader, date, offset)
            return [_mover(each, _shares_then(reader, found, each)) for each in shares if found]

        movers = (await self.look_up(partition, history, compare)).result if names else None
        return answer_with(
            lambda each: MoverList(movers=each, **_coverage(recalled, start)), movers or []
        )


def _mover(now: Shares, then: Shares) -> Mover:
    change = to_pln(contributions.change_of(now, then))
    account = contributions.biggest_mover(now, then) or (None, None)
    return Mover(now.participant, to_pln(now.requirement), change, *account)
