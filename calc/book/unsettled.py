"""Trades in shares and bonds, by the day they were made, until a message settles that day's."""

import datetime

from calc.book.cash_method import CashMethod
from calc.book.clearing import Clearing
from calc.book.ledger import MAX_GROSS, too_large
from calc.book.lots import Lot, gross, total
from calc.book.sheet import Contract
from schemas.refusals import Refused


class Unsettled:
    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.portfolios = clearing.portfolios
        self.lots = clearing.lots

    def close_day(self, date: datetime.date) -> None:
        lots = self.lots
        for class_name, sheet in self.portfolios.methods[CashMethod.name].sheets.items():
            names, held = list(self.portfolios.market.listings[class_name].series), sheet.arrays()
            totals = {
                (account, names[column]): (quantity, cost)
                for account, column, quantity, cost in zip(
                    *(each.tolist() for each in (held.account, held.column, held.today, held.cost)),
                    strict=True,
                )
            }
            # A position that came to nothing has no row, but its days still settle one by one.
            in_class = set(names)
            flat = [
                (account, name) for account, its in lots.items() for name in its if name in in_class
            ]
            for (account, name), (quantity, cost) in (dict.fromkeys(flat, (0, 0)) | totals).items():
                earlier = lots.get(account, {}).get(name, ())
                quantity, cost = quantity - total(earlier)[0], cost - total(earlier)[1]
                if quantity or cost:
                    self._keep(account, name, (*earlier, (date, quantity, cost)))

    def settle(self, accounts: list[int], series: str | None, trade_date: datetime.date) -> None:
        for account in accounts:
            for name, lots in list(self.lots.get(account, {}).items()):
                if series in (None, name):
                    # Only a position at the size limit can fail to settle. It stays, and counts.
                    self._replace(account, name, tuple(lot for lot in lots if lot[0] > trade_date))

    def set_opening(self, account: int, series: str, contract: Contract, quantity: int) -> None:
        """In place of all earlier days' trades: one at the reference price, due at any date."""
        cost = quantity * contract.reference
        lots = ((datetime.date.min, quantity, cost),) if quantity else ()
        is_too_large = gross(quantity, cost, contract.ceiling) > MAX_GROSS
        if (is_too_large and self.clearing.rules.limits_each_lot) or not self._replace(
            account, series, lots
        ):
            raise Refused("quantity", too_large())

    def _replace(self, account: int, series: str, lots: tuple[Lot, ...]) -> bool:
        old = self.lots.get(account, {}).get(series, ())
        if lots == old:
            return True
        (new_quantity, new_cost), (old_quantity, old_cost) = total(lots), total(old)
        quantity, cost = new_quantity - old_quantity, new_cost - old_cost
        contract = self.portfolios.contract(account, series)
        assert contract is not None
        owner = self.portfolios.ledger.pas.participant[account]
        if (booking := self.clearing.prepare(owner, account, contract, quantity, cost)) is None:
            return False
        self.clearing.write(booking)
        self._keep(account, series, lots)
        return True

    def _keep(self, account: int, series: str, lots: tuple[Lot, ...]) -> None:
        """Replaces the inner dictionary, so that a shallow copy is a snapshot."""
        kept = {
            name: each
            for name, each in (self.lots.get(account, {}) | {series: lots}).items()
            if each
        }
        if kept:
            self.lots[account] = kept
        else:
            self.lots.pop(account, None)
