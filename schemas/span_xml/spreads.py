"""Tiers, and the spreads within and between classes. A tier is a range of contract periods."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from schemas.span_tables import Credit, CreditLeg, MarketSide, Spread, SpreadLeg, SpreadLevel
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings
from schemas.span_xml.rates import rate_of

MAX_LEGS = 4
MONTH_DIGITS = len("202703")
_SPREAD_PARTS = "spread", "chargeMeth", "rate", "tLeg", "pLeg"

Periods = frozenset[str]
_Row = TypeVar("_Row", Spread, Credit)


class Definition(NamedTuple):
    """A `ccDef`, with the periods of the series that it lists."""

    name: str
    element: Element
    periods: Periods


class _Leg(NamedTuple):
    periods: Periods
    side: MarketSide
    deltas: float


def tiers(definition: Definition, tag: str) -> list[tuple[Element, Periods]]:
    """A tier with no first or last period is open at that end."""
    found = []
    for tier in (each for table in definition.element.all(tag) for each in table.all("tier")):
        first, last = tier.word("sPe"), tier.word("ePe")
        within = (each for each in definition.periods if _in_order(first, each, last))
        found.append((tier, frozenset(within)))
    return found


def _in_order(*periods: str) -> bool:
    """A month takes in its days and weeks. A day and a week are compared by their months."""
    for earlier, later in pairwise(each for each in periods if each.strip("0")):
        codes = [each[MONTH_DIGITS:].removeprefix("00") for each in (earlier, later)]
        are_alike = all(codes) and codes[0].isdecimal() == codes[1].isdecimal()
        length = None if are_alike else MONTH_DIGITS
        if earlier[:length] > later[:length]:
            return False
    return True


def intra_class(
    definition: Definition, scale: float, findings: Findings
) -> tuple[tuple[SpreadLevel, ...], tuple[Spread, ...]]:
    """Each group of periods that a leg draws on becomes a level."""
    levels: dict[Periods, int] = {}
    spreads = []
    for element in _real_spreads(definition.element):
        findings.check_known(element, _SPREAD_PARTS, definition.name)
        legs = [_leg(each, definition, "intraTiers") for each in _legs_of(element)]
        groups = {leg.periods for leg in legs} | levels.keys()
        if (method := element.word("chargeMeth", "F")) != "F":
            effect = f"a spread within a class is not charged by method {method}"
            findings.object_to("chargeMeth", effect, definition.name)
        elif not 2 <= len(legs) <= MAX_LEGS:
            effect = f"a spread is charged only with 2 to {MAX_LEGS} tier or period legs"
            findings.object_to("dSpread", effect, f"line {element.line}")
        elif sum(map(len, groups)) > len(frozenset().union(*groups)):
            effect = "a spread is not charged if a leg has only some periods of another leg"
            findings.object_to("dSpread", effect, f"line {element.line}")
        elif all(leg.periods for leg in legs):  # Or it can never form.
            numbered = tuple(
                SpreadLeg(levels.setdefault(periods, len(levels) + 1), side, deltas)
                for periods, side, deltas in legs
            )
            margin = _needed_rate(element, findings) * scale
            spreads.append(_made(element, Spread, margin, numbered))
    if spreads and (others := definition.periods.difference(*levels)):
        levels[others] = len(levels) + 1
    named = tuple(SpreadLevel(number, tuple(sorted(each))) for each, number in levels.items())
    return named, tuple(spreads)


def inter_class(
    clearing_org: Element, definitions: Mapping[str, Definition], findings: Findings
) -> Iterator[Credit]:
    for table in clearing_org.all("interSpreads"):
        for other in table.children:
            if other.tag != "dSpread":
                findings.warn(
                    other.tag, "this kind of spread earns no credit", f"line {other.line}"
                )
        for element in _real_spreads(table):
            if credit := _credit(element, definitions, findings):
                yield credit


def _credit(
    element: Element, definitions: Mapping[str, Definition], findings: Findings
) -> Credit | None:
    place, legs = f"line {element.line}", []
    if (method := element.word("chargeMeth", "W")) != "W":
        findings.warn("chargeMeth", f"no credit is given between classes by method {method}", place)
        return None
    is_supported = all(each.tag in _SPREAD_PARTS for each in element.children)
    for each in _legs_of(element):
        if (definition := definitions.get(each.needed("cc").text)) is None:
            raise each.refused(f"the file has no class {each.word('cc')}")
        periods, side, deltas = _leg(each, definition, "interTiers")
        if not periods:  # It can never form.
            return None
        is_supported &= periods == definition.periods
        legs.append(CreditLeg(definition.name, side, deltas))
    if not (is_supported and 2 <= len({leg.class_name for leg in legs}) == len(legs) <= MAX_LEGS):
        effect = f"a credit is given only between 2 to {MAX_LEGS} whole classes"
        findings.warn("interSpreads", effect, place)
        return None
    return _made(element, Credit, _needed_rate(element, findings), tuple(legs))


def _real_spreads(parent: Element) -> list[Element]:
    """Some clearing houses write one with nothing in it, to mean none."""
    return [each for each in parent.all("dSpread") if each.word("spread") or _legs_of(each)]


def _legs_of(spread: Element) -> list[Element]:
    return [each for each in spread.children if each.tag in ("tLeg", "pLeg")]


def _leg(leg: Element, definition: Definition, table: str) -> _Leg:
    if leg.word("cc", definition.name) != definition.name:
        raise leg.refused(f"it is in a spread of {definition.name}, but names {leg.word('cc')}")
    if (side := leg.needed("rs")).text not in ("A", "B"):
        raise side.refused(f"expected A or B, got {side.text[:40]!r}")
    if leg.tag == "pLeg":
        periods = definition.periods & {leg.needed("pe").text}
    else:
        by_number = {tier.number("tn"): each for tier, each in tiers(definition, table)}
        by_number.setdefault(0, definition.periods)
        if (number := leg.needed("tn").as_number()) not in by_number:
            raise leg.refused(f"{definition.name} has no tier {number:g} in its {table}")
        periods = by_number[number]
    return _Leg(periods, "A" if side.text == "A" else "B", leg.needed("i").as_number())


def _needed_rate(spread: Element, findings: Findings) -> float:
    if (rate := rate_of(spread, findings)) is None:
        raise spread.refused("it has no rate")
    return rate


def _made(element: Element, kind: type[_Row], rate: float, legs: Any) -> _Row:
    priority = int(element.needed("spread").as_number())
    try:
        return kind(priority, rate, legs)
    except ValueError as error:
        raise element.refused(str(error).lower()) from None
