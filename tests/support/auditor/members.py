"""What messages have said of participants: their accounts, limits and positions."""

from datetime import date

from tests.support.auditor.market import has_lapsed, is_security
from tests.support.auditor.values import Position, fields, micro


class Members:
    """An account's `lots` are its unsettled trades in securities: (day, series, quantity, cost)."""

    def __init__(self, market):
        self.market = market
        self.participants = {}

    def accounts(self):
        return [
            each
            for participant in self.participants.values()
            for each in participant["PA"].values()
        ]

    def open_day(self):
        listed = self.market.series
        for account in self.accounts():
            account["positions"] = {
                name: held if is_security(listed[name]) else Position(held.settled + held.today)
                for name, held in account["positions"].items()
                if not has_lapsed(listed[name])
            }

    def book(self, account, series, quantity, cost, day=None):
        positions = account["positions"]
        positions[series] = positions.get(series, Position()).plus(quantity, cost)
        if is_security(self.market.series[series]):
            account["lots"].append((day or self.market.date, series, quantity, cost))

    def on_participant(self, message):
        amounts = {"deposited_margin": 0, "initial_deposit": 0, "credit_allowance": 0}
        new = {**amounts, "status": "active", "PA": {}, "PB": {}, "limits": {}}
        self.participants.setdefault(message["participant"], new).update(fields(message))

    def on_collateral_account(self, message):
        accounts = self.participants[message["participant"]]["PB"]
        accounts.setdefault(message["account"], {"collateral": 0}).update(fields(message))

    def on_clearing_account(self, message):
        accounts = self.participants[message["participant"]]["PA"]
        new = {"adjustment": 0, "intraday": False, "method": "prcm", "positions": {}, "lots": []}
        accounts.setdefault(message["account"], new).update(fields(message))

    def on_limit(self, message):
        limits = self.participants[message["participant"]]["limits"]
        key = message["level"], message.get("account")
        if "amount" in message and message["amount"] is None:
            limits.pop(key, None)
        else:
            limits.setdefault(key, {"binding": False}).update(fields(message))

    def on_position(self, message):
        account = self.participants[message["participant"]]["PA"][message["account"]]
        name, quantity = message["series"], message["quantity"]
        if is_security(series := self.market.series[name]):
            settle(account, name, lambda day: day != self.market.date)
            if message.get("net"):
                quantity -= account["positions"].get(name, Position()).today
            cost = quantity * micro(series["reference_price"] * series["multiplier"])
            self.book(account, name, quantity, cost, date.min)
        else:
            held = account["positions"].get(name, Position())
            quantity -= held.today if message.get("net") else 0
            account["positions"][name] = Position(quantity, held.today, held.cost)

    def on_settlement(self, message):
        last_day = date.fromisoformat(message["trade_date"])
        for account in self.accounts():
            if all(message.get(key) in (None, account[key]) for key in ("participant", "account")):
                settle(account, message.get("series"), lambda day: day <= last_day)


def settle(account, only_series, is_due):
    for lot in list(account["lots"]):
        day, series, quantity, cost = lot
        if only_series in (None, series) and is_due(day):
            account["lots"].remove(lot)
            account["positions"][series] = account["positions"][series].plus(-quantity, -cost)
