"""Short builders of messages, and a driver that feeds them to a book as JSON.

The defaults keep sums easy: one future is worth 2,000 × 20 = 40,000 PLN, and at a margin rate of
10% takes 4,000 PLN of margin.
"""

import itertools
import json

import msgspec

from calc.book import Book, state
from calc.book.views import reports
from schemas.decoding import decode
from schemas.outputs import Decision, Error, Notification

TODAY, TOMORROW, EXPIRY = "2027-03-17", "2027-03-18", "2027-03-19"

_trade_numbers = itertools.count(1)


def session(date=TODAY, **fields):
    return {"type": "session", "date": date, **fields}


def class_update(name="W20", **fields):
    return {"type": "class", "class": name, **fields}


def index_class(name="W20", **fields):
    terms = {"margin_rate": 0.1, "underlying": "WIG20", "reference_price": 2000}
    terms |= {"credit_coefficient": 0.7, "volatility_shift": 0.05, "extreme_weight": 0.5}
    return class_update(name, **terms | fields)


def series_update(name, **fields):
    return {"type": "series", "series": name, **fields}


def future(name="FUT", class_name="W20", **fields):
    terms = {"kind": "future", "multiplier": 20, "reference_price": 2000, "expiry": EXPIRY}
    return series_update(name, **{"class": class_name} | terms | fields)


def option(name="CALL", kind="call", class_name="W20", **fields):
    terms = {"kind": kind, "multiplier": 10, "reference_price": 80, "expiry": "2027-06-18"}
    terms |= {"strike": 2000, "volatility": 0.2}
    return series_update(name, **{"class": class_name} | terms | fields)


def unit(name="UNIT", class_name="W20", **fields):
    terms = {"kind": "unit", "multiplier": 1, "reference_price": 200}
    return series_update(name, **{"class": class_name} | terms | fields)


def share(name="SHARE", class_name="LIQUID", **fields):
    terms = {"kind": "share", "multiplier": 1, "reference_price": 100}
    return series_update(name, **{"class": class_name} | terms | fields)


def bond(name="BOND", class_name="SHORT", **fields):
    terms = {"kind": "bond", "multiplier": 10, "reference_price": 100, "modified_duration": 2}
    return series_update(name, **{"class": class_name} | terms | fields)


def span_class(name="W20", **fields):
    return {"type": "span_class", "class": name, **fields}


def cash_class(name="LIQUID", **fields):
    return {"type": "cash_class", "class": name, **fields}


def levels(*instruments):
    """Numbered from 1."""
    return [{"level": n, "instruments": names} for n, names in enumerate(instruments, 1)]


def spread(priority, margin, a, b, deltas=(1, 1)):
    return {"priority": priority, "margin": margin, "legs": _legs("level", a, b, deltas)}


def credit(priority, rate, a, b, deltas=(1, 1)):
    return {"priority": priority, "rate": rate, "legs": _legs("class", a, b, deltas)}


def _legs(key, a, b, deltas):
    return [{key: a, "side": "A", "deltas": deltas[0]}, {key: b, "side": "B", "deltas": deltas[1]}]


def span_credits(*credits, **fields):
    return {"type": "span_credits", "credits": list(credits), **fields}


def cash_credits(*credits, **fields):
    return {"type": "cash_credits", "credits": list(credits), **fields}


def parameter_set(name, *parts):
    """The parts, marked as that set's, and the message that puts them in force."""
    closing = {"type": "parameter_set", "set": name, "parts": len(parts)}
    return [*(part | {"set": name} for part in parts), closing]


def settlement(trade_date=TODAY, **fields):
    return {"type": "settlement", "trade_date": trade_date, **fields}


def participant(name="P", **fields):
    return {"type": "participant", "participant": name, **fields}


def collateral_account(account="HOUSE", participant="P", **fields):
    return {"type": "collateral_account", "participant": participant, "account": account, **fields}


def clearing_account(account="A", participant="P", **fields):
    return {"type": "clearing_account", "participant": participant, "account": account, **fields}


def limit(level, participant="P", **fields):
    return {"type": "limit", "participant": participant, "level": level, **fields}


def account_limit(amount, binding=True, account="A"):
    return limit("PA", account=account, amount=amount, binding=binding)


def control(participant="P", class_name=None, **fields):
    scope = {"class": class_name} if class_name else {}
    return {"type": "control", "participant": participant, **scope, **fields}


def position(series, quantity, account="A", participant="P"):
    holder = {"participant": participant, "account": account}
    return {"type": "position", **holder, "series": series, "quantity": quantity}


def price(symbol, value, **fields):
    return {"type": "price", "symbol": symbol, "price": value, **fields}


def trade(signed_quantity=1, series="FUT", price=2000, **fields):
    """A purchase, or a sale if the quantity is negative. It has a fresh id unless given one."""
    return {
        "type": "trade",
        "id": f"T{next(_trade_numbers)}",
        "participant": "P",
        "account": "A",
        "series": series,
        "side": "buy" if signed_quantity > 0 else "sell",
        "quantity": abs(signed_quantity),
        "price": price,
        **fields,
    }


def order(signed_quantity=1, series="FUT", price=2000, **fields):
    return trade(signed_quantity, series, price, **fields) | {"type": "order"}


