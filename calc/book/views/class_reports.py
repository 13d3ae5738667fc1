"""One class of one account, with the components of its margin in PLN."""

from calc.book.ledger.breakdown import ClassParts
from calc.margin import cash_market, prcm, span
from calc.margin.positions import Parameters
from calc.money import to_pln
from calc.pricing.contracts import BOUGHT, DELIVERY, GAIN, OPTION_VALUE, PRCM, SOLD, SPAN
from calc.pricing.scenarios import SCENARIO_COUNT
from schemas.views import CashComponents, ClassReport, SpanComponents


def describe(name: str, parts: ClassParts, parameters: Parameters) -> ClassReport:
    if parts.method == PRCM:
        return _prcm(name, parts)
    return _span(name, parts) if parts.method == SPAN else _cash(name, parts, parameters)


def _prcm(name: str, parts: ClassParts) -> ClassReport:
    sums = parts.sums.tolist()
    values = prcm.scenario_values(sums)
    return ClassReport(
        class_name=name,
        method="prcm",
        scenarios=[*map(to_pln, values)],
        worst_scenario=values.index(min(values)) + 1,
        intraday=bool(parts.intraday),
        delivery_margin=to_pln(sums[DELIVERY]),
        margin=to_pln(prcm.margin_of(sums)),
    )


def _span(name: str, parts: ClassParts) -> ClassReport:
    sums = parts.sums.tolist()
    worst = span.worst_scenario(sums)
    return ClassReport(
        class_name=name,
        method="span",
        scenarios=[_pln(-loss) for loss in sums[:SCENARIO_COUNT]],
        worst_scenario=worst + 1,
        intraday=bool(parts.intraday),
        delivery_margin=_pln(sums[DELIVERY]),
        margin=_pln(parts.charge),
        span=SpanComponents(
            scan_risk=_pln(span.scan_risk(sums)),
            price_risk=_pln(span.price_risk(sums, sums, worst)),
            intra_class_charge=_pln(parts.risk - span.scan_risk(sums)),
            inter_class_credit=_pln(parts.credit),
            short_option_minimum=_pln(parts.floor),
            net_option_value=_pln(sums[OPTION_VALUE]),
            long_deltas=round(float(parts.long_deltas), 6),
            short_deltas=round(float(parts.short_deltas), 6),
        ),
    )


def _cash(name: str, parts: ClassParts, parameters: Parameters) -> ClassReport:
    sums = parts.sums.tolist()
    specific, market, spread = cash_market.liquidation_risk(
        parameters.classes[parts.class_row], sums
    )
    amounts = sums[BOUGHT], sums[SOLD], specific, abs(market), spread, parts.credit, -sums[GAIN]
    return ClassReport(
        class_name=name,
        method="cash",
        scenarios=[],
        worst_scenario=None,
        intraday=False,
        delivery_margin=0.0,
        margin=_pln(parts.charge),
        cash=CashComponents(*map(_pln, amounts)),
    )


def _pln(micros: float) -> float:
    return to_pln(round(float(micros)))
