"""Applies the messages that every book gets: prices, parameters, thresholds and sessions."""

from collections import Counter
from contextlib import suppress

from msgspec.structs import replace

from calc.book.ledger.portfolios import Portfolios
from calc.book.setup import repricing, veto
from calc.book.setup.repricing import Overflow
from calc.book.trading.notifier import Notifier
from calc.market.market import DroppedBecause, Market
from schemas import inputs
from schemas.outputs import Output
from schemas.refusals import Refused


class MarketData:
    def __init__(self, portfolios: Portfolios, notifier: Notifier) -> None:
        self.portfolios = portfolios
        self.notifier = notifier
        self.dropped_ticks: Counter[DroppedBecause] = Counter()

    def set_prices(self, *ticks: inputs.Tick) -> list[Output]:
        market, dropped = self.portfolios.market.with_ticks(ticks)
        notifications = self.adopt(market, "price", are_ticks=True)
        self.dropped_ticks.update(dropped)
        return notifications

    def set_class(self, message: inputs.ClassMessage) -> list[Output]:
        market = self.portfolios.market
        listing = market.listings.get(message.name)
        field = _largest_change(message, listing.terms if listing else None)
        return self.adopt(market.with_class(message), field)

    def set_series(self, message: inputs.SeriesMessage) -> list[Output]:
        market = self.portfolios.market
        field = _largest_change(message, market.find(message.name)) or "expiry"
        return self.adopt(market.with_series(message), field, message.name)

    def set_span_part(self, message: inputs.SpanPart) -> list[Output]:
        market = self.portfolios.market
        changed = market.with_span(market.span.with_part(message))
        return self.adopt(changed, _largest_change(message, None))

    def put_set_in_force(self, message: inputs.ParameterSetMessage) -> list[Output]:
        market = self.portfolios.market
        return self.adopt(market.with_span(market.span.with_set(message)), "set")

    def set_thresholds(self, message: inputs.ThresholdsMessage) -> list[Output]:
        ledger = self.portfolios.ledger
        thresholds = replace(ledger.pa_limits.thresholds, **message.given())
        if thresholds.warning > thresholds.critical:
            raise Refused("warning", f"must not be above critical, {thresholds.critical}")
        if thresholds.hysteresis > thresholds.warning:
            raise Refused("hysteresis", f"must not be above warning, {thresholds.warning}")
        ledger.use_thresholds(thresholds)
        return self.notifier.review_all()

    def take_back(self, vetoed: list[veto.Difference]) -> list[Output]:
        """Undoes what another book could not take, unless this one cannot go back."""
        with suppress(Refused):
            if market := veto.taken_back(self.portfolios.market, vetoed):
                return self.adopt(market, None)
        return []

    def adopt(
        self, market: Market, field: str | None, series: str | None = None, are_ticks: bool = False
    ) -> list[Output]:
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
        return self.notifier.review_all()


def _largest_change(message: inputs.Parameter, old: object) -> str | None:
    """Of the numbers that the message changes, the field of the largest."""
    changed = {
        name: abs(value)
        for name, value in message.given().items()
        if isinstance(value, float) and value != getattr(old, name, None)
    }
    return max(changed, key=changed.__getitem__, default=None)
