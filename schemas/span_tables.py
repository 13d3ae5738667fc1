"""The rows of SPAN's tables, as they stand inside messages."""

import datetime
from collections.abc import Hashable, Iterable
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from schemas.fields import AnnualRate, Fraction, Name

Ordinal = Annotated[int, Meta(ge=0, le=1_000_000)]
Deltas = Annotated[float, Meta(ge=0.001, le=1e6)]
Charge = Annotated[float, Meta(ge=0, le=1e9, description="PLN")]
MarketSide = Literal["A", "B"]


class Row(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class SpreadLevel(Row, frozen=True):
    level: Ordinal
    instruments: tuple[Name, ...]
    """Series' names, which may end in *, periods or expiry dates."""


class SpreadLeg(Row, frozen=True):
    level: Ordinal
    side: MarketSide
    deltas: Deltas = 1.0


class Spread(Row, frozen=True):
    """An intra-class spread. Legs on different sides hold deltas of opposite signs."""

    priority: Ordinal
    margin: Charge
    legs: Annotated[tuple[SpreadLeg, ...], Meta(min_length=2, max_length=4)]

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
    legs: Annotated[tuple[CreditLeg, ...], Meta(min_length=2, max_length=4)]

    def __post_init__(self) -> None:
        _require_distinct((leg.class_name for leg in self.legs), "class")


class OptionRates(Row, frozen=True):
    """Takes the place of the series' own rates, for the options of one expiry."""

    expiry: datetime.date
    interest_rate: AnnualRate
    dividend_yield: AnnualRate = 0.0


def _require_distinct(keys: Iterable[Hashable], what: str) -> None:
    listed = list(keys)
    if len(set(listed)) < len(listed):
        raise ValueError(f"Two legs have the same {what}")
