"""The rows of SPAN's tables, as they stand inside messages."""

import datetime
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from schemas.fields import AnnualRate, Fraction, Name

MAX_LEGS = 4

Ordinal = Annotated[int, Meta(ge=0, le=1_000_000)]
Deltas = Annotated[float, Meta(ge=0.001, le=1e6)]
Charge = Annotated[float, Meta(ge=0, le=1e9, description="PLN")]
MarketSide = Literal["A", "B"]

MONTH_DIGITS = len("202703")


class Row(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class SpreadLevel(Row, frozen=True):
    level: Ordinal
    instruments: tuple[Name, ...]
    """Series' names, which may end in *; periods, or ranges such as 202703..202706; or dates."""


class SpreadLeg(Row, frozen=True):
    level: Ordinal
    side: MarketSide
    deltas: Deltas = 1.0


class Spread(Row, frozen=True):
    """An intra-class spread. Legs on different sides hold deltas of opposite signs."""

    priority: Ordinal
    margin: Charge
    legs: Annotated[tuple[SpreadLeg, ...], Meta(min_length=2, max_length=MAX_LEGS)]

    def __post_init__(self) -> None:
        _require_distinct(((leg.level, leg.side) for leg in self.legs), "level and side")


class CreditLeg(Row, frozen=True):
    class_name: Name = field(name="class")
    side: MarketSide
    deltas: Deltas = 1.0


class Credit(Row, frozen=True):
    """An inter-class spread."""

    priority: Ordinal
    rate: Fraction
    legs: Annotated[tuple[CreditLeg, ...], Meta(min_length=2, max_length=MAX_LEGS)]

    def __post_init__(self) -> None:
        _require_distinct((leg.class_name for leg in self.legs), "class")


class OptionRates(Row, frozen=True):
    """Takes the place of the series' own rates, for the options of one expiry."""

    expiry: datetime.date
    interest_rate: AnnualRate
    dividend_yield: AnnualRate = 0.0


def is_in_range(period: str, first: str, last: str) -> bool:
    """An empty end is open. A month takes in its days and weeks, whose codes begin with it."""
    for earlier, later in pairwise(filter(None, (first, period, last))):
        codes = [each[MONTH_DIGITS:].removeprefix("00") for each in (earlier, later)]
        # A day and a week can be compared only by their months.
        are_alike = all(codes) and codes[0].isdecimal() == codes[1].isdecimal()
        length = None if are_alike else MONTH_DIGITS
        if earlier[:length] > later[:length]:
            return False
    return True


def _require_distinct(keys: Iterable[Hashable], what: str) -> None:
    listed = list(keys)
    if len(set(listed)) < len(listed):
        raise ValueError(f"Two legs have the same {what}")
