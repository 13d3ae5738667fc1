"""Lays SPAN's and the cash market's parameters out as records."""

from collections.abc import Mapping, Sequence

from calc.margin.positions import ClassTerms, Parameters
from calc.margin.spreads import Spread
from calc.market.span_parameters import Tables
from calc.money import MICROS_PER_PLN
from calc.records import Rows

Leg = tuple[int, bool, float]
"""Its level or class, whether it is on side A, and its deltas in one spread."""


def lay_out(tables: Tables, class_rows: Mapping[str, int], searches_fills: bool) -> Parameters:
    classes, spreads = ClassTerms.zeros(len(class_rows)), list[tuple[float, list[Leg]]]()
    for name, span in tables.classes.items():
        if name in class_rows:
            terms, numbers = classes[class_rows[name]], span.level_numbers()
            terms.start, terms.count = len(spreads), len(span.spreads)
            terms.level_count = len(numbers) + 1
            terms.short_option_minimum = span.short_option_minimum
            for each in span.spreads:
                legs = [(numbers[leg.level], leg.side == "A", leg.deltas) for leg in each.legs]
                spreads.append((each.margin * MICROS_PER_PLN, legs))
    for name, cash in tables.cash_classes.items():
        terms = classes[class_rows[name]]
        terms.specific_risk, terms.market_risk = cash.specific_risk, cash.market_risk
        terms.spread_margin = cash.spread_margin

    credits = [
        (
            each.rate,
            [(class_rows[leg.class_name], leg.side == "A", leg.deltas) for leg in each.legs],
        )
        for table, are_cash in ((tables.credits, False), (tables.cash_credits, True))
        for each in table
        if all(
            leg.class_name in class_rows and (leg.class_name in tables.cash_classes) == are_cash
            for leg in each.legs
        )
    ]
    return Parameters(classes, _as_records(spreads), _as_records(credits), searches_fills)


def _as_records(spreads: Sequence[tuple[float, list[Leg]]]) -> Rows[Spread]:
    records = Spread.zeros(len(spreads))
    for record, (rate, legs) in zip(records, spreads, strict=True):
        count, reversed_legs = len(legs), {(place, not is_a, size) for place, is_a, size in legs}
        record.rate, record.leg_count = rate, count
        record.way_count = 1 if reversed_legs == set(legs) else 2
        columns = record.places, record.is_side_a, record.deltas
        for column, values in zip(columns, zip(*legs, strict=True), strict=True):
            column[:count] = values
    return records
