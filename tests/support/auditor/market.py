"""What the market's messages have said: the date, classes, series, prices and SPAN's tables."""

import math
from datetime import date, datetime

from tests.support.auditor.values import fields, micro


def no_parameters():
    return {"span_class": {}, "cash_class": {}, "span_credits": [], "cash_credits": []}


class Market:
    def __init__(self):
        self.date = None
        self.mark_carried = self.credit_carried_gains = True
        self.classes = {}
        self.series = {}
        self.underlyings = {}
        self.parameters = no_parameters()
        self.stress_parameters = no_parameters()
        self.withdrawn = set()
        self.staged = []

    def open_day(self, day):
        self.date = day
        for quoted in (*self.series.values(), *self.underlyings.values()):
            quoted["reference_price"] = self.price(quoted)
            quoted.pop("price", None)
        for series in self.series.values():
            if "expiry" in series and date.fromisoformat(series["expiry"]) < day:
                series["days_expired"] += 1

    def on_class(self, message):
        defaults = {"futures_factor": 1, "options_factor": 1, "units_factor": 1}
        terms = self.classes.setdefault(message["class"], defaults)
        terms.update(fields(message))
        if "reference_price" in message:
            underlying = self.underlyings.setdefault(terms["underlying"], {})
            underlying["reference_price"] = message["reference_price"]
            underlying.pop("time", None)

    def on_series(self, message):
        series = self.series.setdefault(message["series"], {"days_expired": 0})
        terms = "multiplier", "reference_price"
        if all(message.get(each, series.get(each)) != series.get(each) for each in terms):
            series.pop("price", None)  # A split
        series.update(fields(message))
        if "reference_price" in message:
            series.pop("time", None)

    def on_price(self, message):
        quoted = self.series.get(message["symbol"]) or self.underlyings.get(message["symbol"])
        if quoted is None or quoted.get("days_expired"):
            return
        if "time" in message:
            time = datetime.fromisoformat(message["time"])
            if time < quoted.get("time", time):
                return
            if time.date() <= self.date:
                quoted["time"] = time
        quoted["price"] = float(message["price"])
        if "volatility" in message:
            quoted["volatility"] = message["volatility"]

    def on_span_class(self, part):
        if "set" in part:
            self.staged = [each for each in self.staged if each["set"] == part["set"]] + [part]
        else:
            self.put_in_force(part)

    on_cash_class = on_span_credits = on_cash_credits = on_span_class

    def on_parameter_set(self, message):
        old, self.parameters = self.parameters, no_parameters()
        self.stress_parameters = no_parameters()
        self.withdrawn = {*old["span_class"], *old["cash_class"]}
        while self.staged:
            self.put_in_force(self.staged.pop(0))
        for table in ("span_class", "cash_class"):
            self.parameters[table] = old[table] | self.parameters[table]

    def put_in_force(self, part):
        tables = self.stress_parameters if part.get("stress") else self.parameters
        if "credits" in part:
            tables[part["type"]] = part["credits"]
            return
        terms = tables[part["type"]].setdefault(part["class"], {})
        terms.update(fields(part))
        if not part.get("stress"):
            self.withdrawn.discard(part["class"])
            if part["type"] == "cash_class":
                band = terms["specific_risk"] + terms["market_risk"]
                self.classes.setdefault(part["class"], {})["margin_rate"] = band

    def has_parameters(self, series, method, even_withdrawn=False):
        """Whether an account with this method may trade the series."""
        name, withdrawn = series["class"], set() if even_withdrawn else self.withdrawn
        if is_security(series):
            return name not in withdrawn
        return method == "prcm" or name in self.parameters["span_class"].keys() - withdrawn

    def listed(self, class_name):
        """Live, or in delivery."""
        return [
            each
            for each in self.series.values()
            if each["class"] == class_name and not has_lapsed(each)
        ]

    def spot(self, option):
        return self.price(self.underlyings[self.classes[option["class"]]["underlying"]])

    def years_left(self, option):
        return (date.fromisoformat(option["expiry"]) - (self.date or date.max)).days / 365

    def band(self, series):
        """How far in the account's favour one contract may be priced."""
        terms = self.classes[series["class"]]
        band = terms.get("price_band", terms["margin_rate"])
        if band is None:
            return math.inf
        is_option = series["kind"] in ("call", "put")
        quoted = self.underlyings[terms["underlying"]] if is_option else series
        return micro(band * self.price(quoted) * series["multiplier"])

    def price(self, quoted):
        return quoted.get("price", quoted["reference_price"])

    def value(self, series):
        return micro(self.price(series) * series["multiplier"])


def is_security(series):
    return series["kind"] in ("share", "bond")


def has_lapsed(series):
    return series["days_expired"] > 0 and series.get("delivery") != "physical"
