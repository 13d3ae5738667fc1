"""Remembers each verdict for this business day and the one before.

An id is unique within a trade date, which is the business day unless the message names another.
A message that names none is compared with the ids of every date.
"""

import datetime
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, final

import msgspec
from msgspec import Struct

from schemas.fields import Party, Reason
from schemas.inputs import Decided
from schemas.outputs import Breach


@final
class Rejection(Struct, frozen=True, omit_defaults=True, gc=False):
    reason: Reason
    message: str
    breaches: tuple[Breach, ...] = ()
    side: Party | None = None
    control: tuple[str, int | float, int | float] | None = None
    """Its field, its bound and the value."""


class Verdict(Struct, array_like=True, gc=False):
    outcome: int | Rejection
    """If it was accepted, the cost that was booked."""
    subject: str
    """The type of the message."""
    terms: tuple[Any, ...]
    objection: Rejection | None = None
    """What an executed trade was booked in spite of."""


class Page(Struct):
    """One participant's verdicts for one trade date, given today or else before."""

    trade_date: datetime.date | None
    is_today: bool
    verdicts: dict[str, bytes] = {}
    """By id. Encoded, a verdict takes under half the memory and snapshots as it is."""


_REJECTED = b"[{"
_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Verdict).decode


class Verdicts:
    def __init__(self) -> None:
        self.business_date: datetime.date | None = None
        self.awaited: dict[tuple[str, str], Verdict] = {}
        """Ids of matched trades that have no verdict yet. Only their terms mean anything."""
        self._pages: dict[str, list[Page]] = {}
        """By participant, in the order they are searched."""
        self._current: dict[str, dict[str, bytes]] = {}
        """Each participant's page for the business day, which saves a trade looking for it."""
        self._replaced: list[tuple[dict[str, bytes], str, bytes]] = []

    def recall(
        self, participant: str, message_id: str, trade_date: datetime.date | None
    ) -> Verdict | None:
        for page in self._pages.get(participant, ()):
            # Most ids are new, and a call costs a thirtieth of a trade.
            if message_id in page.verdicts and (
                found := self.page_of(participant, message_id, trade_date)
            ):
                return _decode(found.verdicts[message_id])
        return self.awaited.get((participant, message_id)) if self.awaited else None

    def page_of(
        self, participant: str, message_id: str, trade_date: datetime.date | None
    ) -> Page | None:
        """Where several dates have the id, an acceptance counts before a rejection."""
        first = None
        for page in self._pages.get(participant, ()):
            if message_id in page.verdicts and trade_date in (None, page.trade_date):
                if not page.verdicts[message_id].startswith(_REJECTED):
                    return page
                first = first or page
        return first

    def remember(self, participant: str, message: Decided, outcome: int | Rejection) -> None:
        """For an id that has no verdict."""
        known = self._current.get(participant)
        if known is None or message.trade_date not in (None, self.business_date):
            known = self.page_for(participant, message.trade_date).verdicts
        known[message.id] = _encode((outcome, message.subject, message.terms()))  # A `Verdict`

    def put(
        self, participant: str, message_id: str, trade_date: datetime.date | None, verdict: Verdict
    ) -> None:
        """In place of the one that the id has, if any."""
        known = self.page_for(participant, trade_date).verdicts
        if message_id in known:
            self._replaced.append((known, message_id, known[message_id]))
        known[message_id] = _encode(verdict)

    def page_for(
        self, participant: str, trade_date: datetime.date | None, is_today: bool = True
    ) -> Page:
        """Made if need be."""
        pages = self._pages.setdefault(participant, [])
        trade_date = (trade_date or self.business_date) if is_today else trade_date
        if self.business_date is None:
            trade_date = None  # Nothing has bounded it yet.
        for page in pages:
            if page.trade_date == trade_date and page.is_today == is_today:
                return page
        pages.append(page := Page(trade_date, is_today))
        pages.sort(key=self._precedence, reverse=True)
        if is_today and trade_date == self.business_date:
            self._current[participant] = page.verdicts
        return page

    def start_day(self, date: datetime.date) -> None:
        """What was dated ahead is kept until the day after its date has closed."""
        closed, old = self.business_date, self._pages
        self.business_date, self._pages, self._current, self._replaced = date, {}, {}, []
        for participant, pages in old.items():
            for page in reversed(pages):
                if page.is_today or (closed and page.trade_date and page.trade_date >= closed):
                    kept = self.page_for(participant, page.trade_date, is_today=False)
                    kept.verdicts = (
                        kept.verdicts | page.verdicts if kept.verdicts else page.verdicts
                    )

    def freeze(self) -> Callable[[], Iterator[tuple[str, Page]]]:
        """Quick. The function gives this moment's pages, later and in any thread.

        Verdicts are only added or replaced, so counts mark the moment as well as a copy would.
        """
        counted = [
            (participant, page, len(page.verdicts))
            for participant, pages in self._pages.items()
            for page in pages
        ]
        replaced, replaced_count = self._replaced, len(self._replaced)

        def pages() -> Iterator[tuple[str, Page]]:
            for participant, page, count in counted:
                verdicts = dict(islice(page.verdicts.copy().items(), count))
                for known, message_id, earlier in replaced[replaced_count:][::-1]:
                    if known is page.verdicts and message_id in verdicts:
                        verdicts[message_id] = earlier
                yield participant, Page(page.trade_date, page.is_today, verdicts)

        return pages

    def _precedence(self, page: Page) -> tuple[bool, bool, datetime.date]:
        date = page.trade_date or datetime.date.min
        return page.is_today, date == self.business_date, date
