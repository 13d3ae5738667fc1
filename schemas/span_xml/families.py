"""Turns a class's families of futures and options into `series` messages."""

import datetime
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from schemas.inputs import SeriesMessage
from schemas.span_xml.contracts import OPTION_FAMILIES, Contract, Option
from schemas.span_xml.currencies import Currencies
from schemas.span_xml.elements import Element
from schemas.span_xml.findings import Findings

# Prices are rounded, so a contract's value is not exactly its price times its value factor.
VALUE_TOLERANCE = 0.01

FamilyKey = tuple[str, str]
"""Its exchange and its `pfId`."""


class Listed(NamedTuple):
    line: int
    message: SeriesMessage


class Families:
    def __init__(self, clearing_org: Element, currencies: Currencies, findings: Findings) -> None:
        self._currencies, self._findings = currencies, findings
        self._scales_contracts = clearing_org.is_set("isContractScale")
        self.by_key: dict[FamilyKey, Element] = {}
        for exchange in clearing_org.all("exchange"):
            for family in (each for each in exchange.children if each.tag.endswith("Pf")):
                key = exchange.word("exch"), family.needed("pfId").text
                if (first := self.by_key.setdefault(key, family)) is not family:
                    raise family.refused(f"the family on line {first.line} has the same pfId")
        self._periods = {
            (*key, contract.id): terms.needed("pe").as_period()
            for key, family in self.by_key.items()
            if family.tag == "futPf"
            for contract, terms in family.taken or ()
        }

    def linked(self, link: Element) -> Element:
        if family := self.by_key.get((link.word("exch"), link.word("pfId"))):
            return family
        raise link.refused(f"the file has no family {link.word('pfCode')} with that exch and pfId")

    def series(self, link: Element, class_name: str, scale: float) -> Iterator[Listed]:
        """`scale` turns the class's amounts into the book's."""
        family = self.linked(link)
        code = family.needed("pfCode").text
        if family.tag == "futPf":
            groups = [(terms, [contract]) for contract, terms in family.taken or ()]
        elif family.tag in OPTION_FAMILIES:
            groups = [(each, each.taken or []) for each in family.all("series")]
        else:
            # An underlying is there for its price. With a risk array, it can be held as well.
            if family.taken is None or any(any(each.losses or ()) for each, _ in family.taken):
                self._leave_out(family)
            return
        is_paid_daily = family.word("valueMeth", "FUT" if family.tag == "futPf" else "") == "FUT"
        if is_paid_daily != (family.tag == "futPf"):
            effect = "only futures paid daily and options paid in full are listed"
            self._findings.warn("valueMeth", effect, code)
            return
        if (method := family.word("priceMeth", "STD")) not in ("STD", "IDX"):
            effect = f"a contract is valued at its price times cvf, and not by method {method}"
            self._findings.object_to("priceMeth", effect, code)
        for terms, contracts in groups:
            shared = self._shared_fields(family, terms)
            prefix = f"{code}-{terms.needed('pe').as_period()}"
            for contract in contracts:
                name = prefix
                if isinstance(contract, Option):
                    strike = f"{contract.strike:.10f}".rstrip("0").rstrip(".")
                    name += f"-{'C' if contract.is_call else 'P'}-{strike}"
                if self._can_be_listed(contract, name):
                    own = self._own_fields(link, family, terms, contract, scale)
                    message = SeriesMessage(name=name, class_name=class_name, **shared, **own)
                    yield Listed(contract.line, message)

    def _leave_out(self, family: Element) -> None:
        if family.taken is not None or family.tag != "phyPf":
            effect = "only futures and options are listed, so these cannot be held or traded"
            self._findings.warn(family.tag, effect, family.word("pfCode"))

    def _can_be_listed(self, contract: Contract, name: str) -> bool:
        if contract.losses is None:
            self._findings.warn("ra", "a contract with no risk array is not listed", name)
        elif isinstance(contract, Option) and contract.strike <= 0:
            self._findings.warn("k", "an option with no positive strike is not listed", name)
        elif not isinstance(contract, Option) and contract.price <= 0:
            self._findings.warn("p", "a future with no positive price is not listed", name)
        else:
            return True
        return False

    def _shared_fields(self, family: Element, terms: Element) -> dict[str, Any]:
        """`terms` is a future, or the `series` that holds the options of one expiry."""
        period, rate = (
            terms.needed("pe").as_period(),
            self._currencies.rate(family.needed("currency")),
        )
        is_delivered = family.word("setlMeth") == "DELIV"
        if family.tag == "oofPf":  # Its delta is one of the future, into which it is exercised.
            future = terms.needed("undC")
            key = future.word("exch"), future.word("pfId"), future.word("cId")
            if key not in self._periods:
                raise future.refused("the file has no such future")
            period, is_delivered = self._periods[key], False
        # Every field is given, so that nothing of an earlier file is left over.
        fields = {
            "period": period,
            "expiry": _expiry(terms),
            "delivery": "physical" if is_delivered else "cash",
            "exchange_rate": None if rate == 1 else rate,
        }
        for field, tag in (("interest_rate", "intrRate"), ("dividend_yield", "divRate")):
            fields[field] = next((each.number("val") for each in terms.all(tag)), None) or 0.0
        return fields

    def _own_fields(
        self, link: Element, family: Element, terms: Element, contract: Contract, scale: float
    ) -> dict[str, Any]:
        # A factor of 0 means that it is given at another level.
        multiplier = contract.value_factor or terms.number("cvf") or family.number("cvf")
        if not multiplier:
            raise terms.refused("neither it nor its family has a contract value factor, cvf")
        fields = {
            "kind": "future",
            "multiplier": multiplier,
            "reference_price": contract.price,
            "risk_array": tuple(each * scale + 0.0 for each in contract.losses or ()),
            "composite_delta": contract.delta,
            "delta_scaling": self._delta_scaling(link, terms, contract),
        }
        if not (isinstance(contract, Option) or any(contract.losses or ())):
            effect = "a future whose risk array is all zeros takes no margin"
            self._findings.warn("ra", effect, f"line {contract.line}")
        value = contract.price * multiplier
        if contract.value and not math.isclose(
            contract.value, value, rel_tol=VALUE_TOLERANCE, abs_tol=VALUE_TOLERANCE
        ):
            effect = "a contract is valued at its price times cvf, which its val contradicts"
            self._findings.object_to("val", effect, f"line {contract.line}")
        if not isinstance(contract, Option):
            return fields
        return fields | {
            "kind": "call" if contract.is_call else "put",
            "strike": contract.strike,
            "volatility": contract.volatility or terms.number("v") or 0.0,
        }

    def _delta_scaling(self, link: Element, terms: Element, contract: Contract) -> float:
        own, linked = contract.delta_scaling or terms.number("sc"), link.number("sc") or 1.0
        if self._scales_contracts:
            return own or linked
        if own not in (None, 1.0, linked):
            effect = "without isContractScale, the pfLink's delta scaling is used"
            self._findings.warn("sc", effect, link.word("pfCode"))
        return linked


def _expiry(terms: Element) -> datetime.date:
    """Most periods name only a month."""
    period = terms.needed("pe")
    is_day = len(period.as_period()) == len("20270317") and period.text.isdecimal()
    return (terms.one("setlDate") or (period if is_day else terms.needed("setlDate"))).as_date()
