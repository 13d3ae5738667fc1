"""Open orders and holds, each by its id. The store has only their sums at each price."""

import datetime
from collections.abc import Callable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from schemas.fields import Subject

Key = tuple[Subject, str, datetime.date | None]
"""`order`, its id and its trade date. A hold has `matched_trade`, its id and no date."""


class OpenOrder(Struct, frozen=True, array_like=True, gc=False):
    """A hold is one too: it also may or may not become a position."""

    series: str
    quantity: int
    """What is left; negative for a sale."""
    price: float
    value: int
    """Of one contract at that price."""
    lent: int = 0
    """More of it, which holds have taken over and may give back."""
    taken: int = 0
    """What a hold has taken over from its side's order."""
    taken_value: int = 0
    """Of one such contract, at the worse of the two prices, since it may go back to the order."""
    total: int = 0
    filled: int = 0
    """An order's two sizes. The second counts what is lent, and an amendment can go below it."""
    good_till: datetime.date | None = None

    @property
    def sign(self) -> int:
        return 1 if (self.quantity or self.lent) > 0 else -1

    def levels(self) -> Iterator[tuple[int, int, int]]:
        """Quantity, and one contract as its room is held and as it would be booked."""
        if self.taken:
            yield self.taken, self.taken_value, self.value
        if rest := self.quantity - self.taken:
            yield rest, self.value, self.value

    def filled_by(self, series: str, quantity: int) -> int:
        """How much of a trade comes out of it. Nothing does on another series or side."""
        if series != self.series or quantity * self.quantity <= 0:
            return 0
        return min(quantity, self.quantity, key=abs)

    def changed_by(self, quantity: int, lent: int = 0) -> "OpenOrder | None":
        """Adds to an order's signed quantities. None once it is empty."""
        sign = self.sign
        filled, lent = self.filled - sign * quantity, self.lent + lent
        left = sign * max(self.total - filled, 0)
        return replace(self, quantity=left, filled=filled, lent=lent) if left or lent else None


OrdersById = dict[Key, OpenOrder]


def without(orders: OrdersById, ends: Callable[[OpenOrder], bool]) -> OrdersById:
    """Holds stay, since their other sides may be booked. They give nothing back to what ends."""
    kept = {key: each for key, each in orders.items() if key[0] != "order" or not ends(each)}
    lenders = {each.series for each in kept.values() if each.lent}
    return {
        key: replace(each, taken=0) if each.taken and each.series not in lenders else each
        for key, each in kept.items()
    }
