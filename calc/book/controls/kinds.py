"""Every kind of control. A new one is a function here, and its field in the `control` message.

Each gives one whole number, with the deal and without it. The deal is refused if it raises that
number and leaves it above the bound. Money is in grosz, and fractions are in billionths.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from calc.compiled import compiled
from calc.money import GROSZ, HIGHEST, to_micros

BILLION = 1_000_000_000

Unit = Literal["contracts", "orders", "PLN", "fraction", "flag"]


class Deal(NamedTuple):
    """A trade, an order, or an order as it would be amended."""

    size: int
    value: int
    markup: int
    """How much worse its price is for the account than the current one."""
    opened: int
    """The contracts that it would add to a position, and not close."""


class Use(NamedTuple):
    """Of the participant or the account that a control is for."""

    long: int
    short: int
    """These two are in one class, were all open purchases, or all open sales, filled."""
    value: int
    open_orders: int
    recent_orders: int


NO_DEAL = Deal(0, 0, 0, 0)

Measure = Callable[[Deal, Use], int]


class Kind(NamedTuple):
    field: str
    unit: Unit
    label: str
    measure: Measure

    @property
    def is_running(self) -> bool:
        """Whether it has a use between deals."""
        return bool(self.measure(NO_DEAL, Use(*[1] * len(Use._fields))))

    def to_bound(self, setting: float | None) -> int:
        if setting is None or setting is False:
            return HIGHEST
        if self.unit == "PLN":
            return to_micros(setting) // GROSZ
        return {"fraction": round(setting * BILLION), "flag": 0}.get(self.unit, int(setting))

    def in_unit(self, measured: int) -> float:
        scale = {"PLN": 100, "fraction": BILLION}.get(self.unit)
        return measured / scale if scale else measured


KINDS: list[Kind] = []
"""In the order in which they are checked."""


def control(unit: Unit, label: str) -> Callable[[Measure], Measure]:
    def add(measure: Measure) -> Measure:
        KINDS.append(Kind(measure.__name__, unit, label, compiled(measure)))
        return measure

    return add


@control("flag", "Closing only")
def restricted(deal: Deal, use: Use) -> int:
    return deal.opened


@control("contracts", "Size of one order")
def max_order_quantity(deal: Deal, use: Use) -> int:
    return deal.size


@control("PLN", "Value of one order")
def max_order_value(deal: Deal, use: Use) -> int:
    return deal.value


@control("fraction", "Price collar")
def price_collar(deal: Deal, use: Use) -> int:
    return deal.markup


@control("contracts", "Long position")
def max_long(deal: Deal, use: Use) -> int:
    return use.long


@control("contracts", "Short position")
def max_short(deal: Deal, use: Use) -> int:
    return use.short


@control("orders", "Open orders")
def max_open_orders(deal: Deal, use: Use) -> int:
    return use.open_orders


@control("orders", "Orders a second")
def max_orders_per_second(deal: Deal, use: Use) -> int:
    return use.recent_orders


@control("PLN", "Value today")
def max_daily_value(deal: Deal, use: Use) -> int:
    return use.value


_Measures = Callable[[Deal, Use], tuple[int, ...]]


def _joined(earlier: _Measures, measure: Measure) -> _Measures:
    """Compiled code cannot loop over functions, so they are joined into one."""

    @compiled
    def measures(deal: Deal, use: Use) -> tuple[int, ...]:
        return earlier(deal, use) + (measure(deal, use),)  # noqa: RUF005

    return measures


@compiled
def _no_measures(deal: Deal, use: Use) -> tuple[int, ...]:
    return ()


KIND_COUNT = len(KINDS)
measure_all: _Measures = _no_measures
for _kind in KINDS:
    measure_all = _joined(measure_all, _kind.measure)
