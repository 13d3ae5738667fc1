"""The business date, the classes, their series and their prices.

A `Market` never changes. Each message gives a new one, which the book prices and checks before
adopting it, so a refused message leaves nothing behind.
"""

import datetime
from collections.abc import Iterable
from typing import Any, Literal

from msgspec import UNSET, Struct
from msgspec.structs import replace

from calc.market.calendar import Horizon, weekdays_between
from calc.market.instruments import InstrumentClass, Series, check_complete, tick_move
from calc.market.span_parameters import SpanParameters
from schemas.inputs import ClassMessage, SeriesMessage, SessionMessage, Tick
from schemas.refusals import Refused

DroppedBecause = Literal["stale", "unlisted", "held_back"]
Dropped = tuple[DroppedBecause, Tick]

EXPIRED_NAMES_KEPT = datetime.timedelta(days=366)
_ITSELF = ""  # No class has this name.
_NONE: dict[str, Series] = {}


class Listing(Struct, frozen=True):
    """A class with its series that are live or in delivery, in the order they were listed."""

    terms: InstrumentClass
    series: dict[str, Series] = {}


class Market(Struct, frozen=True, kw_only=True):
    business_dates: tuple[datetime.date, ...] = ()
    """Those opened in the last year."""
    mark_carried: bool = True
    credit_carried_gains: bool = True
    listings: dict[str, Listing] = {}
    class_of: dict[str, str] = {}
    span: SpanParameters = SpanParameters()
    expired: dict[str, datetime.date] = {}
    tick_times: dict[str, float] = {}
    """Of each symbol's latest tick that had a time, in seconds since 1970."""
    held_back: dict[str, float] = {}
    """The symbols whose latest tick moved too far to be believed, and that tick's price."""
    held_moves: dict[str, dict[str, float]] = {}
    """How far each of those moved: as the underlying of each class, and as a series `_ITSELF`."""

    @property
    def business_date(self) -> datetime.date | None:
        return self.business_dates[-1] if self.business_dates else None

    def find(self, name: str) -> Series | None:
        return self.listings[self.class_of[name]].series[name] if name in self.class_of else None

    def held_symbol(self, name: str) -> str | None:
        """The series if its tick is held back, or else an option's underlying if that one's is."""
        listing = self.listings[self.class_of[name]]
        symbols = name, listing.series[name].is_option and listing.terms.underlying
        return next((each for each in symbols if each and each in self.held_back), None)

    def wild_moves(self, symbol: str) -> list[tuple[float, InstrumentClass]]:
        """Each move of a held-back tick that is too large, with the class that says so."""
        found = []
        for name, move in self.held_moves.get(symbol, {}).items():
            listing = self.listings.get(name or self.class_of.get(symbol, _ITSELF))
            if listing and listing.terms.is_wild(move):
                found.append((move, listing.terms))
        return found

    def with_session(self, message: SessionMessage, counts_weekdays: bool) -> "Market":
        """With `counts_weekdays`, those before the first session are days of delivery too."""
        market = replace(self, **message.given("date", "confirm"))
        date = message.date
        if self.business_date and date < self.business_date:
            raise Refused("date", f"{date} is before the open business day, {self.business_date}")
        return market if date == self.business_date else market._rolled(date, counts_weekdays)

    def with_class(self, message: ClassMessage, is_current: bool = False) -> "Market":
        """With `is_current`, a price for a listed underlying is its latest, not its reference."""
        given = message.given("set")
        if (listing := self.listings.get(message.name)) is None:
            span = self.span.normal.classes.get(message.name) if message.set else None
            if span and "margin_rate" not in given:
                given |= {"margin_rate": span.price_scan_range, "is_span_only": True}
            else:
                message.require("a new class", "margin_rate")
            return self._with_listing(Listing(InstrumentClass(**given)))
        old = listing.terms
        if old.underlying and given.get("underlying", old.underlying) != old.underlying:
            message.require("a new underlying", "reference_price")
            given["price"] = None
        self._place_price(old, old.underlying, given, is_current)
        terms = replace(old, **given)
        if old.is_span_only and "margin_rate" in given:
            terms = replace(terms, is_span_only=False)
        market = self._with_listing(replace(listing, terms=terms))
        if message.max_price_move is None:
            market = market._releasing({old.underlying, *listing.series})
        if message.reference_price is not UNSET and old.underlying:
            market = market._forgetting_ticks([old.underlying], old.name)
        return market

    def with_series(
        self, messages: Iterable[SeriesMessage], counts_weekdays: bool, is_current: bool = False
    ) -> "Market":
        """Each names another series. `is_current` is as in `with_class`."""
        listed, expired, repriced = [], {}, []
        for message in messages:
            old, name = self.find(message.name), message.name
            if not old and name in self.expired and message.expiry in (UNSET, self.expired[name]):
                continue  # A late settlement price, or yesterday's listing sent again.
            try:
                series = self._described(old, message, is_current)
            except Refused as refusal:
                about = f"{name}: " if message.set else ""
                raise Refused(refusal.field, about + refusal.cause) from None
            if series.expiry and series.has_expired(self.business_date) and not old:
                if not series.is_delivered:
                    expired[name] = series.expiry
                    continue
                days = sum(date > series.expiry for date in self.business_dates)
                days += counts_weekdays * weekdays_between(series.expiry, self.business_dates[0])
                series = replace(series, days_in_delivery=days)
            listed.append(series)
            has_moved = old and old.class_name != series.class_name
            if message.reference_price is not UNSET and not has_moved:
                repriced.append(name)
        market = replace(self, expired=self.expired | expired) if expired else self
        return market.with_all(listed)._forgetting_ticks(repriced, _ITSELF)

    def with_all(self, series: Iterable[Series]) -> "Market":
        """Each takes the place of the series of its name, even in another class."""
        by_class: dict[str, dict[str, Series]] = {}
        class_of: dict[str, str] = {}

        def series_in(name: str) -> dict[str, Series]:
            if name not in by_class:
                by_class[name] = dict(self.listings[name].series)
            return by_class[name]

        for each in series:
            series_in(each.class_name)[each.name] = each
            if (earlier := self.class_of.get(each.name)) != each.class_name:
                class_of[each.name] = each.class_name
                if earlier:
                    del series_in(earlier)[each.name]
        if not by_class:
            return self
        listings = {k: replace(self.listings[k], series=each) for k, each in by_class.items()}
        return replace(
            self,
            listings=self.listings | listings,
            class_of=self.class_of | class_of if class_of else self.class_of,
        )

    def with_span(self, span: SpanParameters) -> "Market":
        """A cash class is listed by its parameters alone. Its price band starts as x + y."""
        listings = dict(self.listings)
        for name, cash in span.normal.cash_classes.items():
            if cash != self.span.normal.cash_classes.get(name):
                rate = min(cash.specific_risk + cash.market_risk, 1.0) or 1.0
                listing = listings.get(name) or Listing(
                    InstrumentClass(name=name, margin_rate=rate)
                )
                listings[name] = replace(listing, terms=replace(listing.terms, margin_rate=rate))
                for series in listing.series.values():
                    _check_class_kind(series, span)
        for name, listing in self.listings.items():
            if listing.terms.is_span_only:
                rate = span.normal.classes[name].price_scan_range
                if rate != listing.terms.margin_rate:
                    listings[name] = replace(
                        listing, terms=replace(listing.terms, margin_rate=rate)
                    )
        return replace(self, span=span, listings=listings)

    def without_ticks(self, series: Iterable[Series]) -> "Market":
        """They stand at their reference prices again."""
        return self.with_all(replace(each, price=None) for each in series)

    def without_underlying_tick(self, terms: InstrumentClass) -> "Market":
        listing = self.listings[terms.name]
        return self._with_listing(replace(listing, terms=replace(terms, price=None)))

    def at_close(self) -> "Market":
        """As the business day ends: what expires today, to be delivered, is in delivery."""
        return self.with_all(
            replace(series, days_in_delivery=1)
            for listing in self.listings.values()
            for series in listing.series.values()
            if series.is_delivered and series.expiry == self.business_date
        )

    def with_ticks(self, ticks: Iterable[Tick], horizon: Horizon) -> tuple["Market", list[Dropped]]:
        """A time beyond the horizon is a wrong clock's, and shuts no later tick out."""
        listings = dict(self.listings)
        tick_times, held_back = dict(self.tick_times), dict(self.held_back)
        held_moves = dict(self.held_moves)
        is_guarded = any(each.terms.max_price_move is not None for each in listings.values())
        underlyings: dict[str | None, list[str]] = {}
        for name, listing in listings.items():
            underlyings.setdefault(listing.terms.underlying, []).append(name)
        moved: dict[str, dict[str, Series]] = {}
        dropped: list[Dropped] = []

        for number, tick in enumerate(ticks):
            series = self.find(tick.symbol)
            if series and series.days_in_delivery:
                series = None
            classes = underlyings.get(tick.symbol, ())
            if not (series or classes):
                dropped.append(("unlisted", tick))
                continue
            if tick.price == 0 and (classes or not (series and series.is_option)):
                raise Refused("price", "must be positive; only an option's may be 0")
            if tick.time:
                seconds, latest = tick.time.timestamp(), horizon(number, tick.time)
                if seconds < tick_times.get(tick.symbol, seconds) <= latest:
                    dropped.append(("stale", tick))
                    continue
                if seconds <= latest:
                    tick_times[tick.symbol] = seconds
            if series:
                series = moved.get(series.class_name, _NONE).get(series.name, series)
            if is_guarded and (moves := _moves_if_wild(tick, listings, series, classes)):
                held_back[tick.symbol], held_moves[tick.symbol] = tick.price, moves
                dropped.append(("held_back", tick))
                continue
            if held_back:
                held_back.pop(tick.symbol, None)
                held_moves.pop(tick.symbol, None)
            for name in classes:
                terms = replace(listings[name].terms, price=tick.price)
                listings[name] = replace(listings[name], terms=terms)
            if series:
                moved.setdefault(series.class_name, {})[series.name] = _ticked(series, tick)

        for name, in_class in moved.items():
            listings[name] = replace(listings[name], series=listings[name].series | in_class)
        market = replace(
            self,
            listings=listings,
            tick_times=tick_times,
            held_back=held_back,
            held_moves=held_moves,
        )
        return market, dropped

    def _described(self, old: Series | None, message: SeriesMessage, is_current: bool) -> Series:
        given = message.given("set")
        if old:
            # After a split the old reference price is on another scale.
            is_resized = given.get("multiplier", old.multiplier) != old.multiplier
            self._place_price(old, old.name, given, is_current and not is_resized)
            if "risk_array" in given:
                given["is_withdrawn"] = False
            series = self._updated(old, given)
        else:
            message.require("a new series", "class_name", "kind", "multiplier", "reference_price")
            series = Series(**given)
        if (listing := self.listings.get(series.class_name)) is None:
            raise Refused("class", f"unknown class {series.class_name}")
        check_complete(series, listing.terms)
        _check_class_kind(series, self.span)
        return series

    def _place_price(
        self,
        old: InstrumentClass | Series,
        symbol: str | None,
        given: dict[str, Any],
        is_current: bool,
    ) -> None:
        if "reference_price" not in given:
            return
        if is_current and old.reference_price is not None:
            given["price"] = given.pop("reference_price")
        elif symbol in self.held_back and given["reference_price"] != old.reference_price:
            given["price"] = None

    def _updated(self, old: Series, given: dict[str, Any]) -> Series:
        series = replace(old, **given)
        fixed = {"kind": "kind"} if old.is_security else {"class_name": "class", "kind": "kind"}
        if old.days_in_delivery:
            fixed |= {"expiry": "expiry", "delivery": "delivery"}
        elif series.has_expired(self.business_date):
            raise Refused("expiry", f"cannot move to before the business day, {self.business_date}")
        for attribute, field in fixed.items():
            if getattr(series, attribute) != getattr(old, attribute):
                raise Refused(field, f"cannot change; {old.name} has {getattr(old, attribute)}")
        return series

    def _rolled(self, date: datetime.date, counts_weekdays: bool) -> "Market":
        expired = dict(self.expired)
        listings = {}
        for name, listing in self.listings.items():
            kept = {}
            for series in listing.series.values():
                has_expired = series.has_expired(date)
                if series.expiry and has_expired and not series.is_delivered:
                    expired[series.name] = series.expiry
                    continue
                days = series.days_in_delivery + has_expired
                if series.expiry and counts_weekdays and not self.business_dates:
                    days += weekdays_between(series.expiry, date)
                kept[series.name] = replace(
                    series, reference_price=series.current_price, price=None, days_in_delivery=days
                )
            closing_price = listing.terms.underlying_price or None
            terms = replace(listing.terms, reference_price=closing_price, price=None)
            listings[name] = Listing(terms, kept)

        class_of = {series: name for name, each in listings.items() for series in each.series}
        symbols = class_of.keys() | {listing.terms.underlying for listing in listings.values()}
        delivered = {
            name
            for each in listings.values()
            for name, its in each.series.items()
            if its.days_in_delivery
        }
        recent = [day for day in self.business_dates if date - day <= EXPIRED_NAMES_KEPT]
        return replace(
            self._without_held(self.held_back.keys() - (symbols - delivered)),
            business_dates=(*recent, date),
            listings=listings,
            class_of=class_of,
            expired={
                name: day for name, day in expired.items() if date - day <= EXPIRED_NAMES_KEPT
            },
            tick_times={name: time for name, time in self.tick_times.items() if name in symbols},
        )

    def _with_listing(self, listing: Listing) -> "Market":
        return replace(self, listings={**self.listings, listing.terms.name: listing})

    def _forgetting_ticks(self, symbols: Iterable[str], repriced: str) -> "Market":
        """A new reference price also ends what a wrong clock or a wild tick has done.

        Only the class or the series that is `repriced` has a new price to go by.
        """
        ticked = {each for each in symbols if each in self.tick_times or each in self.held_back}
        if not ticked:
            return self
        times = {name: time for name, time in self.tick_times.items() if name not in ticked}
        moves = {
            symbol: {name: move for name, move in its.items() if name != repriced}
            for symbol, its in self.held_moves.items()
            if symbol in ticked
        }
        market = replace(self, tick_times=times, held_moves=self.held_moves | moves)
        return market._releasing({*ticked})

    def _releasing(self, symbols: set[str | None]) -> "Market":
        """Except those that another class still finds too wild."""
        held = self.held_back.keys() & symbols
        return self._without_held({each for each in held if not self.wild_moves(each)})

    def _without_held(self, symbols: set[str]) -> "Market":
        return replace(
            self,
            held_back={name: it for name, it in self.held_back.items() if name not in symbols},
            held_moves={name: it for name, it in self.held_moves.items() if name not in symbols},
        )


def _moves_if_wild(
    tick: Tick, listings: dict[str, Listing], series: Series | None, classes: Iterable[str]
) -> dict[str, float] | None:
    """As `held_moves` has them. `classes` are those whose underlying it is."""
    moves, is_wild = {}, False
    for name in (_ITSELF, *classes) if series else classes:
        its = None if name else series
        terms = listings[its.class_name if its else name].terms
        moves[name] = tick_move(tick, terms, its)
        is_wild |= terms.is_wild(moves[name])
    return moves if is_wild else None


def _check_class_kind(series: Series, span: SpanParameters) -> None:
    cash = span.normal.cash_classes.get(series.class_name)
    needed = {"share": "liquidity", "bond": "duration"}.get(series.kind)
    if needed != (cash.kind if cash else None):
        place = f"a cash_class of kind {needed}" if needed else "a class of derivatives"
        raise Refused(
            "class", f"{series.name} is a {series.kind}, so {series.class_name} must be {place}"
        )


def _ticked(series: Series, tick: Tick) -> Series:
    if tick.volatility is not None and series.is_option:
        return replace(series, price=tick.price, volatility=tick.volatility)
    return replace(series, price=tick.price)
