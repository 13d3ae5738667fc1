"""A trade on its way into the ledger."""

import datetime
from typing import final

from msgspec import Struct

from calc.book.ledger.catalogue import Listed
from calc.book.ledger.open_orders import Key
from calc.book.trading.checks import NO_CHECK
from calc.book.trading.verdicts import Rejection


@final
class Booking(Struct, gc=False):
    """A trade in the ledger's terms."""

    owner: int
    account: int
    contract: Listed
    quantity: int
    cost: int
    order: Key | None = None
    filled: int = 0
    """How much of the quantity comes out of that order."""
    order_value: int = 0
    waived: int = NO_CHECK
    """The checks that it is spared, for being within an accepted order's quantity and price."""
    restated: int = 0
    """For a reversal or a correction, the quantity of the trade that it changes."""
    not_traded: int = 0
    """The part of its cost, in grosz, that is no turnover."""
    lot: tuple[str, datetime.date] | None = None
    """The share or bond, and the day that it settles with, if that is an earlier one."""
    objection: Rejection | None = None
    """What an executed trade would otherwise be rejected for."""

    @property
    def value(self) -> int:
        """Of one contract."""
        return self.cost // self.quantity
