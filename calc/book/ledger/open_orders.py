"""Open orders and holds, each by its id. The store has only their sums at each price."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from schemas.fields import Subject

Key = tuple[Subject, str]
"""`order`, or `matched_trade` for a hold; and the id."""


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

    def levels(self) -> Iterator[tuple[int, int, int]]:
        """Quantity, and one contract as its room is held and as it would be booked."""
        if self.taken:
            yield self.taken, self.taken_value, self.value
        if rest := self.quantity - self.taken:
            yield rest, self.value, self.value

    def changed_by(self, quantity: int, lent: int = 0) -> "OpenOrder | None":
        """Adds to its signed quantities. None once it is empty."""
        order = replace(self, quantity=self.quantity + quantity, lent=self.lent + lent)
        return order if order.quantity or order.lent else None


OrdersById = dict[Key, OpenOrder]


def holds_among(orders: OrdersById) -> OrdersById:
    """What is left when the orders end, so that the holds have nothing to give back."""
    return {key: replace(each, taken=0) for key, each in orders.items() if key[0] != "order"}
