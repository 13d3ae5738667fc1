"""Classes and series, as immutable values. Prices are as quoted, not times the multiplier."""

import datetime

from msgspec import UNSET, Struct, UnsetType

from schemas.fields import (
    AnnualRate,
    Band,
    Delivery,
    Delta,
    DeltaScaling,
    Factor,
    Fraction,
    Multiplier,
    Name,
    PositivePrice,
    Price,
    Rate,
    RiskArray,
    SeriesKind,
    Volatility,
    Years,
)
from schemas.inputs import Tick
from schemas.refusals import Refused

# From a price of 0 any move is infinite. This is above every bound.
HIGHEST_MOVE = 1_000.0


class InstrumentClass(Struct, frozen=True, kw_only=True):
    """The instruments on one underlying. The two prices are the underlying's."""

    name: Name
    margin_rate: Rate
    intraday_margin_rate: Rate | None = None
    futures_factor: Factor = 1.0
    options_factor: Factor = 1.0
    units_factor: Factor = 1.0
    price_band: Band | UnsetType | None = UNSET
    credit_coefficient: Fraction | None = None
    underlying: Name | None = None
    reference_price: PositivePrice | None = None
    price: PositivePrice | None = None
    volatility_shift: Fraction | None = None
    extreme_weight: Fraction | None = None
    order_price_band: Band | UnsetType | None = UNSET
    max_price_move: Band | None = None
    is_span_only: bool = False
    """It has no parameters for PRCM. Its margin rate is its price scan range."""

    @property
    def underlying_price(self) -> float:
        """0 for a class that has none, and so can list no options."""
        return self.price or self.reference_price or 0.0

    def is_wild(self, move: float) -> bool:
        return self.max_price_move is not None and move > self.max_price_move


class Series(Struct, frozen=True, kw_only=True):
    """One listed contract. `price` is the day's latest, if there is one yet."""

    name: Name
    class_name: Name
    kind: SeriesKind
    multiplier: Multiplier
    reference_price: Price
    price: Price | None = None
    expiry: datetime.date | None = None
    delivery: Delivery = "cash"
    strike: PositivePrice | None = None
    volatility: Volatility | None = None
    interest_rate: AnnualRate = 0.0
    dividend_yield: AnnualRate = 0.0
    days_in_delivery: int = 0
    risk_array: RiskArray | None = None
    composite_delta: Delta | None = None
    delta_scaling: DeltaScaling | None = None
    modified_duration: Years | None = None
    period: Name | None = None
    exchange_rate: Multiplier | None = None
    is_withdrawn: bool = False
    """The clearing house's latest file left it out, so its risk array is an old one."""

    @property
    def point_value(self) -> float:
        """What a move of 1 in its price is worth, for one contract, in the book's currency."""
        return self.multiplier * (self.exchange_rate or 1.0)

    @property
    def is_security(self) -> bool:
        return self.kind in ("share", "bond")

    @property
    def is_option(self) -> bool:
        return self.kind in ("call", "put")

    @property
    def is_delivered(self) -> bool:
        return self.kind == "future" and self.delivery == "physical"

    @property
    def current_price(self) -> float:
        return self.reference_price if self.price is None else self.price

    def has_expired(self, business_date: datetime.date | None) -> bool:
        """A series trades until the end of its expiry day."""
        return bool(self.expiry and business_date and self.expiry < business_date)


def price_move(price: float, terms: InstrumentClass, series: Series | None) -> float:
    """From the last price of the series, or else of the underlying, as a fraction of it.

    A cheap option can rightly double, so as much as its underlying has moved today is left out.
    """
    last = series.current_price if series else terms.underlying_price
    move = abs(price - last)
    if series and series.is_option:
        move -= abs(terms.underlying_price - (terms.reference_price or 0))
    if move <= 0 or not (series or last):
        return 0.0
    return round(move / last, 9) if move < HIGHEST_MOVE * last else HIGHEST_MOVE


def tick_move(tick: Tick, terms: InstrumentClass, series: Series | None) -> float:
    """The larger of its two. A volatility moves margins as a price does, and counts in points."""
    move = price_move(tick.price, terms, series)
    if series is None or series.volatility is None or tick.volatility is None:
        return move
    return max(move, round(abs(tick.volatility - series.volatility), 9))


_OWN_FIELDS = {
    "future": ("expiry",),
    "unit": (),
    "share": (),
    "bond": ("modified_duration",),
    "call": ("expiry", "strike", "volatility"),
    "put": ("expiry", "strike", "volatility"),
}
_UNDERLYING_FIELDS = ("underlying", "reference_price")
_OPTION_CLASS_FIELDS = (
    "credit_coefficient",
    *_UNDERLYING_FIELDS,
    "volatility_shift",
    "extreme_weight",
)
_CLASS_FIELDS = {
    "call": _OPTION_CLASS_FIELDS,
    "put": _OPTION_CLASS_FIELDS,
    "unit": ("credit_coefficient",),
}


def check_complete(series: Series, instrument_class: InstrumentClass) -> None:
    """Refuses a series that could not be margined as it stands."""
    for name in ("expiry", "strike", "volatility", "modified_duration"):
        needed = name in _OWN_FIELDS[series.kind]
        if needed and getattr(series, name) is None:
            raise Refused(name, f"missing; a {series.kind} needs it")
        if not needed and getattr(series, name) is not None:
            raise Refused(name, f"a {series.kind} has none")
    if not series.is_option and 0 in (series.reference_price, series.price):
        field = "price" if series.reference_price else "reference_price"
        raise Refused(field, "must be positive; only an option's may be 0")
    # A clearing house's file has no parameters for PRCM, so its series may do without.
    is_for_span = instrument_class.is_span_only or series.period is not None
    for_span = _UNDERLYING_FIELDS if series.is_option else ()
    for name in for_span if is_for_span else _CLASS_FIELDS.get(series.kind, ()):
        if getattr(instrument_class, name) is None:
            cause = f"{series.class_name} needs its {name} before a {series.kind} is listed"
            raise Refused("class", cause)


def missing_for_prcm(terms: InstrumentClass, kind: SeriesKind) -> list[str]:
    """The fields that the class lacks for PRCM to value such a series."""
    missing = [name for name in _CLASS_FIELDS.get(kind, ()) if getattr(terms, name) is None]
    return ["margin_rate", *missing] if terms.is_span_only else missing
