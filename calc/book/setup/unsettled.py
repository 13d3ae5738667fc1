"""Trades in shares and bonds, by the day they were made, until a message settles that day's."""

import datetime

from calc.book.ledger.catalogue import Listed
from calc.book.ledger.ledger import MAX_GROSS, too_large
from calc.book.ledger.usage import in_grosz
from calc.book.trading.booking import Booking
from calc.book.trading.clearing import Clearing
from calc.book.trading.lots import Lot, keep, total
from calc.margin.holding import gross_of
from calc.pricing.contracts import CASH
from schemas.refusals import Refused


class Unsettled:
    def __init__(self, clearing: Clearing) -> None:
        self.clearing = clearing
        self.portfolios = clearing.portfolios
        self.lots = clearing.lots

    def close_day(self, date: datetime.date) -> None:
        catalogue, held = self.portfolios.catalogue, self.portfolios.held()
        held = held[catalogue.contracts.array("method")[held["contract"]] == CASH]
        columns = (held[field].tolist() for field in ("account", "contract", "today", "cost"))
        # A position that came to nothing has no row, but its days still settle one by one.
        totals = {(account, name): (0, 0) for account, its in self.lots.items() for name in its}
        for account, contract, quantity, cost in zip(*columns, strict=True):
            totals[account, catalogue.names[contract]] = quantity, cost
        for (account, name), (quantity, cost) in totals.items():
            earlier = self.lots.get(account, {}).get(name, ())
            quantity, cost = quantity - total(earlier)[0], cost - total(earlier)[1]
            if quantity or cost:
                keep(self.lots, account, name, (*earlier, (date, quantity, cost)))

    def settle(self, accounts: list[int], series: str | None, trade_date: datetime.date) -> None:
        for account in accounts:
            for name, lots in list(self.lots.get(account, {}).items()):
                if series in (None, name):
                    # Only a position at the size limit can fail to settle. It stays, and counts.
                    self._replace(account, name, tuple(lot for lot in lots if lot[0] > trade_date))

    def set_opening(self, account: int, series: str, contract: Listed, quantity: int) -> None:
        """In place of all earlier days' trades: one at the reference price, due at any date."""
        contracts = self.portfolios.catalogue.contracts
        cost = quantity * contracts.reference[contract.row]
        lots = ((datetime.date.min, quantity, cost),) if quantity else ()
        is_too_large = gross_of(contracts.ceiling[contract.row], 0, quantity, cost) > MAX_GROSS
        if (is_too_large and self.portfolios.rules.limits_each_lot) or not self._replace(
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
        booking = Booking(owner, account, contract, quantity, cost, not_traded=in_grosz(cost))
        if not self.clearing.book_if_it_fits(booking):
            return False
        keep(self.lots, account, series, lots)
        return True
