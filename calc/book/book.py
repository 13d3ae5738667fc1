"""Messages in, messages out. No clock, no I/O and no randomness: the inputs decide the state."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, get_args

from msgspec.structs import replace

from calc.book import decisions, express, reports, veto
from calc.book.accounts import Accounts
from calc.book.clearing import Clearing
from calc.book.day_end import day_ends
from calc.book.ledger import Ledger
from calc.book.market import DroppedBecause, Market
from calc.book.matching import Matching
from calc.book.notifier import Notifier
from calc.book.orders import OrderDesk
from calc.book.portfolios import Overflow, Portfolios
from calc.book.reversals import Reversals
from calc.book.rules import Rules
from calc.book.unsettled import Unsettled
from schemas import inputs
from schemas.decoding import Invalid, decode, excerpt, invalid, refused
from schemas.outputs import Decision, Error, Output, Utilisation
from schemas.refusals import Refused, describe
from schemas.views import ParticipantReport


class Book:
    def __init__(self) -> None:
        self.rules = Rules()
        self.ledger = Ledger()
        self.portfolios = Portfolios(self.ledger)
        self.notifier = Notifier(self.ledger)
        self.clearing = Clearing(self.portfolios, self.notifier, self.rules)
        self.unsettled = Unsettled(self.clearing)
        self.orders = OrderDesk(self.clearing)
        self.matching = Matching(self.clearing)
        self.accounts = Accounts(self.portfolios, self.notifier, self.unsettled, self.orders)
        self.reversals = Reversals(self.clearing)
        self.verdicts = {
            "trades": self.clearing.verdicts,
            "orders": self.orders.verdicts,
            "cancels": self.orders.cancels,
        }
        self.dropped_ticks: Counter[DroppedBecause] = Counter()
        self._handlers: dict[type, Callable[[Any], list[Output]]] = {
            inputs.Trade: partial(express.decide, self.clearing),
            inputs.Order: self.orders.decide,
            inputs.Cancel: self.orders.cancel,
            inputs.MatchedTrade: self.matching.decide,
            inputs.Reversal: self.reversals.decide,
            inputs.Tick: lambda tick: self.apply_ticks([tick]),
            inputs.SessionMessage: self._open_session,
            inputs.ClassMessage: self._set_class,
            inputs.SeriesMessage: self._set_series,
            **dict.fromkeys(get_args(inputs.SpanPart), self._set_span_part),
            inputs.ParameterSetMessage: self._put_set_in_force,
            inputs.SettlementMessage: self.accounts.settle,
            inputs.ThresholdsMessage: self._set_thresholds,
            inputs.ParticipantMessage: self.accounts.set_participant,
            inputs.CollateralAccountMessage: self.accounts.set_collateral_account,
            inputs.ClearingAccountMessage: self.accounts.set_clearing_account,
            inputs.LimitMessage: self.accounts.set_limit,
            inputs.PositionMessage: self.accounts.set_position,
            inputs.ReportRequest: self.accounts.report,
        }

    @property
    def market(self) -> Market:
        return self.portfolios.market

    def feed(self, raw: bytes, source: str = "input") -> list[Output]:
        """Applies one JSON message. Bad input gives an `Error` that names `source`."""
        message = decode(raw)
        if type(message) is Invalid:
            return self.refuse(message, raw, source)
        try:
            return self._handlers[type(message)](message)
        except Refused as refusal:
            return self.refuse(refused(message, refusal.field, refusal.cause), raw, source)

    def apply(self, message: inputs.Message) -> list[Output]:
        """Applies a decoded message, or raises `Refused` having changed nothing."""
        return self._handlers[type(message)](message)

    def apply_ticks(self, ticks: Sequence[inputs.Tick]) -> list[Output]:
        """Applies all of them in one sweep, or raises `Refused` having applied none."""
        market, dropped = self.market.with_ticks(ticks)
        notifications = self._adopt(market, "price", are_ticks=True)
        self.dropped_ticks.update(dropped)
        return notifications

    def take_back(self, vetoed: list[veto.Difference]) -> list[Output]:
        """Undoes what another book could not take, unless this one cannot go back."""
        with suppress(Refused):
            if market := veto.taken_back(self.market, vetoed):
                return self._adopt(market, None)
        return []

    def refuse(self, bad: Invalid, raw: bytes, source: str) -> list[Output]:
        """An error, and for a trade whose id is known a decision, so that no gateway waits."""
        if not self.rules.reads_escaped_names:
            bad = invalid(raw, bad.field, bad.cause, max_braces=None)
        message = describe(bad.field, bad.cause)
        outputs: list[Output] = [Error(source, bad.field, message, excerpt(raw), bad.participant)]
        if bad.id and (subject := bad.subject):
            decision = Decision(
                bad.id, bad.participant, bad.account, "rejected", "invalid", message
            )
            decision.subject = subject
            outputs += decisions.with_notice(self.ledger, decision)
        return outputs

    def utilisation(self) -> list[Utilisation]:
        """Every participant's current figures, by name."""
        ledger = self.ledger
        return [
            reports.utilisation(ledger, row) for _, row in sorted(ledger.participant_rows.items())
        ]

    def report(self) -> list[ParticipantReport]:
        """The same, with every account."""
        rows = sorted(self.ledger.participant_rows.items())
        return [reports.participant(self.portfolios, row) for _, row in rows]

    def _adopt(self, market: Market, field: str | None, are_ticks: bool = False) -> list[Output]:
        """Pricing finds an overflow but not its source, so `field` is named for it."""
        try:
            (self.portfolios.adopt_prices if are_ticks else self.portfolios.adopt)(market)
        except Refused as refusal:
            named = type(refusal)(field, f"too large: {refusal.cause}")
            if isinstance(named, Overflow):
                named.market = market
            raise named from None
        return self.notifier.review_all()

    def _set_class(self, message: inputs.ClassMessage) -> list[Output]:
        listing = self.market.listings.get(message.name)
        field = _largest_change(message, listing.terms if listing else None)
        return self._adopt(self.market.with_class(message), field)

    def _set_series(self, message: inputs.SeriesMessage) -> list[Output]:
        field = _largest_change(message, self.market.find(message.name)) or "expiry"
        return self._adopt(self.market.with_series(message), field)

    def _set_span_part(self, message: inputs.SpanPart) -> list[Output]:
        market = self.market.with_span(self.market.span.with_part(message))
        return self._adopt(market, _largest_change(message, None))

    def _put_set_in_force(self, message: inputs.ParameterSetMessage) -> list[Output]:
        return self._adopt(self.market.with_span(self.market.span.with_set(message)), "set")

    def _open_session(self, message: inputs.SessionMessage) -> list[Output]:
        closed = self.market.business_date
        outputs = day_ends(self.clearing, closed) if closed and message.date > closed else []
        outputs += self._adopt(self.market.with_session(message), "date")
        if message.date != closed:
            self.unsettled.close_day(closed or message.date)
            for verdicts in self.verdicts.values():
                verdicts.start_day()
            self.reversals.reversed = {}
            self.clearing.premiums.clear()
            outputs += self.notifier.utilisation_reports()
        return outputs

    def _set_thresholds(self, message: inputs.ThresholdsMessage) -> list[Output]:
        thresholds = replace(self.ledger.pa_limits.thresholds, **message.given())
        if thresholds.warning > thresholds.critical:
            raise Refused("warning", f"must not be above critical, {thresholds.critical}")
        if thresholds.hysteresis > thresholds.warning:
            raise Refused("hysteresis", f"must not be above warning, {thresholds.warning}")
        self.ledger.use_thresholds(thresholds)
        return self.notifier.review_all()


def _largest_change(message: inputs.Parameter, old: object) -> str | None:
    """Of the numbers that the message changes, the field of the largest."""
    changed = {
        name: abs(value)
        for name, value in message.given().items()
        if isinstance(value, float) and value != getattr(old, name, None)
    }
    return max(changed, key=changed.__getitem__, default=None)
