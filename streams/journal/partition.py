"""One journal partition's book. Its state and outputs follow from the frames alone."""

import time
from functools import cached_property
from typing import Protocol

from msgspec import UNSET
from msgspec.structs import replace

from calc.book.book import Book, name_source
from calc.book.rules import RULES_VERSION
from calc.book.setup import veto
from calc.book.setup.repricing import Overflow
from schemas.decoding import Invalid, refused
from schemas.inputs import AcknowledgementMessage, MatchedTrade, Message, Tick
from schemas.outputs import Caution, DayEnd, Notification, Output, Utilisation
from schemas.refusals import Refused
from streams.journal.alerts import Alerts
from streams.journal.applied import Applied
from streams.journal.frames import Entry, Frame, require_known_rules
from streams.journal.logbook import Logbook
from streams.journal.relay import Relay, RelayState
from streams.journal.routing import read
from streams.journal.steps import RELAY_SOURCE, Veto, decode_step, encode_step
from streams.journal.watermarks import Watermarks
from streams.process.failures import Failure

# A veto travels in a frame, and a frame in one Kafka record.
MAX_VETO_BYTES = 200 * 1024


class Witness(Protocol):
    """Sees the book on both sides of each input, and changes nothing."""

    def before_ticks(self) -> None: ...

    def before(self, entry: Entry, message: Message | Invalid | None) -> None:
        """A step from another partition is no message."""

    def after(self, entry: Entry, message: Message | Invalid | None, outputs: list[Output]) -> None:
        """The outputs get their event ids at the end of the frame."""


