"""Applies the messages that every book gets: prices, parameters, thresholds and sessions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from msgspec.structs import replace

from calc.book.ledger.portfolios import Portfolios
from calc.book.setup import cautions, ending_orders, repricing, veto
from calc.book.setup.repricing import Overflow
from calc.book.trading.notifier import Notifier
from calc.market.calendar import horizon, no_horizon
from calc.market.market import DroppedBecause, Market
from calc.market.span_parameters import SpanParameters
from schemas import inputs
from schemas.outputs import Caution, Output
from schemas.refusals import Refused


class MarketData:
    def __init__(self, portfolios: Portfolios, notifier: Notifier) -> None:
        self.portfolios = portfolios
        self.notifier = notifier
        self.rules = portfolios.rules
        self.dropped_ticks: Counter[DroppedBecause] = Counter()
        self.clock_ms: int | None = None
        """When the message being applied came, by the journal. Only a service has one."""

    def set_price(self, tick: inputs.Tick) -> list[Output]:
        return self.set_prices([tick], () if self.clock_ms is None else [self.clock_ms])

    def set_prices(self, ticks: Sequence[inputs.Tick], clocks_ms: Sequence[int]) -> list[Output]:
        """Each has its own clock, since partitions may batch the same ticks differently."""
        old = self.portfolios.market
        latest = horizon(old.business_date, clocks_ms) if self.rules.guards_slips else no_horizon
        market, dropped = old.with_ticks(ticks, latest)
        notifications = self.adopt(market, "price", are_ticks=True)
        self.dropped_ticks.update(reason for reason, _ in dropped)
        return notifications + self.warn(cautions.of_ticks(old, dropped))

    def set_class(self, message: inputs.ClassMessage) -> list[Output]:
        market = self.portfolios.market
        listing = market.listings.get(message.name)
        old = listing.terms if listing else None
        market = market.with_class(message)
        new = market.listings[message.name].terms
        if old and self.rules.guards_slips and cautions.voids_tick(old, new):
            market = market.without_underlying_tick(new)
        outputs = self.adopt(market, _largest_change(message, old))
        return outputs + self.warn(cautions.of_class(old, new))

    def set_series(self, message: inputs.SeriesMessage) -> list[Output]:
        portfolios, name, before = self.portfolios, message.name, self.portfolios.market
        market = before.with_series(message, self.rules.feeds_funds_rightly)
        old, new = before.find(name), market.find(name)
        field = _largest_change(message, old) or "expiry"
        outputs: list[Output] = []
        if not (old and new and self.rules.guards_slips):
            self.reprice(market, field, name)
        elif cautions.is_split(old, new):
            self.reprice(market.without_tick(new), field, name)
            outputs = self.notifier.statuses.cancel_orders(
                sorted(portfolios.orders),
                "series_split",
                lambda order: order.series == name,
            )
        else:
            is_void = not new.is_option and cautions.voids_tick(old, new)
            self.reprice(market.without_tick(new) if is_void else market, field, name)
            if new.multiplier != old.multiplier:
                outputs = ending_orders.follow_multiplier(portfolios, self.notifier, name)
        outputs += self.notifier.review_all()
        return outputs + self.warn(cautions.of_series(before, market, name))

    def set_span_part(self, message: inputs.SpanPart) -> list[Output]:
        span = self.portfolios.market.span.with_part(message)
        return self._set_span(span, _largest_change(message, None))

    def put_set_in_force(self, message: inputs.ParameterSetMessage) -> list[Output]:
        return self._set_span(self.portfolios.market.span.with_set(message), "set")

    def set_thresholds(self, message: inputs.ThresholdsMessage) -> list[Output]:
        ledger = self.portfolios.ledger
        common, own = ledger.pa_limits.thresholds, dict(ledger.own_thresholds)
        given = message.given("participant", "reset")
        owner = ledger.participant_row(message.participant) if message.participant else None
        if message.reset and (owner is None or given):
            raise Refused("reset", "it goes with a participant, and with no thresholds")
        thresholds = replace(common if owner is None else own.get(owner, common), **given)
        if thresholds.warning > thresholds.critical:
            raise Refused("warning", f"must not be above critical, {thresholds.critical}")
        if thresholds.hysteresis > thresholds.warning:
            raise Refused("hysteresis", f"must not be above warning, {thresholds.warning}")
        if owner is None:
            common = thresholds
        elif message.reset:
            own.pop(owner, None)
        else:
            own[owner] = thresholds
        ledger.use_thresholds(common, own)
        return self.notifier.review_all()

    def take_back(self, vetoed: list[veto.Difference]) -> list[Output]:
        """Undoes what another book could not take, unless this one cannot go back."""
        with suppress(Refused):
            if market := veto.taken_back(self.portfolios.market, vetoed):
                self.reprice(market, None)
                outputs: list[Output] = []
                for each in vetoed if self.rules.guards_slips else ():
                    if each.path[-1] == "multiplier":
                        outputs += ending_orders.follow_multiplier(
                            self.portfolios, self.notifier, each.path[-2]
                        )
                return outputs + self.notifier.review_all()
        return []

    def warn(self, found: Iterable[Caution]) -> list[Output]:
        return list(found) if self.rules.guards_slips else []

    def adopt(self, market: Market, field: str | None, are_ticks: bool = False) -> list[Output]:
        self.reprice(market, field, are_ticks=are_ticks)
        return self.notifier.review_all()

    def reprice(
        self, market: Market, field: str | None, series: str | None = None, are_ticks: bool = False
    ) -> None:
        """Pricing finds an overflow but not its source, so `field` is named for it."""
        try:
            if are_ticks:
                repricing.adopt_ticks(self.portfolios, market)
            else:
                repricing.adopt(self.portfolios, market, series)
        except Refused as refusal:
            named = type(refusal)(field, f"too large: {refusal.cause}")
            if isinstance(named, Overflow):
                named.market = market
            raise named from None

    def _set_span(self, span: SpanParameters, field: str | None) -> list[Output]:
        market = self.portfolios.market
        outputs = self.adopt(market.with_span(span), field)
        return outputs + self.warn(cautions.of_span(market.span, span))


def _largest_change(message: inputs.Parameter, old: object) -> str | None:
    """Of the numbers that the message changes, the field of the largest."""
    changed = {
        name: abs(value)
        for name, value in message.given().items()
        if isinstance(value, float) and value != getattr(old, name, None)
    }
    return max(changed, key=changed.__getitem__, default=None)
