"""What a partition keeps for people to look at. No verdict depends on it."""

from msgspec import Struct

from calc.book import Book
from calc.book.views.limit_changes import LimitName
from calc.market.market import Listing, Market
from calc.money import percentage, round_to_grosz
from schemas.fields import State
from schemas.outputs import Caution, DayEnd, Notification, Utilisation

NOTICES_KEPT = 100
POINTS_KEPT = 600
DAY_ENDS_KEPT = 260
WARNINGS_KEPT = 20

# Rejections can name any participant. Those of unknown ones share one list, to stay bounded.
UNKNOWN_PARTICIPANTS = ""


class Point(Struct, array_like=True, frozen=True, gc=False):
    time_ms: int
    available_limit: float
    collateral: float | None
    transaction: float | None


class Curve(Struct):
    """One participant's day. As it fills, points merge in pairs, keeping the worse figures."""

    step_ms: int = 1_000
    points: list[Point] = []

    def add(self, point: Point) -> None:
        if self.points and self.points[-1].time_ms // self.step_ms >= point.time_ms // self.step_ms:
            point = _worse(self.points.pop(), point)
        self.points.append(point)
        if len(self.points) > POINTS_KEPT:
            finer, self.points = self.points, []
            self.step_ms *= 2
            for each in finer:
                self.add(each)


TradeName = tuple[str | None, str | None]
"""The participant and the id, as far as they could be read."""


class Raised(Struct, array_like=True, frozen=True, gc=False):
    """The event behind an open alert."""

    event_id: str
    time_ms: int | None
    state: State = "ok"
    """A limit's."""


class Taken(Struct, array_like=True, frozen=True, gc=False):
    """An acknowledgement."""

    time_ms: int
    actor: str | None
    note: str | None


class Logbook(Struct):
    notices: dict[str, list[tuple[int, Notification]]] = {}
    curves: dict[str, Curve] = {}
    priced_at_ms: dict[str, int] = {}
    """By class that has series: its latest tick, or else when it was listed."""
    day_ends: dict[str, tuple[DayEnd, ...]] = {}
    ticked_at_ms: dict[str, int] = {}
    """The same as `priced_at_ms`, by series or underlying."""
    warnings: tuple[tuple[int, Caution], ...] = ()
    raised_limits: dict[LimitName, Raised] = {}
    raised_trades: dict[TradeName, Raised] = {}
    acknowledgements: dict[str, tuple[Taken, ...]] = {}
    """By event id. `alerts.py` keeps these three."""

    def copy(self) -> "Logbook":
        return Logbook(
            {name: list(each) for name, each in self.notices.items()},
            {name: Curve(each.step_ms, list(each.points)) for name, each in self.curves.items()},
            dict(self.priced_at_ms),
            dict(self.day_ends),
            dict(self.ticked_at_ms),
            self.warnings,
            dict(self.raised_limits),
            dict(self.raised_trades),
            dict(self.acknowledgements),
        )

    def last_tick_ms(self, class_name: str, symbol: str, now_ms: int) -> int:
        """An earlier release's snapshot knows only the class's."""
        return self.ticked_at_ms.get(symbol, self.priced_at_ms.get(class_name, now_ms))

    def note_warning(self, time_ms: int, caution: Caution) -> None:
        self.warnings = (*self.warnings, (time_ms, caution))[-WARNINGS_KEPT:]

    def note_day_end(self, record: DayEnd) -> None:
        earlier = self.day_ends.get(record.participant, ())
        self.day_ends[record.participant] = (*earlier, record)[-DAY_ENDS_KEPT:]

    def note_notification(self, book: Book, time_ms: int, notice: Notification) -> None:
        if notice.event == "utilisation_report":
            return
        is_known = notice.participant in book.ledger.participant_rows
        kept = self.notices.setdefault(notice.participant if is_known else UNKNOWN_PARTICIPANTS, [])
        kept.append((time_ms, notice))
        if len(kept) > NOTICES_KEPT:
            del kept[0]

    def note_utilisation(self, book: Book, time_ms: int, figures: Utilisation) -> None:
        ledger = book.ledger
        row = ledger.participant_rows[figures.participant]
        use = round_to_grosz(ledger.collateral_limits.use[row])
        collateral = percentage(use, ledger.collateral_limits.amount[row])
        point = Point(time_ms, figures.available_limit, collateral, figures.transaction_utilisation)
        self.curves.setdefault(figures.participant, Curve()).add(point)

    def note_ticks(self, time_ms: int, before: Market, after: Market) -> None:
        """A tick that is not dropped replaces what it prices, even if the price is the same."""
        self._start_symbols(time_ms, before)
        ticked_at = self.ticked_at_ms
        for name, listing in after.listings.items():
            if listing is (old := before.listings[name]):
                continue
            if listing.series:
                self.priced_at_ms[name] = time_ms
            if listing.terms is not old.terms and listing.terms.underlying:
                ticked_at[listing.terms.underlying] = time_ms
            if listing.series is not old.series:
                for symbol, series in listing.series.items():
                    if series is not old.series[symbol]:
                        ticked_at[symbol] = time_ms

    def note_parameters(self, time_ms: int, before: Market, after: Market) -> None:
        self._start_symbols(time_ms, before)
        for name, listing in after.listings.items():
            if listing is not before.listings.get(name):
                for symbol in _symbols(listing):
                    self.ticked_at_ms.setdefault(symbol, time_ms)
        if after.business_date != before.business_date:
            self.curves = {}
            symbols = {each for listing in after.listings.values() for each in _symbols(listing)}
            self.ticked_at_ms = {
                symbol: then_ms
                for symbol, then_ms in self.ticked_at_ms.items()
                if symbol in symbols
            }
        listed = (name for name, listing in after.listings.items() if listing.series)
        self.priced_at_ms = {name: self.priced_at_ms.get(name, time_ms) for name in listed}

    def _start_symbols(self, time_ms: int, market: Market) -> None:
        """After an earlier release's snapshot, or they would stay as fresh as their class."""
        if not self.ticked_at_ms:
            self.ticked_at_ms = {
                symbol: self.last_tick_ms(name, symbol, time_ms)
                for name, listing in market.listings.items()
                for symbol in _symbols(listing)
            }


def _symbols(listing: Listing) -> list[str]:
    underlying = listing.terms.underlying
    return [*listing.series, underlying] if underlying else [*listing.series]


def _worse(earlier: Point, later: Point) -> Point:
    def higher(first: float | None, second: float | None) -> float | None:
        return max((each for each in (first, second) if each is not None), default=None)

    return Point(
        max(earlier.time_ms, later.time_ms),
        min(earlier.available_limit, later.available_limit),
        higher(earlier.collateral, later.collateral),
        higher(earlier.transaction, later.transaction),
    )
