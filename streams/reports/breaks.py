"""Where a statement of positions and the book differ."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from msgspec import Struct

from schemas.inputs import PositionMessage
from schemas.statement import Stated
from schemas.views import HeldPosition
from streams.reports.terminal import print_table, say

ROWS_SHOWN = 50

BreakKind = Literal[
    "different_quantity", "only_in_statement", "only_in_book", "unknown_account", "unknown_series"
]


class Break(Struct):
    kind: BreakKind
    participant: str
    account: str
    series: str
    statement: int
    book: int
    difference: int
    """The statement less the book."""
    traded_today: int
    row: int | None
    """Of the statement."""

    @property
    def can_be_mended(self) -> bool:
        return self.kind not in ("unknown_account", "unknown_series")


class Comparison(Struct):
    is_net: bool
    """Whether the statement includes today's trades."""
    known_series: frozenset[str]
    left_out: frozenset[str]
    """Series that the statement does not cover."""
    compared: int = 0

    def breaks(
        self,
        participant: str,
        account: str,
        stated: Mapping[str, Stated],
        positions: Iterable[HeldPosition] | None,
    ) -> Iterator[Break]:
        """`positions` is None if the book has no such account."""
        held = {each.series: each for each in positions or ()}
        for series in sorted((stated.keys() | held.keys()) - self.left_out):
            theirs, row = stated.get(series) or (0, None)
            position = held.get(series) or HeldPosition(series, 0, 0)
            ours = position.net if self.is_net else position.opening
            self.compared += bool(theirs or ours)
            if theirs == ours:
                continue
            kind: BreakKind
            if positions is None:
                kind = "unknown_account"
            elif series not in held and series not in self.known_series:
                kind = "unknown_series"
            elif row is None:
                kind = "only_in_book"
            else:
                kind = "different_quantity" if ours else "only_in_statement"
            today = position.net - position.opening
            yield Break(kind, participant, account, series, theirs, ours, theirs - ours, today, row)

    def mends(self, breaks: Iterable[Break]) -> list[PositionMessage]:
        """What lowers a position goes first, so that no size limit is passed on the way."""
        return [
            PositionMessage(
                participant=each.participant,
                account=each.account,
                series=each.series,
                quantity=each.statement,
                net=self.is_net,
            )
            for each in sorted(breaks, key=lambda each: abs(each.statement) > abs(each.book))
            if each.can_be_mended
        ]


def print_breaks(breaks: list[Break]) -> None:
    print_table(
        "Breaks",
        ("Break", "Participant", "Account", "Series", "Statement", "Book", "Difference", "Row"),
        (
            (
                *(each.kind.replace("_", " "), each.participant, each.account, each.series),
                *(each.statement, each.book, each.difference, each.row),
            )
            for each in breaks[:ROWS_SHOWN]
        ),
    )
    if len(breaks) > ROWS_SHOWN:
        say(f"and {len(breaks) - ROWS_SHOWN:,} more; --csv and --json list them all")
