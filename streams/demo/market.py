"""Warsaw-like instruments, and prices that wander around a level."""

import datetime
import random
from dataclasses import dataclass
from typing import Any

from calc.pricing.black_scholes import option_price

Message = dict[str, Any]

INTEREST_RATE = 0.04
VOLATILITY = 0.21
_FUTURE_MONTHS = {3: "H", 6: "M", 9: "U", 12: "Z"}


@dataclass(frozen=True)
class Underlying:
    class_name: str
    symbol: str
    price: float
    margin_rate: float
    multiplier: int
    beta: float
    """How much of a move of the index it follows."""


UNDERLYINGS = (
    Underlying("W20", "WIG20", 2500.0, 0.074, 20, 1.0),
    Underlying("W40", "MWIG40", 6400.0, 0.068, 10, 0.7),
    Underlying("KGH", "KGHM", 140.0, 0.13, 100, 1.2),
    Underlying("PKO", "PKOBP", 62.0, 0.11, 100, 1.1),
    Underlying("EUR", "EURPLN", 4.28, 0.03, 1000, -0.15),
)


@dataclass(frozen=True)
class Security:
    symbol: str
    class_name: str
    price: float
    """A bond's is a percentage of its nominal value of 1,000."""
    beta: float
    modified_duration: float | None = None

    def listing(self) -> Message:
        terms = {"kind": "share", "multiplier": 1}
        if self.modified_duration:
            terms = {"kind": "bond", "multiplier": 10, "modified_duration": self.modified_duration}
        return {"type": "series", "series": self.symbol, "class": self.class_name, **terms}


SECURITIES = (
    Security("PZU", "LQ1", 55.0, 0.9),
    Security("ORLEN", "LQ1", 68.0, 1.0),
    Security("ENEA", "LQ2", 17.0, 0.8),
    Security("BOND-2Y", "DR1", 99.2, -0.02, 1.9),
    Security("BOND-5Y", "DR1", 97.5, -0.05, 4.4),
)
SECURITIES_LOT = 50


class SimulatedMarket:
    def __init__(self, rng: random.Random, today: datetime.date) -> None:
        self._random = rng
        self.today = today
        self.shock = 0.0
        """The index's move from its level, as a fraction."""
        self._noise = dict.fromkeys((each.class_name for each in (*UNDERLYINGS, *SECURITIES)), 0.0)
        self.expiries = _next_expiries(today)
        self.derivatives = {each["series"]: each for each in _listings(self.expiries)}
        self.series = self.derivatives | {each.symbol: each.listing() for each in SECURITIES}
        self.index_future = self.named("W20", "future")[0]
        self.prices = self._quote()

    def named(self, class_name: str, kind: str) -> list[str]:
        """By expiry, or by strike."""
        return [
            name
            for name, each in self.series.items()
            if (each["class"], each["kind"]) == (class_name, kind)
        ]

    def lot(self, series: str) -> int:
        return 1 if series in self.derivatives else SECURITIES_LOT

    def opening(self, span_parameters: list[Message]) -> list[Message]:
        classes = [
            {
                "type": "class",
                "class": each.class_name,
                "margin_rate": each.margin_rate,
                "intraday_margin_rate": each.margin_rate / 2,
                "underlying": each.symbol,
                "reference_price": each.price,
                "credit_coefficient": 0.7,
                "volatility_shift": 0.04,
                "extreme_weight": 0.5,
            }
            for each in UNDERLYINGS
        ]
        series = [
            each | {"reference_price": self.prices[name]} for name, each in self.series.items()
        ]
        return [{"type": "session", "date": str(self.today)}, *classes, *span_parameters, *series]

    def ticks(self) -> list[Message]:
        for name, noise in self._noise.items():
            self._noise[name] = 0.97 * noise + self._random.gauss(0, 0.0002)
        self.prices = self._quote()
        return [
            {"type": "price", "symbol": name, "price": price} for name, price in self.prices.items()
        ]

    def _quote(self) -> dict[str, float]:
        spots = {
            each.class_name: each.price
            * (1 + each.beta * self.shock + self._noise[each.class_name])
            for each in UNDERLYINGS
        }
        prices = {each.symbol: spots[each.class_name] for each in UNDERLYINGS}
        for security in SECURITIES:
            move = security.beta * (self.shock + self._noise[security.class_name])
            prices[security.symbol] = security.price * (1 + move)
        for name, series in self.derivatives.items():
            spot = spots[series["class"]]
            if series["kind"] == "unit":
                prices[name] = spot / 10
                continue
            years = (datetime.date.fromisoformat(series["expiry"]) - self.today).days / 365
            if series["kind"] == "future":
                prices[name] = spot * (1 + INTEREST_RATE * years)
            else:
                is_call, strike = series["kind"] == "call", series["strike"]
                prices[name] = float(
                    option_price(is_call, spot, strike, years, VOLATILITY, INTEREST_RATE)
                )
        return {name: round(price, 4 if "EUR" in name else 2) for name, price in prices.items()}


def _next_expiries(today: datetime.date) -> list[datetime.date]:
    """The third Fridays of the next two quarters' last months."""
    days = (today + datetime.timedelta(days) for days in range(14, 240))
    return [
        day for day in days if day.month % 3 == 0 and day.weekday() == 4 and 15 <= day.day <= 21
    ][:2]


def _listings(expiries: list[datetime.date]) -> list[Message]:
    def listing(name: str, class_name: str, kind: str, multiplier: int, **terms: Any) -> Message:
        return {
            "type": "series",
            "series": name,
            "class": class_name,
            "kind": kind,
            "multiplier": multiplier,
        } | terms

    futures = [
        listing(
            f"F{each.class_name}{_FUTURE_MONTHS[day.month]}{day:%y}",
            each.class_name,
            "future",
            each.multiplier,
            expiry=str(day),
        )
        for each in UNDERLYINGS
        for day in expiries
    ]
    near = expiries[0]
    terms = {"expiry": str(near), "volatility": VOLATILITY, "interest_rate": INTEREST_RATE}
    options = [
        # The month's letter is A to L for a call, and M to X for a put.
        listing(
            f"OW20{chr(ord(first) + near.month - 1)}{near:%y}{strike}",
            "W20",
            kind,
            10,
            strike=strike,
            **terms,
        )
        for kind, first in (("call", "A"), ("put", "M"))
        for strike in range(2200, 2801, 100)
    ]
    return [*futures, *options, listing("MW20", "W20", "unit", 1)]
