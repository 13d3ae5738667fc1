"""SPAN's view of one long contract: its loss in the 16 scenarios, in PLN, and its delta."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from calc.market.instruments import InstrumentClass, Series
from calc.market.span_parameters import SpanClass
from calc.money import Floats
from calc.pricing.black_scholes import option_delta, option_price
from calc.pricing.contracts import (
    DELTA,
    OPTION_VALUE,
    SHORT_OPTIONS,
    SPAN,
    Contract,
    columns_of,
    no_amounts,
    option_columns,
    tabulate,
)
from calc.pricing.prcm_values import DAYS_PER_YEAR, MINIMUM_VOLATILITY, add_delivery_margins
from calc.pricing.scenarios import IS_EXTREME, PRICE_MOVES, SCENARIO_COUNT, VOLATILITY_MOVES
from calc.records import Rows
from schemas.span_tables import is_in_range

DELTA_POINTS = np.array([-3, -2, -1, 0, 1, 2, 3]) / 3
DELTA_WEIGHTS = np.array([0.037, 0.111, 0.217, 0.270, 0.217, 0.111, 0.037])
# Pricing takes about five times the memory of its result.
SERIES_AT_ONCE = 4_000


def price_class(
    terms: InstrumentClass,
    span: SpanClass,
    series: tuple[Series, ...],
    business_date: datetime.date | None,
) -> Iterator[tuple[tuple[Series, ...], Rows[Contract]]]:
    """All its series, since their levels and the scale of their deltas depend on each other."""
    standard = _standard_multiplier(series)
    # A series that is listed by hand nets with a published one of its expiry.
    periods = {each.expiry: each.period for each in reversed(series) if each.period}
    levels, numbers = assign_levels(span, series), span.level_numbers()
    slots: dict[object, int] = {}
    for start in range(0, len(series), SERIES_AT_ONCE):
        end = start + SERIES_AT_ONCE
        some, their_levels = series[start:end], levels[start:end]
        contracts = _price_some(terms, span, some, business_date, standard)
        contracts["expiry_slot"] = [
            slots.setdefault(
                (level, each.period or periods.get(each.expiry) or each.expiry), len(slots)
            )
            for level, each in zip(their_levels, some, strict=True)
        ]
        contracts["spread_level"] = [numbers.get(level, 0) for level in their_levels]
        yield some, contracts


def _price_some(
    terms: InstrumentClass,
    span: SpanClass,
    series: tuple[Series, ...],
    business_date: datetime.date | None,
    standard_multiplier: float,
) -> Rows[Contract]:
    with np.errstate(all="ignore"):
        losses, deltas = risk_arrays(terms, span, series, business_date, standard_multiplier)
    columns, amounts = columns_of([(terms, series)]), no_amounts(len(series))
    amounts[..., :SCENARIO_COUNT] = losses[:, :, None, :]
    amounts[..., DELTA] = deltas[:, :, None]
    option_value = (1 - columns.is_future) * columns.price * columns.multiplier
    amounts[..., OPTION_VALUE] = option_value[:, None, None]
    # A short's quantity is negative, so its amount is too.
    amounts[:, :, 0, SHORT_OPTIONS] = -columns.is_option[:, None]
    add_delivery_margins(amounts, [(terms, series)])
    return tabulate(SPAN, columns, amounts, _largest_charges(span, deltas))


def risk_arrays(
    terms: InstrumentClass,
    span: SpanClass,
    series: Sequence[Series],
    business_date: datetime.date | None,
    standard_multiplier: float,
) -> tuple[Floats, Floats]:
    """Losses by [series, uses the intraday range, scenario], and deltas by the first two."""
    ranges = np.array(
        [[span.price_scan_range], [span.intraday_price_scan_range or span.price_scan_range]]
    )
    moves = ranges * np.where(IS_EXTREME, np.sign(PRICE_MOVES) * span.extreme_move, PRICE_MOVES)
    value = np.array([each.current_price * each.point_value for each in series])[:, None, None]
    losses = -value * moves
    deltas = np.ones((len(series), 2))

    if options := [column for column, each in enumerate(series) if _needs_model(each)]:
        listed = [_with_set_rates(series[column], span) for column in options]
        is_call, strike, days, volatility, *rates, multiplier = option_columns(
            listed, business_date
        )
        spot, years = terms.underlying_price, days / DAYS_PER_YEAR
        moved = np.maximum(
            volatility + VOLATILITY_MOVES * span.volatility_scan_range, MINIMUM_VOLATILITY
        )
        worth = option_price(is_call, spot * np.maximum(1 + moves, 0), strike, years, moved, *rates)
        losses[options] = value[options] - worth * multiplier
        points = spot * (1 + ranges * DELTA_POINTS)
        steady = np.maximum(volatility, MINIMUM_VOLATILITY)
        weighted = option_delta(is_call, points, strike, years, steady, *rates) * DELTA_WEIGHTS
        deltas[options] = weighted.sum(axis=2)
    losses *= np.where(IS_EXTREME, span.extreme_weight, 1.0)

    for column, each in enumerate(series):
        if each.risk_array is not None:
            losses[column] = each.risk_array
        if each.composite_delta is None:
            deltas[column] *= each.delta_scaling or each.multiplier / standard_multiplier
        else:
            deltas[column] = each.composite_delta * (each.delta_scaling or 1.0)
        if each.days_in_delivery:
            losses[column] = deltas[column] = 0
    return losses, deltas


def assign_levels(span: SpanClass, series: Sequence[Series]) -> list[int]:
    """A series that no level names follows one of its expiry that is named, or else goes last.

    With no levels given, level n is the nth nearest expiry.
    """
    if not span.levels:
        live = sorted(
            {each.expiry or datetime.date.max for each in series if not each.days_in_delivery}
        )
        ranks = {expiry: rank for rank, expiry in enumerate(live, 1)}
        return [ranks.get(each.expiry or datetime.date.max, 0) for each in series]
    exact: dict[str, int] = {}
    prefixes, ranges = [], []
    for level in span.levels:
        for pattern in level.instruments:
            exact.setdefault(pattern, level.level)
            prefixes += [(pattern[:-1], level.level)] if pattern.endswith("*") else []
            start, is_range, end = pattern.partition("..")
            ranges += [(start, end, level.level)] if is_range else []
    for period in {each.period for each in series if each.period} - exact.keys():
        if within := [number for start, end, number in ranges if is_in_range(period, start, end)]:
            exact[period] = within[0]

    def named(each: Series) -> int | None:
        by_prefix = (level for prefix, level in prefixes if each.name.startswith(prefix))
        by_period = exact.get(each.period or "", exact.get(str(each.expiry)))
        return exact.get(each.name, next(by_prefix, None) if by_period is None else by_period)

    found = [named(each) for each in series]
    by_expiry = {
        each.expiry: level for each, level in zip(series, found, strict=True) if level is not None
    }
    last = max(each.level for each in span.levels)
    return [
        by_expiry.get(each.expiry, last) if level is None else level
        for each, level in zip(series, found, strict=True)
    ]


def _standard_multiplier(series: Sequence[Series]) -> float:
    """Of a contract that counts as one delta: as a file has it, or else the largest future's."""
    for each in series:
        if each.period and each.delta_scaling:
            return each.multiplier / each.delta_scaling
    futures = [each.multiplier for each in series if each.kind == "future"]
    return max(futures or [each.multiplier for each in series], default=1.0)


def _needs_model(series: Series) -> bool:
    return series.is_option and (series.risk_array is None or series.composite_delta is None)


def _largest_charges(span: SpanClass, deltas: Floats) -> Floats:
    """What one contract can add beyond its row, for the overflow check."""
    per_delta = max(
        (each.margin / leg.deltas for each in span.spreads for leg in each.legs), default=0
    )
    return np.asarray(np.maximum(np.abs(deltas).max(axis=1) * per_delta, span.short_option_minimum))


def _with_set_rates(option: Series, span: SpanClass) -> Series:
    for rates in span.option_rates:
        if rates.expiry == option.expiry:
            return replace(
                option, interest_rate=rates.interest_rate, dividend_yield=rates.dividend_yield
            )
    return option
