"""Turns a combined commodity, `ccDef`, into a class with its SPAN parameters."""

from collections.abc import Sequence
from typing import Any

from schemas.inputs import ClassMessage, SeriesMessage, SpanClassMessage
from schemas.span_xml.contracts import UNDERLYING_FAMILIES
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings
from schemas.span_xml.rates import RATE_USED, for_rate_used, rate_of
from schemas.span_xml.spreads import Definition, intra_class, tiers

FULL_RANGE_SCENARIOS = slice(10, 14)

_METHODS = {
    "procMeth": "NORMAL",
    "wfprMeth": "NORMAL",
    "spotMeth": "NORMAL",
    "cmbMeth": "NONE",
    "marginMeth": "SPAN",
    "oopDeltaMeth": "PERIOD",
}
_PARTS = {
    *("cc", "name", "alias", "group", "currency", "riskExponent", "pfLink", "adjRate", "dSpread"),
    *("scanTiers", "intraTiers", "interTiers", "somTiers", "rateTiers", "somMeth", "spotRate"),
    # These say how the file's arrays were made.
    *("intrRate", "limitArraysTo16Points"),
    *("capAnov", *_METHODS),
}
_LINK_PARTS = {
    "exch",
    "pfId",
    "pfCode",
    "pfType",
    "sc",
    "arrayPrecision",
    "applyBasisRisk",
    *_METHODS,
}


def class_message(
    name: str, families: Sequence[Element], series: Sequence[SeriesMessage]
) -> ClassMessage | None:
    """Where the file has no price for the underlying, the nearest future stands in for it."""
    for family in families:
        for contract, _ in family.taken or () if family.tag in UNDERLYING_FAMILIES else ():
            if contract.price > 0:
                code = family.word("pfCode")
                return ClassMessage(name=name, underlying=code, reference_price=contract.price)
    if futures := [each for each in series if each.kind == "future"]:
        price = min(futures, key=lambda each: str(each.expiry)).reference_price
        return ClassMessage(name=name, underlying=name, reference_price=price)
    return None


def span_class(
    definition: Definition,
    families: Sequence[Element],
    series: Sequence[SeriesMessage],
    underlying_price: float,
    scale: float,
    findings: Findings,
) -> SpanClassMessage:
    _check_supported(definition, findings)
    levels, spreads = intra_class(definition, scale, findings)
    minimum = _short_option_minimum(definition, findings) * scale
    if minimum and any(each.kind != "future" and each.delta_scaling != 1 for each in series):
        effect = "the short option minimum counts each contract once, whatever its delta scaling"
        findings.warn("sc", effect, definition.name)
    return SpanClassMessage(
        name=definition.name,
        price_scan_range=_price_scan_range(series, underlying_price),
        volatility_scan_range=_volatility_scan_range(families, findings),
        short_option_minimum=minimum,
        levels=levels,
        spreads=spreads,
    )


def _price_scan_range(series: Sequence[Any], underlying_price: float) -> float:
    """From the arrays, since files state it in different units. No published margin uses it."""
    futures = [each for each in series if each.kind == "future"]
    widest = max(
        max(map(abs, each.risk_array[FULL_RANGE_SCENARIOS]))
        / (each.reference_price if futures else underlying_price)
        / (each.multiplier * (each.exchange_rate or 1.0))
        for each in futures or series
    )
    return float(min(round(widest, 6), 1.0) or 1.0)


def _volatility_scan_range(families: Sequence[Element], findings: Findings) -> float:
    """The widest. Only an option that is listed by hand, with no array, is scanned by it."""
    widest = 0.0
    for terms in (each for family in families for each in family.all("series")):
        if scan := for_rate_used(terms, "scanRate", findings):
            volatility = max((each.volatility or 0.0 for each in terms.taken or ()), default=0.0)
            relative = (scan.number("volScanPct") or 0.0) * (volatility or terms.number("v") or 0.0)
            widest = max(widest, scan.number("volScan") or 0.0, relative)
    return min(round(widest, 6), 1.0)


def _short_option_minimum(definition: Definition, findings: Findings) -> float:
    """Of several rates, the highest."""
    found = [each for each in tiers(definition, "somTiers") if each.periods]
    rates = {rate_of(each.element, findings) or 0.0 for each in found}
    if definition.periods.difference(*(each.periods for each in found)):
        rates.add(0.0)
    if len(rates) > 1:
        findings.warn("somTiers", "the highest tier's minimum applies to all", definition.name)
    if any(rates) and (method := definition.element.word("somMeth", "GROSS")) != "GROSS":
        effect = f"all short calls and puts count for the minimum, and not as {method} says"
        findings.warn("somMeth", effect, definition.name)
    return max(rates)


def check_methods(element: Element, place: str, findings: Findings) -> None:
    """These may be chosen for the whole file, for a class or for one of its families."""
    for tag, supported in _METHODS.items():
        if (method := element.word(tag, supported)) != supported:
            findings.object_to(tag, f"method {method} is not applied", place)
    if element.is_set("applyBasisRisk"):
        findings.object_to("applyBasisRisk", "basis risk is not charged", place)
    if element.is_set("capAnov"):
        findings.object_to("capAnov", "long options' value is not capped at the risk", place)


def _check_supported(definition: Definition, findings: Findings) -> None:
    name, element, periods = definition
    findings.check_known(element, _PARTS, name)
    for holder in (element, *element.all("pfLink")):
        check_methods(holder, name, findings)
    if element.number("riskExponent"):
        findings.object_to("riskExponent", "amounts are read as written, and not scaled", name)
    if any(each.number("sprd") or each.number("outr") for each in element.all("spotRate")):
        findings.object_to("spotRate", "the charge for the delivery month is not added", name)
    if any(each.periods and each.periods != periods for each in tiers(definition, "scanTiers")):
        findings.object_to("scanTiers", "a class is scanned as a whole, not by tier", name)
    for link in element.all("pfLink"):
        findings.check_known(link, _LINK_PARTS, name)
    for each in element.all("adjRate"):
        if (factor := each.number("val")) not in (None, 1):
            raises_ours = each.word("r", RATE_USED) == RATE_USED and (factor or 0) > 1
            note = findings.object_to if raises_ours else findings.warn
            note("adjRate", "the margin is what the risk arrays give, times no factor", name)
