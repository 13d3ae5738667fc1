"""Messages in, messages out. No clock, no I/O and no randomness: the inputs decide the state."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_args

from calc.book.ledger.ledger import Ledger
from calc.book.ledger.portfolios import Portfolios
from calc.book.rules import Rules
from calc.book.setup.accounts import Accounts
from calc.book.setup.business_day import open_session
from calc.book.setup.limits import Limits
from calc.book.setup.market_data import MarketData
from calc.book.setup.unsettled import Unsettled
from calc.book.trading.clearing import Clearing
from calc.book.trading.corrections import Corrections
from calc.book.trading.matching import Matching
from calc.book.trading.notifier import Notifier
from calc.book.trading.orders import OrderDesk
from calc.book.trading.unbooked import claims_execution
from calc.book.views import reports
from calc.market.market import Market
from schemas import additions, inputs
from schemas.decoding import Invalid, clip, decode, decode_under, excerpt, invalid, refused
from schemas.outputs import Caution, Decision, Error, NotificationEvent, Output, Utilisation
from schemas.refusals import Refused, describe
from schemas.views import ParticipantReport


class Book:
    """No part refers back to it, so a copy's memory is free as soon as it is dropped."""

    def __init__(self) -> None:
        self.rules = Rules()
        self.ledger = Ledger()
        self.portfolios = Portfolios(self.ledger, self.rules)
        self.notifier = Notifier(self.portfolios)
        self.clearing = Clearing(self.portfolios, self.notifier)
        self.orders = OrderDesk(self.clearing)
        self.matching = Matching(self.clearing)
        self.corrections = Corrections(self.clearing)
        self.unsettled = Unsettled(self.clearing)
        self.accounts = Accounts(self.matching, self.unsettled)
        self.limits = Limits(self.clearing)
        self.market_data = MarketData(self.portfolios, self.notifier)
        self.verdicts = {
            "trades": self.clearing.verdicts,
            "orders": self.orders.verdicts,
            "cancels": self.orders.cancels,
            "amendments": self.orders.amendments,
            "early fills": self.clearing.order_ids.early_fills,
            "restated": self.corrections.restated,
        }
        daily = self.market_data, self.unsettled, self.limits, self.verdicts.values()
        self._handlers: dict[type, Callable[[Any], list[Output]]] = {
            inputs.Trade: self.clearing.decide,
            inputs.Order: self.orders.decide,
            inputs.Amend: self.orders.amend,
            inputs.Cancel: self.orders.cancel,
            inputs.MatchedTrade: self.matching.decide,
            inputs.Reversal: self.corrections.decide,
            inputs.Correction: self.corrections.decide,
            inputs.SessionMessage: partial(open_session, *daily),
            inputs.Tick: self.market_data.set_price,
            inputs.ClassMessage: self.market_data.set_class,
            inputs.SeriesMessage: self.market_data.set_series,
            **dict.fromkeys(get_args(inputs.SpanPart), self.market_data.set_span_part),
            inputs.ParameterSetMessage: self.market_data.put_set_in_force,
            inputs.ThresholdsMessage: self.market_data.set_thresholds,
            inputs.SettlementMessage: self.accounts.settle,
            inputs.ParticipantMessage: self.accounts.set_participant,
            inputs.CollateralAccountMessage: self.accounts.set_collateral_account,
            inputs.ClearingAccountMessage: self.accounts.set_clearing_account,
            inputs.LimitMessage: self.limits.set_limit,
            inputs.ControlMessage: self.limits.set_control,
            inputs.PositionMessage: self.accounts.set_position,
            inputs.ReportRequest: self.accounts.report,
            inputs.AcknowledgementMessage: lambda _: [],  # A service's logbook keeps it.
        }

    @property
    def market(self) -> Market:
        return self.portfolios.catalogue.market

    def feed(self, raw: bytes, source: str = "input") -> list[Output]:
        """Applies one JSON message. Bad input gives an `Error` that names `source`."""
        version = self.rules.version
        is_current = version >= additions.SINCE_RULES_VERSION  # Saves a call.
        message = decode(raw) if is_current else decode_under(version, raw)
        if type(message) is Invalid:
            return self.refuse(message, raw, source)
        try:
            outputs = self._handlers[type(message)](message)
        except Refused as refusal:
            return self.refuse(refused(message, refusal.field, refusal.cause), raw, source)
        if message.topic != "trades":
            name_source(outputs, source)
        return outputs

    def apply(self, message: inputs.Message) -> list[Output]:
        """Applies a decoded message, or raises `Refused` having changed nothing."""
        return self._handlers[type(message)](message)

    def apply_ticks(
        self, ticks: Sequence[inputs.Tick], clocks_ms: Sequence[int] = ()
    ) -> list[Output]:
        """Applies all of them in one sweep, or raises `Refused` having applied none."""
        return self.market_data.set_prices(ticks, clocks_ms)

    def use_rules(self, version: int) -> list[Output]:
        """Orders that are open hold the room that these rules give them."""
        self.note_rules(version)
        self.portfolios.catalogue.use_search(self.rules.searches_fills)
        self.portfolios.revalue()
        return self.notifier.review_all()

    def note_origin(self, clock_ms: int, actor: str | None) -> None:
        """Of the next message, as a service's journal has it."""
        self.market_data.clock_ms = self.clearing.controls.clock_ms = clock_ms
        self.accounts.actor = self.limits.actor = actor

    def note_rules(self, version: int) -> None:
        """For a book that is being filled with figures that follow them already."""
        self.rules.version = version
        self.clearing.follow_rules()

    def refuse(self, bad: Invalid, raw: bytes, source: str) -> list[Output]:
        """An error, and for a trade whose id is known a decision, so that no gateway waits."""
        if not self.rules.reads_escaped_names:
            bad = invalid(raw, bad.field, bad.cause, max_braces=None, has_additions=False)
        message = describe(bad.field, bad.cause)
        outputs: list[Output] = [Error(source, bad.field, message, excerpt(raw), bad.participant)]
        event: NotificationEvent = "trade_rejected"
        is_trade = bad.subject in ("trade", "matched_trade")
        if is_trade and self.rules.tells_more and claims_execution(clip(raw)):
            self.clearing.unbooked.add((bad.participant, bad.id, None))
            event = "execution_not_booked"
        if bad.id and (subject := bad.subject):
            decision = Decision(
                bad.id, bad.participant, bad.account, "rejected", "invalid", message
            )
            decision.subject = subject
            outputs.append(decision)
            if bad.participant:
                outputs.append(self.notifier.of_rejection(decision, event))
        return outputs

    def utilisation(self) -> list[Utilisation]:
        """Every participant's current figures, by name."""
        rows = sorted(self.ledger.participant_rows.items())
        return [reports.utilisation(self.ledger, row) for _, row in rows]

    def report(self) -> list[ParticipantReport]:
        """The same, with every account."""
        rows = sorted(self.ledger.participant_rows.items())
        return [reports.participant(self.portfolios, row) for _, row in rows]


def name_source(outputs: list[Output], source: str) -> None:
    for output in outputs:
        if type(output) is Caution:
            output.source = source
