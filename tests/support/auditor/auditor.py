"""Takes the messages, decides trades and corrections, and follows each limit's state."""

import math
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from tests.support.auditor.figures import exposure
from tests.support.auditor.limits import next_state, totals_of, uses_of
from tests.support.auditor.market import Market
from tests.support.auditor.members import Members
from tests.support.auditor.values import MILLION, Position, fields, micro, pln, to_grosz

# The book draws its line near here. The auditor judges only quantities far from it.
TOO_LARGE = 500_000_000_000 * MILLION


@dataclass(frozen=True)
class Verdict:
    reason: str | None = None
    duplicate: bool = False
    breaches: frozenset = frozenset()  # of (level, account, limit, before, after), in PLN


class Auditor:
    def __init__(self):
        self.market = Market()
        self.members = Members(self.market)
        self.participants = self.members.participants
        self.thresholds = {"warning": 90, "critical": 95, "hysteresis": 1}
        self.verdicts = {}
        self.verdicts_yesterday = {}
        self.booked_today = {}
        self.limits = {}  # by (participant, level, account)
        self.states = {}  # likewise

    def apply(self, message):
        """Takes one valid message, and returns the verdict if it is a trade."""
        name = f"on_{message['type']}"
        [part] = [each for each in (self, self.market, self.members) if hasattr(each, name)]
        verdict = getattr(part, name)(message)
        self.limits = {
            (name, *key): use for name in self.participants for key, use in self.uses(name).items()
        }
        self.states = {
            key: next_state(self.thresholds, self.states.get(key, "ok"), *use.share)
            for key, use in self.limits.items()
        }
        return verdict

    def on_session(self, message):
        market, day = self.market, date.fromisoformat(message["date"])
        market.mark_carried = message.get("mark_carried", market.mark_carried)
        market.credit_carried_gains = message.get(
            "credit_carried_gains", market.credit_carried_gains
        )
        if day != market.date:
            market.open_day(day)
            self.members.open_day()
            self.verdicts_yesterday, self.verdicts = self.verdicts, {}
            self.booked_today = {}

    def on_thresholds(self, message):
        self.thresholds.update(fields(message))

    def on_report_request(self, message):
        pass

    def on_trade(self, trade):
        key = trade["participant"], trade["id"]
        terms = [trade[name] for name in ("account", "series", "side", "quantity")]
        terms.append(float(trade["price"]))
        known = self.verdicts.get(key) or self.verdicts_yesterday.get(key)
        if known and not (trade.get("executed") and known[1].reason):
            first_terms, first = known
            if terms != first_terms:
                return Verdict("id_conflict")
            return Verdict(first.reason, True, first.breaches)
        verdict = self.decide(trade)
        if not (trade.get("executed") and verdict.reason):
            self.verdicts[key] = terms, verdict
        return verdict

    def on_reversal(self, reversal):
        name, original = reversal["participant"], (reversal["participant"], reversal["trade"])
        if known := self.verdicts.get((name, reversal["id"])):
            return Verdict(known[1].reason, True)
        if original in self.booked_today:
            account, series, quantity, paid, multiplier = self.booked_today.pop(original)
            self.members.book(account, series, -quantity, -quantity * paid)
            if reversal["type"] == "correction":
                quantity = int(math.copysign(reversal.get("quantity", quantity), quantity))
                paid = micro(reversal["price"] * multiplier) if "price" in reversal else paid
                self.members.book(account, series, quantity, quantity * paid)
                self.booked_today[original] = account, series, quantity, paid, multiplier
            verdict = Verdict()
        elif original in self.verdicts or original in self.verdicts_yesterday:
            verdict = Verdict("not_reversible")
        else:
            verdict = Verdict("unknown_trade")
        self.verdicts[name, reversal["id"]] = None, verdict
        return verdict

    on_correction = on_reversal

    def decide(self, trade):
        name, market = trade["participant"], self.market
        participant, series = self.participants.get(name), market.series.get(trade["series"])
        if market.date is None:
            return Verdict("no_session")
        if participant is None or trade["account"] not in participant["PA"]:
            return Verdict("unknown_account")
        if series is None:
            return Verdict("unknown_series")
        is_fact = trade.get("executed")
        if series["days_expired"]:
            return Verdict("series_expired")
        account = participant["PA"][trade["account"]]
        if not market.has_parameters(series, account["method"], even_withdrawn=is_fact):
            return Verdict("unknown_series")
        if participant["status"] == "suspended" and not is_fact:
            return Verdict("suspended")
        quantity = trade["quantity"] if trade["side"] == "buy" else -trade["quantity"]
        paid = micro(float(trade["price"]) * series["multiplier"])
        if abs(quantity) * max(paid, market.value(series), MILLION) > TOO_LARGE:
            return Verdict("too_large")
        gain = max(quantity * (market.value(series) - paid), 0)
        if gain > abs(quantity) * market.band(series) and not is_fact:
            return Verdict("price_out_of_band")

        positions = account["positions"]
        held = positions.get(trade["series"], Position())
        tested = positions | {trade["series"]: held.plus(quantity, quantity * paid + gain)}
        before = self.uses(name)
        account["positions"] = tested
        after = self.uses(name)
        account["positions"] = positions
        change = exposure(market, account, tested) - exposure(market, account, positions)
        lowers_exposure = to_grosz(change) < 0
        if participant["status"] == "reduce_only" and not (lowers_exposure or is_fact):
            return Verdict("suspended")
        breaches = frozenset(
            (*key, pln(use.limit), pln(before[key].used), pln(use.used))
            for key, use in after.items()
            if use.binding and use.share[0] > max(use.share[1], before[key].share[0])
        )
        if breaches and not is_fact:
            return Verdict("limit_exceeded", breaches=breaches)
        self.members.book(account, trade["series"], quantity, quantity * paid)
        self.booked_today[name, trade["id"]] = (
            account,
            trade["series"],
            quantity,
            paid,
            series["multiplier"],
        )
        return Verdict(breaches=breaches)

    def totals(self, name):
        return totals_of(self.market, self.participants[name])

    def uses(self, name):
        return uses_of(self.participants[name], self.totals(name))

    def report(self):
        """Every published amount in PLN, by (participant, level, account, name)."""
        amounts = {}
        for name in self.participants:
            totals = self.totals(name)
            for account, figures in totals["PA"].items():
                for figure in figures.keys() - {"exposure", "settlement"}:
                    amounts[name, "PA", account, figure] = pln(figures[figure])
            for account, requirement in totals["PB"].items():
                amounts[name, "PB", account, "requirement"] = pln(requirement)
            for figure in totals.keys() - {"PA", "PB", "house_collateral"}:
                amounts[name, None, None, figure] = pln(totals[figure])
            used, limit = self.limits[name, "transaction", None].share
            half_up = Fraction(1, 2)
            percent = math.floor(Fraction(10_000 * used, limit) + half_up) / 100 if limit else None
            amounts[name, None, None, "transaction_utilisation"] = percent
            # It knows nothing of orders. Their room is checked by brute force instead.
            holders = [(None, None), *(("PA", account) for account in totals["PA"])]
            amounts |= {(name, *holder, "held"): 0 for holder in holders}
        return amounts
