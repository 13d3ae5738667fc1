"""What a partition keeps for people to look at. No verdict depends on it."""

from msgspec import Struct

from calc.book import Book
from calc.market.market import Market
from calc.money import percentage, round_to_grosz
from schemas.outputs import DayEnd, Notification, Utilisation

NOTICES_KEPT = 100
POINTS_KEPT = 600
DAY_ENDS_KEPT = 260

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


class Logbook(Struct):
    notices: dict[str, list[tuple[int, Notification]]] = {}
    curves: dict[str, Curve] = {}
    priced_at_ms: dict[str, int] = {}
    """By class that has series: its latest tick, or else when it was listed."""
    day_ends: dict[str, tuple[DayEnd, ...]] = {}

    def copy(self) -> "Logbook":
        return Logbook(
            {name: list(each) for name, each in self.notices.items()},
            {name: Curve(each.step_ms, list(each.points)) for name, each in self.curves.items()},
            dict(self.priced_at_ms),
            dict(self.day_ends),
        )

    def note_warning(self, time_ms: int, warning: object) -> None:
        pass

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
        for name, listing in after.listings.items():
            if listing.series and listing is not before.listings[name]:
                self.priced_at_ms[name] = time_ms

    def note_parameters(self, time_ms: int, before: Market, after: Market) -> None:
        if after.business_date != before.business_date:
            self.curves = {}
        listed = (name for name, listing in after.listings.items() if listing.series)
        self.priced_at_ms = {name: self.priced_at_ms.get(name, time_ms) for name in listed}


def _worse(earlier: Point, later: Point) -> Point:
    def higher(first: float | None, second: float | None) -> float | None:
        return max((each for each in (first, second) if each is not None), default=None)

    return Point(
        max(earlier.time_ms, later.time_ms),
        min(earlier.available_limit, later.available_limit),
        higher(earlier.collateral, later.collateral),
        higher(earlier.transaction, later.transaction),
    )
