"""A file may give each figure for several requirements, such as initial and maintenance margin."""

from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings

RATE_USED = "1"


def for_rate_used(parent: Element, tag: str, findings: Findings) -> Element | None:
    """Of the children with this tag, the one whose `r` is the requirement that we calculate."""
    found, others = None, False
    for each in parent.all(tag):
        if (rate := each.word("r", RATE_USED)) != RATE_USED:
            findings.warn("r", f"only the figures for rate {RATE_USED} are used", f"not {rate}")
            others = True
        elif found:
            raise each.refused(f"given twice for rate {RATE_USED}")
        else:
            found = each
    if others and not found:
        raise parent.refused(f"it has no {tag} for rate {RATE_USED}")
    return found


def rate_of(parent: Element, findings: Findings) -> float | None:
    rate = for_rate_used(parent, "rate", findings)
    return rate.number("val") if rate else None
