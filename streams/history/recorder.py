"""Applies frames to a copy of the book, and makes the history's records from what it sees."""

import datetime
import time

from msgspec.structs import replace

from calc.book.trading import decisions
from calc.book.views.settings import Settings, settings_of
from schemas.decoding import Invalid
from schemas.fields import Party
from schemas.history import PastChange, PastDecision, Terms
from schemas.inputs import (
    Decided,
    MatchedTrade,
    Message,
    Parameter,
    ParameterSetMessage,
    ReportRequest,
)
from schemas.outputs import Decision, Error, Notification, Output
from schemas.views import Notice
from streams.history import changes, moments, terms
from streams.history.database import LATEST_MS
from streams.history.writer import Batch, Row
from streams.journal.frames import Entry, Frame
from streams.journal.partition import Partition
from streams.journal.relay import Waiting
from streams.journal.steps import Declined, Outcome, Proposal, Step, Veto, decode_step
from streams.process.clock import now_ms, to_datetime

MOMENTS_SHARE = 0.025
"""Of the journal's time, what taking moments may use."""
MOST_SAVED_MS = 100.0

Origin = tuple[int | None, str | None]
"""The journal offset of an input, and who sent it."""
Side = tuple[MatchedTrade, Party]


class Recorder:
    """A `Witness` of its partition."""

    def __init__(self, partition: Partition, last_ms: int, unopened: datetime.date | None) -> None:
        self.partition = partition
        self.batch = Batch()
        self.last_ms = last_ms
        self.unopened = unopened
        self._book = partition.book
        self._time_ms, self._time = 0, to_datetime(0)
        self._saved_ms = MOST_SAVED_MS
        self._decided: list[tuple[PastDecision, int | None, Side | str | None]] = []
        """This frame's, with the input's offset, and the side or the account that each is for."""
        self._undecided: dict[tuple[str, str], Origin] = {}
        """Matched trades that wait for another partition, by buyer and id."""
        self._market = self._book.market
        self._settings: Settings | None = None
        self._terms: tuple[Terms, str | None] = Terms(), None
        self._step: Step | None = None
        self._waiting: Waiting | None = None

    def apply(self, offset: int, frame: Frame) -> None:
        self._time_ms = time_ms = min(max(frame.time_ms, 0), LATEST_MS - 1)
        self._time, self._decided = to_datetime(time_ms), []
        if frame.entries:
            self._take_moment_if_due()
        outputs = self.partition.apply(offset, frame, self).outputs
        # Only now, since the outputs have their event ids.
        self._add_decisions()
        for output in outputs:
            if type(output) is Notification:
                self.batch.rows["notifications"].append(
                    Row(time_ms, None, Notice(self._time, output))
                )
                if output.change and output.change.cause != "message":
                    self._add_change(changes.by_book(output, output.change))
        if frame.entries:
            self.last_ms = time_ms

    def before_ticks(self) -> None:
        self._open_day()

    def before(self, entry: Entry, message: Message | Invalid | None) -> None:
        self._market = self._book.market
        if isinstance(message, Decided):
            self._open_day()
            self._terms = terms.before_deciding(self._book, message)
        elif isinstance(message, Parameter):
            self._settings = settings_of(self._book, message)
        elif message is None:
            self._open_day()
            self._step = step = decode_step(entry.raw)
            waiting = self.partition.relay.waiting
            self._waiting = waiting.get(step.attempt) if isinstance(step, Outcome) else None

    def after(self, entry: Entry, message: Message | Invalid | None, outputs: list[Output]) -> None:
        origin = self.partition.next_offset, entry.actor
        if isinstance(message, MatchedTrade):
            self._after_matched(entry, message, outputs)
        elif isinstance(message, Decided):
            self._note(origin, outputs, *self._terms)
        elif isinstance(message, Parameter):
            self._after_parameter(entry, message, outputs)
        elif message is None:
            self._after_step(outputs)
        else:
            self._note(origin, outputs, Terms(), None)

    def _after_parameter(self, entry: Entry, message: Parameter, outputs: list[Output]) -> None:
        if (date := self._book.market.business_date) != self._market.business_date:
            self.unopened = date
        # Every partition gets what is no participant's, and the first one keeps it.
        is_own = getattr(message, "participant", None) or self.partition.number == 0
        is_refused = any(type(each) is Error for each in outputs)
        if is_own and not (is_refused or isinstance(message, ReportRequest)):
            found = [changes.by_message(message, self._settings, settings_of(self._book, message))]
            if isinstance(message, ParameterSetMessage):
                found += changes.within_set(self._market, self._book.market, message.published)
            origin = {"actor": entry.actor, "source": f"{entry.source}@{entry.offset}"}
            for change in found:
                self._add_change(change | origin)

    def _after_matched(self, entry: Entry, trade: MatchedTrade, outputs: list[Output]) -> None:
        origin = self.partition.next_offset, entry.actor
        if not self._note_matched(origin, trade, outputs, entry.seller_partition is None):
            self._undecided.setdefault((trade.participant, trade.id), origin)

    def _after_step(self, outputs: list[Output]) -> None:
        step, waiting = self._step, self._waiting
        here: Origin = self.partition.next_offset, None
        is_taken_back = self._book.market is not self._market
        if isinstance(step, Proposal) and step.attempt in self.partition.relay.waiting:
            self._undecided.setdefault((step.trade.participant, step.trade.id), here)
        elif isinstance(step, Declined) and outputs:
            self._note_side(here, decisions.declined(step.trade), step.trade, "seller")
        elif isinstance(step, Outcome) and waiting:
            trade = waiting.trade
            origin = self._undecided.pop((trade.participant, trade.id), (None, None))
            if waiting.party == "buyer":
                self._note_matched(origin, trade, outputs, with_seller=False)
            else:
                decision = decisions.of_matched(trade, step.rejection, step.objection)
                self._note_side(origin, decision, trade, "seller")
        elif isinstance(step, Veto) and is_taken_back and self.partition.number == 0:
            self._add_change(changes.by_veto(step.differences))

    def _note(
        self, origin: Origin, outputs: list[Output], asked: Terms, account: str | None
    ) -> None:
        for output in outputs:
            if type(output) is Decision:
                self._decided.append((self._past(origin, output, asked), origin[0], account))

    def _note_matched(
        self, origin: Origin, trade: MatchedTrade, outputs: list[Output], with_seller: bool
    ) -> bool:
        """Returns whether it was decided."""
        found = [each for each in outputs if type(each) is Decision]
        self._note(origin, outputs, terms.of_matched(trade), None)
        for decision in found:
            self._note_side(origin, decision, trade, "buyer")
            if with_seller and decisions.concerns_seller(decision):
                self._note_side((origin[0], None), decision, trade, "seller")
        return bool(found)

    def _note_side(
        self, origin: Origin, decision: Decision, trade: MatchedTrade, party: Party
    ) -> None:
        record = self._past(origin, decision, terms.of_trade(trade.side(party)))
        self._decided.append((record, origin[0], (trade, party)))

    def _past(self, origin: Origin, decision: Decision, asked: Terms) -> PastDecision:
        return PastDecision(self._time, self._market.business_date, origin[1], decision, asked)

    def _add_decisions(self) -> None:
        rows = self.batch.rows["decisions"]
        for record, offset, holder in self._decided:
            if isinstance(holder, tuple):
                record.decision = decisions.for_side(record.decision, *holder)
            elif holder and record.decision.account is None:
                record.decision = replace(record.decision, account=holder)
            rows.append(Row(self._time_ms, offset, record))

    def _add_change(self, described: changes.Described) -> None:
        if described["fields"]:
            date = self._book.market.business_date
            change = PastChange(time=self._time, business_date=date, **described)
            self.batch.rows["changes"].append(Row(self._time_ms, None, change))

    def _take_moment_if_due(self) -> None:
        """Before every frame, while the time saved up for it lasts."""
        time_ms, elapsed_ms = self._time_ms, abs(self._time_ms - self.last_ms)
        self._saved_ms = min(self._saved_ms + elapsed_ms * MOMENTS_SHARE, MOST_SAVED_MS)
        spacing = moments.spacing_ms(now_ms() - time_ms, moments.fineness(self._book))
        if self._saved_ms > 0 and time_ms // spacing != self.last_ms // spacing:
            started, from_ms = time.process_time(), min(self.last_ms or time_ms, time_ms - 1)
            self.batch.moments.append(moments.take(self._book, from_ms, time_ms))
            self._saved_ms -= (time.process_time() - started) * 1000

    def _open_day(self) -> None:
        if self.unopened:
            moment = moments.take(self._book, self._time_ms, self._time_ms, self.unopened)
            self.batch.moments.append(moment)
            self.unopened = None
