"""The event behind each open alert, and who has acknowledged what.

The book says which alerts are open. No output depends on what is kept here.
"""

import hashlib

import msgspec

from calc.book import Book
from calc.book.views.limit_changes import LimitName, raised_rows
from calc.limits import STATES
from schemas.fields import State
from schemas.inputs import AcknowledgementMessage
from schemas.outputs import Notification
from streams.journal.logbook import Logbook, Raised, Taken, TradeName

ACKNOWLEDGEMENTS_KEPT = 20
"""The latest, of one event."""
TIDY_EVERY = 1_000


class Alerts:
    def __init__(self, book: Book, logbook: Logbook) -> None:
        self._book, self._logbook = book, logbook
        raised = {
            name: self.of_limit(name, STATES[table.state[row]])
            for name, table, row in raised_rows(book.ledger)
        }
        # In the order of their events, so that a restart leaves no trace in the next snapshot.
        known = {name: raised[name] for name in logbook.raised_limits if name in raised}
        logbook.raised_limits = known | raised
        self.limit_of = {each.event_id: name for name, each in logbook.raised_limits.items()}
        """By event id, the limits that are not `ok`."""
        self._untidy = 0

    def of_limit(self, name: LimitName, state: State) -> Raised:
        known = self._logbook.raised_limits.get(name)
        return known if known and known.state == state else _without_event(*name, state=state)

    def unbooked(self) -> dict[TradeName, Raised]:
        known = self._logbook.raised_trades
        names = (each[:2] for each in self._book.clearing.unbooked.is_of_today)
        return {name: known.get(name) or _without_event(*name) for name in names}

    def note(self, time_ms: int, notice: Notification) -> None:
        event_id, logbook = notice.event_id or "", self._logbook
        if notice.event == "execution_not_booked":
            if self._book.clearing.unbooked.has(notice.participant, notice.trade_id):
                logbook.raised_trades[notice.participant, notice.trade_id] = Raised(
                    event_id, time_ms
                )
        elif notice.event == "state_changed" and notice.level and notice.state:
            name = notice.participant, notice.level, notice.account
            self._restate(name, Raised(event_id, time_ms, notice.state))

    def acknowledge(self, time_ms: int, actor: str | None, message: AcknowledgementMessage) -> None:
        """Sent again, it adds nothing."""
        kept = self._logbook.acknowledgements
        earlier = kept.get(message.event_id, ())
        if not any((each.actor, each.note) == (actor, message.note) for each in earlier):
            taken = (*earlier, Taken(time_ms, actor, message.note))
            self._keep(message.event_id, taken[-ACKNOWLEDGEMENTS_KEPT:])

    def other_events(self) -> dict[str, str | None]:
        """Whose each is, by id: all that can be acknowledged besides the limits."""
        logbook = self._logbook
        notices = (notice for kept in logbook.notices.values() for _, notice in kept)
        return {
            **{each.event_id or "": each.participant for each in notices},
            **{each.event_id or "": None for _, each in logbook.warnings},
            **{each.event_id: name[0] for name, each in self.unbooked().items()},
        }

    def tidy(self) -> None:
        """Forgets what is neither open nor in the feed."""
        logbook, others, self._untidy = self._logbook, self.other_events(), 0
        logbook.raised_trades = self.unbooked()
        logbook.acknowledgements = {
            event_id: taken
            for event_id, taken in logbook.acknowledgements.items()
            if event_id in self.limit_of or event_id in others
        }

    def _restate(self, name: LimitName, now: Raised) -> None:
        """A limit that has only got better stays acknowledged."""
        logbook = self._logbook
        if before := logbook.raised_limits.pop(name, None):
            del self.limit_of[before.event_id]
        if now.state == "ok":
            return
        logbook.raised_limits[name], self.limit_of[now.event_id] = now, name
        is_better = before and STATES.index(now.state) < STATES.index(before.state)
        if before and is_better and (taken := logbook.acknowledgements.get(before.event_id)):
            self._keep(now.event_id, taken)

    def _keep(self, event_id: str, taken: tuple[Taken, ...]) -> None:
        self._logbook.acknowledgements[event_id] = taken
        self._untidy += 1
        if self._untidy >= max(TIDY_EVERY, len(self._logbook.acknowledgements) // 2):
            self.tidy()


def _without_event(*name: str | None, state: State = "ok") -> Raised:
    """For a limit in an earlier release's snapshot, or a trade too spoilt to be notified of."""
    digest = hashlib.sha256(msgspec.json.encode([*name, state])).hexdigest()
    return Raised(f"alert-{digest[:24]}", None, state)
