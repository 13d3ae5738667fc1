"""Tiers, and the spreads within and between classes. A tier is a range of contract periods."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from schemas.span_tables import (
    MAX_LEGS,
    Credit,
    CreditLeg,
    MarketSide,
    Spread,
    SpreadLeg,
    SpreadLevel,
    is_in_range,
)
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings
from schemas.span_xml.rates import rate_of

_SPREAD_PARTS = "spread", "chargeMeth", "rate", "tLeg", "pLeg"

Periods = frozenset[str]
_Row = TypeVar("_Row", Spread, Credit)


class Definition(NamedTuple):
    """A `ccDef`, with the periods of the series that it lists."""

    name: str
    element: Element
    periods: Periods


class Tier(NamedTuple):
    element: Element
    periods: Periods
    """Those within it that the file lists."""
    pattern: str
    """As a level names it. A series that the file has dropped may still be held, and in it."""


class _Leg(NamedTuple):
    tier: Tier
    side: MarketSide
    deltas: float


def tiers(definition: Definition, tag: str) -> list[Tier]:
    """A tier with no first or last period is open at that end."""
    found = []
    for tier in (each for table in definition.element.all(tag) for each in table.all("tier")):
        bounds = (tier.one("sPe"), tier.one("ePe"))
        first, last = (it.as_period() if it and it.text.strip("0") else "" for it in bounds)
        if not is_in_range(first, "", last):
            raise tier.refused(f"it ends in {last}, before it begins")
        within = frozenset(each for each in definition.periods if is_in_range(each, first, last))
        found.append(Tier(tier, within, f"{first}..{last}"))
    return found


def intra_class(
    definition: Definition, scale: float, findings: Findings
) -> tuple[tuple[SpreadLevel, ...], tuple[Spread, ...]]:
    """Each group of periods that a leg draws on becomes a level. A last one takes all others."""
    levels: dict[Periods | str, dict[str, None]] = {}
    spreads = []
    for element in _real_spreads(definition.element):
        findings.check_known(element, _SPREAD_PARTS, definition.name)
        legs = [_leg(each, definition, "intraTiers") for each in _legs_of(element)]
        keys = [leg.tier.periods or leg.tier.pattern for leg in legs]
        groups = [each for each in {*keys, *levels} if isinstance(each, frozenset)]
        place = f"line {element.line}"
        if (method := element.word("chargeMeth", "F")) != "F":
            effect = f"a spread within a class is not charged by method {method}"
            findings.object_to("chargeMeth", effect, definition.name)
        elif not 2 <= len(legs) <= MAX_LEGS or len({leg.side for leg in legs}) == 1:
            effect = f"a spread is charged only with 2 to {MAX_LEGS} tiers or periods, on two sides"
            findings.object_to("dSpread", effect, place)
        elif sum(map(len, groups)) > len(frozenset[str]().union(*groups)):
            effect = "a spread is not charged if a leg has only some periods of another leg"
            findings.object_to("dSpread", effect, place)
        else:
            numbered = []
            for key, (tier, side, deltas) in zip(keys, legs, strict=True):
                patterns = levels.setdefault(key, {})
                patterns |= dict.fromkeys([*sorted(tier.periods), tier.pattern])
                numbered.append(SpreadLeg(list(levels).index(key) + 1, side, deltas))
            margin = _needed_rate(element, findings) * scale
            spreads.append(_made(element, Spread, margin, tuple(numbered)))
    named = [*map(tuple, levels.values()), ()] if levels else []
    return tuple(SpreadLevel(*each) for each in enumerate(named, 1)), tuple(spreads)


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
        tier, side, deltas = _leg(each, definition, "interTiers")
        if not tier.periods:  # It can never form.
            return None
        is_supported &= tier.periods == definition.periods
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
        period = leg.needed("pe").as_period()
        tier = Tier(leg, definition.periods & {period}, period)
    else:
        number = leg.needed("tn").as_number()
        found = [each for each in tiers(definition, table) if each.element.number("tn") == number]
        if len(found) > 1 or not (found or number == 0):
            how_many = "more than one" if found else "no"
            raise leg.refused(f"{definition.name} has {how_many} tier {number:g} in its {table}")
        tier = found[0] if found else Tier(leg, definition.periods, "..")
    return _Leg(tier, "A" if side.text == "A" else "B", leg.needed("i").as_number())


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
