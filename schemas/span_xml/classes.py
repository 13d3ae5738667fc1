"""Turns a combined commodity, `ccDef`, into a class with its SPAN parameters."""

from collections.abc import Sequence
from typing import Any

from schemas.inputs import ClassMessage, SeriesMessage, SpanClassMessage
from schemas.span_xml.contracts import UNDERLYING_FAMILIES
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings
from schemas.span_xml.rates import rate_of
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


def _short_option_minimum(definition: Definition, findings: Findings) -> float:
    """Of several rates, the highest."""
    found = [(rate_of(tier, findings) or 0.0, each) for tier, each in tiers(definition, "somTiers")]
    rates = {rate for rate, periods in found if periods}
    if definition.periods.difference(*(periods for _, periods in found)):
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
    if any(each and each != periods for _, each in tiers(definition, "scanTiers")):
        findings.object_to("scanTiers", "a class is scanned as a whole, not by tier", name)
    if any(each.number("val") not in (None, 1) for each in element.all("adjRate")):
        effect = "the margin is the one that the risk arrays give, with no factor applied"
        findings.warn("adjRate", effect, name)
