"""PRCM for one portfolio, with no book: positions in, PLN out."""

import datetime
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import msgspec
import numpy as np
from msgspec import Struct

from calc.margin import prcm
from calc.margin.marks import Marks, marks_of, uncredited
from calc.margin.positions import has_intraday_rate
from calc.market.instruments import InstrumentClass, Series, check_complete
from calc.money import MICROS_PER_PLN, to_pln
from calc.pricing.contracts import AMOUNT_COUNT, DELIVERY, Contract, too_valuable
from calc.pricing.prcm_values import price_classes
from calc.pricing.scenarios import SCENARIO_COUNT
from calc.records import unbounded
from schemas.decoding import explain
from schemas.refusals import Refused

_Record = TypeVar("_Record", bound=Struct)


class Position(Struct, frozen=True):
    """`cost` is today's sum of signed quantity × trade price × multiplier, in PLN.

    Without it, today's quantity counts as traded at the current price.
    """

    series: Series
    settled: int = 0
    today: int = 0
    cost: float | None = None


class ClassMargin(Struct, frozen=True):
    """`scenarios` are Formula 1's sums, negative for a loss. They are numbered from 1."""

    name: str
    scenarios: list[float]
    worst_scenario: int
    delivery_margin: float
    margin: float


class PortfolioMargin(Struct, frozen=True):
    margin: float
    premium: float
    out_mtm: float
    carried_mtm: float
    requirement: float
    settlement: float
    classes: list[ClassMargin]


def prcm_margin(
    positions: Iterable[Position],
    classes: Iterable[InstrumentClass],
    business_date: datetime.date,
    *,
    intraday: bool = False,
    mark_carried: bool = True,
    credit_carried_gains: bool = True,
) -> PortfolioMargin:
    """Formula 17, with the amounts that stand beside it. Bad input raises `ValueError`."""
    known = {terms.name: _validated(terms) for terms in classes}
    totals = np.zeros(5, dtype=object)
    by_class = []
    for name, held in _group_by_class(positions, known, business_date).items():
        contracts = _price(known[name], held, business_date)
        class_figures, margin = _class_margin(name, held, contracts, intraday)
        by_class.append(class_figures)
        totals[0] += margin
        for position, contract in zip(held, contracts, strict=True):
            totals[1:] += np.array(_marks(position, contract, mark_carried), dtype=object)
    margin, premium, out_mtm, carried_mtm, settlement = totals
    if not credit_carried_gains:
        carried_mtm += uncredited(carried_mtm)
    return PortfolioMargin(
        margin=to_pln(margin),
        premium=to_pln(premium),
        out_mtm=to_pln(out_mtm),
        carried_mtm=to_pln(carried_mtm),
        requirement=to_pln(max(margin + premium + out_mtm + carried_mtm, 0)),
        settlement=to_pln(settlement),
        classes=by_class,
    )


def _price(
    terms: InstrumentClass, held: list[Position], business_date: datetime.date
) -> list[Contract]:
    """In Python's integers, since nothing limits the size of these positions."""
    series = tuple(position.series for position in held)
    contracts = [*map(unbounded, price_classes([(terms, series)], business_date))]
    for each, contract in zip(series, contracts, strict=True):
        if not contract.ceiling:
            raise too_valuable(each)
    return contracts


def _class_margin(
    name: str, held: list[Position], contracts: list[Contract], may_be_intraday: bool
) -> tuple[ClassMargin, int]:
    intraday = has_intraday_rate(cast(Any, held), may_be_intraday)
    sums = np.zeros(AMOUNT_COUNT, dtype=object)
    for position, contract in zip(held, contracts, strict=True):
        prcm.add_position(sums, 1, contract, intraday, position.settled, position.today)
    margin = prcm.margin_of(sums)
    scenarios = [*map(to_pln, prcm.scenario_values(sums))]
    worst = int(sums[:SCENARIO_COUNT].argmin()) + 1
    return ClassMargin(name, scenarios, worst, to_pln(sums[DELIVERY]), to_pln(margin)), margin


def _marks(position: Position, contract: Contract, mark_carried: bool) -> Marks:
    if position.series.days_in_delivery:
        return Marks(0, 0, 0, 0)
    at_market = position.today * contract.value
    cost = at_market if position.cost is None else round(position.cost * MICROS_PER_PLN)
    return marks_of(contract, position.settled, position.today, cost, mark_carried)


def _group_by_class(
    positions: Iterable[Position], known: dict[str, InstrumentClass], business_date: datetime.date
) -> dict[str, list[Position]]:
    groups: dict[str, list[Position]] = {}
    seen = set()
    for position in map(_validated, positions):
        series = position.series
        if series.is_security:
            raise Refused("kind", f"PRCM does not cover a {series.kind}")
        if series.name in seen:
            raise Refused("series", f"{series.name} is given twice")
        if series.class_name not in known:
            raise Refused("class", f"{series.class_name} is not among the classes")
        _check_delivery(position, business_date)
        if position.cost is not None and not np.isfinite(position.cost):
            raise Refused("cost", "expected a finite number")
        check_complete(series, known[series.class_name])
        seen.add(series.name)
        groups.setdefault(series.class_name, []).append(position)
    return groups


def _check_delivery(position: Position, business_date: datetime.date) -> None:
    series = position.series
    if not series.has_expired(business_date):
        if series.days_in_delivery:
            raise Refused("days_in_delivery", f"must be 0; {series.name} has not expired")
    elif not series.is_delivered:
        raise Refused("expiry", f"{series.name} has expired and is not delivered")
    elif series.days_in_delivery <= 0:
        raise Refused("days_in_delivery", f"must be positive; {series.name} has expired")
    elif position.today or position.cost:
        raise Refused("today", f"{series.name} has expired, so it cannot have traded today")


def _validated(record: _Record) -> _Record:
    """A struct built in Python has skipped the checks that decoding makes."""
    try:
        plain = msgspec.to_builtins(record, enc_hook=lambda numpy_scalar: numpy_scalar.item())
        return msgspec.convert(plain, type(record))
    except msgspec.ValidationError as error:
        raise explain(error) from None
