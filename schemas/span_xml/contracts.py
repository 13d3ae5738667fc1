"""Keeps the figures of each future and option as it is streamed, and lets its elements go."""

from array import array

from msgspec import Struct

from schemas.fields import SCENARIO_COUNT
from schemas.files.limits import require_at_most
from schemas.inputs import MAX_SET_SERIES
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings
from schemas.span_xml.rates import for_rate_used

OPTION_FAMILIES = "oopPf", "ooePf", "oofPf"
UNDERLYING_FAMILIES = "phyPf", "equityPf", "debtPf"

_PARENTS = {"fut": "futPf", "opt": "series", "phy": "phyPf", "equity": "equityPf", "debt": "debtPf"}
_FAMILIES_READ = "futPf", *OPTION_FAMILIES, *UNDERLYING_FAMILIES


class Contract(Struct, gc=False):
    line: int
    id: str
    price: float
    losses: "array[float] | None"
    delta: float
    value: float | None
    value_factor: float | None
    delta_scaling: float | None
    volatility: float | None


class Option(Contract, gc=False):
    is_call: bool
    strike: float


class Collector:
    """Options are nearly all of a file, so they keep nothing else. The rest keep their elements."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._count = 0

    def take(self, parent: Element, element: Element) -> bool:
        if _PARENTS.get(element.tag) != parent.tag:
            is_unread = parent.tag.endswith("Pf") and parent.tag not in _FAMILIES_READ
            return (is_unread and parent.tag != "undPf") or element.tag == "definitions"
        self._count += 1
        require_at_most(MAX_SET_SERIES, self._count, "contracts", f"line {element.line}")
        if parent.taken is None:
            parent.taken = []
        if element.tag == "opt":
            parent.taken.append(self._option(element))
        else:
            contract = Contract(*self._figures(element))
            element.children = [each for each in element.children if each.tag in _FUTURE_TERMS]
            parent.taken.append((contract, element))
        return True

    def _option(self, element: Element) -> Option:
        if (kind := element.needed("o")).text not in ("C", "P"):
            raise kind.refused(f"expected C or P, got {kind.text[:40]!r}")
        return Option(*self._figures(element), kind.text == "C", element.needed("k").as_number())

    def _figures(self, element: Element) -> "_Figures":
        losses, delta = None, 0.0
        if risk_array := for_rate_used(element, "ra", self._findings):
            losses = array("d", [each.as_number() for each in risk_array.all("a")])
            if len(losses) != SCENARIO_COUNT:
                raise risk_array.refused(f"it has {len(losses)} scenarios, not {SCENARIO_COUNT}")
            # The contract's own `d` is its delta now, and not the composite one.
            delta = risk_array.needed("d").as_number()
        return (
            element.line,
            element.word("cId"),
            element.needed("p").as_number(),
            losses,
            delta,
            element.number("val"),
            element.number("cvf"),
            element.number("sc"),
            element.number("v"),
        )


_FUTURE_TERMS = "pe", "setlDate"
_Maybe = float | None
_Figures = tuple[int, str, float, "array[float] | None", float, _Maybe, _Maybe, _Maybe, _Maybe]
