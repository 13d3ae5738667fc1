"""Applies the messages that every book gets: prices, parameters, thresholds and sessions."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from calc.book.ledger.portfolios import Portfolios
from calc.book.setup import cautions, ending_orders, repricing, veto
from calc.book.setup.repricing import Overflow
from calc.book.setup.waiting_listings import ListingPart, WaitingListings
from calc.book.trading.notifier import Notifier
from calc.market import published
from calc.market.calendar import horizon, no_horizon
from calc.market.market import DroppedBecause, Market
from schemas import inputs
from schemas.outputs import Caution, Output
from schemas.refusals import Refused

_POINT_VALUE = "multiplier", "exchange_rate"


class MarketData:
    def __init__(self, portfolios: Portfolios, notifier: Notifier) -> None:
        self.portfolios = portfolios
        self.notifier = notifier
        self.rules = portfolios.rules
        self.dropped_ticks: Counter[DroppedBecause] = Counter()
        self.waiting = WaitingListings()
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
        if message.set:
            return self._keep_for(message.set, message)
        before = self.portfolios.market
        listing = before.listings.get(message.name)
        market = self._with_class(before, message, is_current=False)
        outputs = self.adopt(market, _largest_change(message, listing and listing.terms))
        return outputs + self.warn(cautions.of_class(before, market, message.name))

    def set_series(self, message: inputs.SeriesMessage) -> list[Output]:
        if message.set:
            return self._keep_for(message.set, message)
        name, before = message.name, self.portfolios.market
        market = before.with_series([message], self.rules.feeds_funds_rightly)
        field = _largest_change(message, before.find(name)) or "expiry"
        outputs = self._relist(market, [name], partial(self.reprice, field=field, series=name))
        return outputs + self.warn(cautions.of_series(before, market, name))

    def set_span_part(self, message: inputs.SpanPart) -> list[Output]:
        before = self.portfolios.market
        span = before.span.with_part(message)
        outputs = self.adopt(before.with_span(span), _largest_change(message, None))
        if message.set:
            self.waiting.start(message.set)
        return outputs + self.warn(cautions.of_span(before.span, span))

    def put_set_in_force(self, message: inputs.ParameterSetMessage) -> list[Output]:
        before, (classes, series) = self.portfolios.market, self.waiting.parts_of(message.set)
        from_file = published.classes(before) if message.published or not series else []
        span = before.span.with_set(message, len(classes) + len(series), from_file)
        market = before.with_span(span)
        is_current = published.has_current_prices(before, message)
        try:
            for each in classes.values():
                each = published.under_own_underlying(before, each) if message.published else each
                market = self._with_class(market, each, is_current)
            market = market.with_series(series.values(), self.rules.feeds_funds_rightly, is_current)
        except Refused as refusal:
            raise Refused("set", f"{message.set} does not take effect: {refusal}") from None
        left_out = published.left_out(market, series) if message.published else []
        market = market.with_all(replace(each, is_withdrawn=True) for each in left_out)
        if classes or series or left_out:
            outputs = self._relist(market, series, partial(self.reprice, field="set", anew=True))
        else:
            outputs = self.adopt(market, "set")
        self.waiting.start(None)
        if message.published and not from_file:  # A workbook's date says nothing of a file's.
            before = replace(before, span=replace(before.span, date=None))
        return outputs + self.warn(cautions.of_set(before, market, classes, series, left_out))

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
                resized = {each.path[-2] for each in vetoed if each.path[-1] in _POINT_VALUE}
                outputs = ending_orders.follow_multipliers(
                    self.portfolios, self.notifier, resized if self.rules.guards_slips else ()
                )
                return outputs + self.notifier.review_all()
        return []

    def warn(self, found: Iterable[Caution]) -> list[Output]:
        return list(found) if self.rules.guards_slips else []

    def adopt(self, market: Market, field: str | None, are_ticks: bool = False) -> list[Output]:
        self.reprice(market, field, are_ticks=are_ticks)
        return self.notifier.review_all()

    def reprice(
        self,
        market: Market,
        field: str | None,
        series: str | None = None,
        are_ticks: bool = False,
        anew: bool = False,
    ) -> None:
        """Pricing finds an overflow but not its source, so `field` is named for it."""
        try:
            if are_ticks:
                repricing.adopt_ticks(self.portfolios, market)
            elif anew:
                repricing.rebuild(self.portfolios, market)
            else:
                repricing.adopt(self.portfolios, market, series)
        except Refused as refusal:
            named = type(refusal)(field, f"too large: {refusal.cause}")
            if isinstance(named, Overflow):
                named.market = market
            raise named from None

    def _keep_for(self, name: str, part: ListingPart) -> list[Output]:
        market = self.portfolios.market
        if (draft := market.span.draft_of(name)) is not market.span.draft:
            self.reprice(replace(market, span=replace(market.span, draft=draft)), "set")
        self.waiting.add(part)
        return []

    def _with_class(self, old: Market, message: inputs.ClassMessage, is_current: bool) -> Market:
        market, listing = old.with_class(message, is_current), old.listings.get(message.name)
        terms = market.listings[message.name].terms
        if listing and self.rules.guards_slips and cautions.voids_tick(listing.terms, terms):
            return market.without_underlying_tick(terms)
        return market

    def _relist(
        self, market: Market, names: Iterable[str], reprice: Callable[[Market], None]
    ) -> list[Output]:
        """Moves to a market in which these series have other terms, and their orders with them."""
        portfolios, void, split, resized = self.portfolios, [], set(), set()
        for name in names if self.rules.guards_slips else ():
            if (old := portfolios.market.find(name)) and (new := market.find(name)):
                if cautions.is_split(old, new):
                    split.add(name)
                elif new.point_value != old.point_value:
                    resized.add(name)
                if name in split or (not new.is_option and cautions.voids_tick(old, new)):
                    void.append(new)
        reprice(market.without_ticks(void))
        outputs = self.notifier.statuses.cancel_orders(
            sorted(portfolios.orders) if split else [],
            "series_split",
            lambda order: order.series in split,
        )
        outputs += ending_orders.follow_multipliers(portfolios, self.notifier, resized)
        return outputs + self.notifier.review_all()


def _largest_change(message: inputs.Parameter, old: object) -> str | None:
    """Of the numbers that the message changes, the field of the largest."""
    changed = {
        name: abs(value)
        for name, value in message.given().items()
        if isinstance(value, float) and value != getattr(old, name, None)
    }
    return max(changed, key=changed.__getitem__, default=None)
