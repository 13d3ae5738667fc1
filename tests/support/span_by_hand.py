"""SPAN margin straight from the XML, for files whose tiers are ranges of months.

It shares no code with the product, and reads the whole document at once.
"""

from collections import defaultdict
from typing import NamedTuple
from xml.etree import ElementTree


class Contract(NamedTuple):
    cc: str
    period: str
    losses: list
    delta: float
    option_value: float | None


class Components(NamedTuple):
    scan_risk: float
    intra_class: float
    credit: float
    minimum: float
    option_value: float


def number(element, path):
    return float(element.findtext(path))


class SpanFile:
    def __init__(self, path, currency):
        self.org = ElementTree.parse(path).find("pointInTime/clearingOrg")
        self.rates = {currency: 1.0}
        for each in self.org.iter("curConv"):
            if each.findtext("toCur") == currency:
                self.rates[each.findtext("fromCur")] = number(each, "factor")
            elif each.findtext("fromCur") == currency:
                self.rates[each.findtext("toCur")] = 1 / number(each, "factor")
        self.classes = {each.findtext("cc"): each for each in self.org.findall("ccDef")}
        self.contracts = dict(self._contracts())

    def _contracts(self):
        for cc, definition in self.classes.items():
            rate = self.rates[definition.findtext("currency")]
            for link in definition.findall("pfLink"):
                family = self.org.find(f"exchange/*[pfId='{link.findtext('pfId')}']")
                listed = [(each, each) for each in family.findall("fut")]
                listed += [(s, each) for s in family.findall("series") for each in s.findall("opt")]
                for terms, each in listed:
                    name, value = f"{family.findtext('pfCode')}-{terms.findtext('pe')}", None
                    if each.tag == "opt":
                        name += f"-{each.findtext('o')}-{number(each, 'k'):g}"
                        value = number(each, "p") * number(terms, "cvf") * rate
                    losses = [float(loss.text) * rate for loss in each.findall("ra/a")]
                    delta = number(each, "ra/d") * number(link, "sc")
                    yield name, Contract(cc, terms.findtext("pe"), losses, delta, value)

    def margin(self, positions):
        parts = self.components(positions).values()
        risk = sum(max(it.scan_risk + it.intra_class - it.credit, it.minimum) for it in parts)
        return max(risk - sum(each.option_value for each in parts), 0)

    def components(self, positions):
        held = defaultdict(list)
        for name, quantity in positions.items():
            held[self.contracts[name].cc].append((quantity, self.contracts[name]))
        losses = {
            cc: [sum(quantity * it.losses[n] for quantity, it in each) for n in range(16)]
            for cc, each in held.items()
        }
        credits = self._credits(held, losses)
        return {
            cc: Components(
                max(*losses[cc], 0),
                self._intra_class(cc, each)
                * (rate := self.rates[self.classes[cc].findtext("currency")]),
                credits[cc],
                sum(-q for q, it in each if q < 0 and it.option_value is not None)
                * float(self.classes[cc].findtext("somTiers/tier/rate/val", "0"))
                * rate,
                sum(quantity * (it.option_value or 0) for quantity, it in each),
            )
            for cc, each in held.items()
        }

    def _intra_class(self, cc, held):
        by_period, free, charge = defaultdict(float), defaultdict(float), 0
        for quantity, each in held:
            by_period[each.period] += quantity * each.delta
        for period, delta in by_period.items():
            for tier in self.classes[cc].findall("intraTiers/tier"):
                if tier.findtext("sPe", "0") <= period[:6] <= tier.findtext("ePe", "9"):
                    free[tier.findtext("tn"), delta > 0] += abs(delta)
        for spread in by_priority(self.classes[cc]):
            charge += formed(spread, free, "tn") * number(spread, "rate/val")
        return charge

    def _credits(self, held, losses):
        free, per_delta, credits = defaultdict(float), defaultdict(float), defaultdict(float)
        for cc, each in held.items():
            net, its = sum(quantity * it.delta for quantity, it in each), losses[cc]
            worst = its.index(max(its))
            twin = worst if worst >= 14 else worst + 1 - 2 * (worst % 2)
            price_risk = max((its[worst] + its[twin]) / 2 - (its[0] + its[1]) / 2, 0)
            if abs(net) > 1e-9:
                free[cc, net > 0], per_delta[cc] = abs(net), price_risk / abs(net)
        for spread in by_priority(self.org.find("interSpreads")):
            count = formed(spread, free, "cc")
            for leg in spread.findall("tLeg"):
                cc = leg.findtext("cc")
                credits[cc] += number(spread, "rate/val") * count * number(leg, "i") * per_delta[cc]
        return credits


def by_priority(parent):
    return sorted(parent.findall("dSpread"), key=lambda each: number(each, "spread"))


def formed(spread, free, place):
    """How many form, with side A long and then short. Their deltas are taken from `free`."""
    total = 0
    for long_side in "AB":
        legs = [
            ((leg.findtext(place), leg.findtext("rs") == long_side), number(leg, "i"))
            for leg in spread.findall("tLeg")
        ]
        count = min(free[key] / deltas for key, deltas in legs)
        for key, deltas in legs:
            free[key] -= count * deltas
        total += count
    return total