def fill(of, quantity=None, **fields):
    """A trade that fills that order: whole and at its price, unless told otherwise."""
    terms = {"type": "trade", "id": trade()["id"], "order": of["id"]}
    of = {name: value for name, value in of.items() if name not in ("good_till", "trade_date")}
    return of | terms | {"quantity": quantity or of["quantity"]} | fields


def executed(message):
    return message | {"executed": True}


def amend(of, **fields):
    names = {"id": trade()["id"], "participant": of["participant"], "order": of["id"]}
    return {"type": "amend", **names, **fields}


def correction(of, **fields):
    return reversal(of["id"], id=trade()["id"], participant=of["participant"]) | {
        "type": "correction",
        **fields,
    }


def cancel(of):
    return {"type": "cancel", "id": of["id"], "participant": of["participant"]}


def matched(quantity=1, series="FUT", price=2000, buyer=("P", "A"), seller=("Q", "A"), **fields):
    """A side is its participant, its account, and perhaps the order that it fills."""
    sides = {
        party: dict(zip(("participant", "account", "order"), names, strict=False))
        for party, names in (("buyer", buyer), ("seller", seller))
    }
    terms = {"id": trade()["id"], "series": series, "quantity": quantity, "price": price}
    return {"type": "matched_trade", **terms, **sides, **fields}


def member(name, limit=None):
    """Like the small market's participant, perhaps with a binding limit on account A."""
    return [
        participant(name, deposited_margin=1_000_000),
        collateral_account("HOUSE", name, kind="house", collateral=1_000_000),
        clearing_account("A", name, collateral_account="HOUSE"),
        *([account_limit(limit) | {"participant": name}] if limit else []),
    ]


def reversal(trade_id, **fields):
    return {
        "type": "reversal",
        "id": f"R-{trade_id}",
        "participant": "P",
        "trade": trade_id,
        **fields,
    }


def small_market():
    """One class with each kind of series, and one well-funded participant with account A."""
    return [
        session(),
        index_class(),
        future(),
        future("FAR", expiry="2027-06-18"),
        option(),
        option("PUT", "put"),
        unit(),
        *member("P"),
    ]


def encode(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


def of_type(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def notifications(outputs, event):
    return [notice for notice in of_type(Notification, outputs) if notice.event == event]


class Driver:
    def __init__(self, *messages):
        self.book = Book()
        self.send(*messages)

    def feed(self, message):
        return self.book.feed(encode(message))

    def send(self, *messages):
        """Feeds messages that must all be valid, and returns their outputs."""
        outputs = [output for message in messages for output in self.feed(message)]
        assert of_type(Error, outputs) == []
        return outputs

    def send_together(self, ticks):
        return self.book.apply_ticks([decode(encode(each)) for each in ticks])

    def decide(self, message):
        [decision] = of_type(Decision, self.send(message))
        return decision

    def fill(self, *trades):
        """Books trades that must all be accepted."""
        assert [self.decide(each).reason for each in trades] == [None] * len(trades)

    def totals(self, participant="P"):
        [report] = [each for each in self.book.report() if each.participant == participant]
        return report

    def account(self, name="A", participant="P"):
        groups = self.totals(participant).collateral_accounts
        [report] = [pa for pb in groups for pa in pb.clearing_accounts if pa.account == name]
        return report

    def details(self, name="A", participant="P"):
        """As the account's route gives it."""
        ledger = self.book.ledger
        row = ledger.pa_row(ledger.participant_row(participant), name)
        return reports.account(self.book.portfolios, row)

    def classes(self, name="A", participant="P"):
        return {each.class_name: each for each in self.details(name, participant).classes}

    def holdings(self, name="A", participant="P"):
        positions = self.details(name, participant).positions
        return {each.series: net for each in positions if (net := each.settled + each.today)}

    def open_orders(self, name="A", participant="P"):
        return [(each.id, each.quantity) for each in self.details(name, participant).orders]

    def restart(self):
        """Goes on from its stored state."""
        head, verdicts = state.capture(self.book)
        stored = msgspec.msgpack.decode(msgspec.msgpack.encode(head), type=state.BookState)
        self.book = state.restore(stored, verdicts)
        return self

    def refusal(self, message):
        """The error for a message that must be refused."""
        [error] = of_type(Error, self.feed(message))
        return error.message

    def amounts(self):
        """Every published amount, keyed as in `Auditor.report`."""
        amounts = {}
        for report in self.book.report():
            name = report.participant
            for figure in set(report.__struct_fields__) - _NOT_AMOUNTS:
                amounts[name, None, None, figure] = getattr(report, figure)
            for pb in report.collateral_accounts:
                amounts[name, "PB", pb.account, "requirement"] = pb.requirement
                for pa in pb.clearing_accounts:
                    for figure in set(pa.__struct_fields__) - _NOT_AMOUNTS:
                        amounts[name, "PA", pa.account, figure] = getattr(pa, figure)
        return amounts


_NOT_AMOUNTS = {"event_id", "participant", "account", "collateral_accounts"}
_NOT_AMOUNTS |= {"collateral_account", "status", "limit", "limits", "page"}
_NOT_AMOUNTS |= {"deposited_margin", "initial_deposit", "credit_allowance"}  # Given, not derived


def small_book(*messages):
    return Driver(*small_market(), *messages)


def span_book(*messages, **terms):
    """The small market with account A on SPAN. One future has a scan risk of 4,000 PLN."""
    parameters = span_class(**{"price_scan_range": 0.1} | terms)
    return small_book(parameters, clearing_account(method="span"), *messages)