class Partition:
    def __init__(
        self, number: int, book: Book | None = None, relay: RelayState | None = None
    ) -> None:
        self.number = number
        self.book = book or Book()
        if book is None:
            self.book.use_rules(1)  # Until a frame says otherwise.
        self.relay = Relay(number, self.book.matching, relay or RelayState())
        self.next_offset = 0
        self.event_base = 0
        """Added to offsets in event ids, so that a restored book's follow the original's."""
        self.marks = Watermarks()
        self.published: dict[str, Utilisation] = {}
        self.logbook = Logbook()
        self._frame_ms = 0

    @cached_property
    def alerts(self) -> Alerts:
        """Made at first use, which is between frames and after a snapshot has been loaded."""
        return Alerts(self.book, self.logbook)

    def event_prefix(self, offset: int) -> str:
        return f"{self.number}-{self.event_base + offset}-"

    def apply(self, offset: int, frame: Frame, witness: Witness | None = None) -> Applied:
        if offset != self.next_offset:
            raise Failure(
                f"journal partition {self.number} gave offset {offset} where {self.next_offset} "
                "was due: records are missing, and the book cannot be kept without them"
            )
        applied, alerts, day = Applied(), self.alerts, self.book.market.business_date
        if frame.rules_version > self.book.rules.version:
            require_known_rules(frame.rules_version, f"journal record {self.number}/{offset}")
            applied.outputs += self.book.use_rules(frame.rules_version)
        ticks: list[tuple[Entry, Tick]] = []
        version, self._frame_ms = self.book.rules.version, frame.time_ms
        earlier_rules = None if version == RULES_VERSION else version
        for entry, is_new in zip(frame.entries, self.marks.admit(frame), strict=True):
            if not is_new:
                if entry.seller_partition is not None:
                    self.relay.close(entry.origin, applied)
                continue
            is_step = entry.source == RELAY_SOURCE
            message = None if is_step else read(entry.raw, entry.source, earlier_rules)
            if type(message) is Tick:
                if witness and not ticks:
                    witness.before_ticks()
                ticks.append((entry, message))
                continue
            if ticks:
                self._apply_ticks(ticks, applied)
                ticks = []
            if witness:
                first_output = len(applied.outputs)
                witness.before(entry, message)
            if message is None:
                self._receive(entry, applied)
            elif entry.seller_partition is not None and isinstance(message, MatchedTrade):
                self._propose(entry, entry.seller_partition, message, applied)
            else:
                self._apply_one(entry, message, applied)
            if witness:
                witness.after(entry, message, applied.outputs[first_output:])
        if ticks:
            self._apply_ticks(ticks, applied)
        if frame.publish_utilisation:
            applied.outputs += self._changed_utilisation(frame.time_ms)

        prefix = self.event_prefix(offset)
        for index, output in enumerate(applied.outputs):
            output.event_id = f"{prefix}{index}"
            if type(output) is Notification:
                self.logbook.note_notification(self.book, frame.time_ms, output)
                alerts.note(frame.time_ms, output)
            elif type(output) is DayEnd:
                self.logbook.note_day_end(output)
            elif type(output) is Caution:
                self.logbook.note_warning(frame.time_ms, output)
        if self.book.market.business_date != day:
            alerts.tidy()
        self.next_offset += 1
        return applied

    def _receive(self, entry: Entry, applied: Applied) -> None:
        if isinstance(step := decode_step(entry.raw), Veto):
            applied.outputs += self.book.market_data.take_back(step.differences)
        else:
            self.relay.receive(step, applied)

    def _apply_one(self, entry: Entry, message: Message | Invalid, applied: Applied) -> None:
        if type(message) is Invalid:
            outputs = self._refuse(entry, message)
        else:
            market = None if message.topic == "trades" else self.book.market
            if market or self.book.clearing.controls.by_owner:
                self.book.note_origin(self._clock_ms(entry), entry.actor)
            try:
                outputs = self.book.apply(message)
                if market:
                    outputs = self._with_own_warnings(entry, outputs)
            except Refused as refusal:
                outputs = self._refuse(entry, refused(message, refusal.field, refusal.cause))
                if isinstance(refusal, Overflow):
                    applied.steps += self._vetoes(refusal)
                elif self.number and not getattr(message, "participant", None):
                    outputs = []  # Every partition refuses it alike, and the first one says so.
            if market is None:
                applied.trade_times_ms.append(entry.time_ms)
            elif self.book.market is not market:
                self.logbook.note_parameters(entry.time_ms, market, self.book.market)
            elif type(message) is AcknowledgementMessage:
                self.alerts.acknowledge(self._clock_ms(entry), entry.actor, message)
        applied.add(outputs, entry.ticket)

    def _with_own_warnings(self, entry: Entry, outputs: list[Output]) -> list[Output]:
        if self.number:  # Every partition finds the same warnings, and the first one gives them.
            return [each for each in outputs if type(each) is not Caution]
        name_source(outputs, f"{entry.source}@{entry.offset}")
        return outputs

    def _clock_ms(self, entry: Entry) -> int:
        """A record's time is the same in every partition. Only one that is ahead is doubted."""
        return entry.time_ms if 0 <= entry.time_ms < self._frame_ms else self._frame_ms

    def _vetoes(self, overflow: Overflow) -> list[Veto]:
        if not (overflow.market and self.book.rules.vetoes_overflow):
            return []
        step = Veto(veto.differences(self.book.market, overflow.market))
        return [step] if step.differences and len(encode_step(step)) <= MAX_VETO_BYTES else []

    def _propose(self, entry: Entry, seller: int, trade: MatchedTrade, applied: Applied) -> None:
        try:
            self.relay.propose(entry, seller, trade, applied)
        except Refused as refusal:
            bad = refused(trade, refusal.field, refusal.cause)
            applied.add(self._refuse(entry, bad), entry.ticket)
            self.relay.close(entry.origin, applied)

    def _apply_ticks(self, ticks: list[tuple[Entry, Tick]], applied: Applied) -> None:
        market, started = self.book.market, time.perf_counter()
        clocks_ms = [self._clock_ms(entry) for entry, _ in ticks]
        try:
            outputs = self.book.apply_ticks([tick for _, tick in ticks], clocks_ms)
        except Refused:
            if len(ticks) == 1:
                self._apply_one(*ticks[0], applied)
                return
            # Halving finds a bad tick without a sweep for each good one.
            self._apply_ticks(ticks[: len(ticks) // 2], applied)
            self._apply_ticks(ticks[len(ticks) // 2 :], applied)
        else:
            applied.outputs += self._with_own_warnings(ticks[-1][0], outputs)
            applied.sweep_s += time.perf_counter() - started
            self.logbook.note_ticks(ticks[-1][0].time_ms, market, self.book.market)
            applied.answers += [(entry.ticket, []) for entry, _ in ticks if entry.ticket]

    def _refuse(self, entry: Entry, bad: Invalid) -> list[Output]:
        return self.book.refuse(bad, entry.raw, f"{entry.source}@{entry.offset}")

    def _changed_utilisation(self, time_ms: int) -> list[Output]:
        changed: list[Output] = []
        for figures in self.book.utilisation():
            if figures != self.published.get(figures.participant):
                self.published[figures.participant] = replace(figures, event_id=UNSET)
                self.logbook.note_utilisation(self.book, time_ms, figures)
                changed.append(figures)
        return changed
