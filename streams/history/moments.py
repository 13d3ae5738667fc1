"""Past moments of every participant's requirement, against which the present is compared.

The older they are, the fewer are kept, so that a week of a large book needs some two hundred.
"""

import datetime
from collections.abc import Iterable

from msgspec import Struct

from calc.book import Book
from calc.book.views.contributions import Shares, shares_of

COARSEST, FINEST = 8, 256
ACCOUNTS_PER_DOUBLING = 800_000
ROW_IN_ACCOUNTS = 20
"""What a participant takes on disk besides its accounts."""


class Moment(Struct):
    """The book stood so from one time until just before the other."""

    from_ms: int
    to_ms: int
    opens: datetime.date | None
    """Set if it is that business day's open."""
    shares: dict[str, Shares]
    fineness: int


def take(book: Book, from_ms: int, to_ms: int, opens: datetime.date | None = None) -> Moment:
    rows = book.ledger.participant_rows
    shares = {name: shares_of(book.portfolios, row) for name, row in rows.items()}
    return Moment(from_ms, to_ms, opens, shares, fineness(book))


def fineness(book: Book) -> int:
    """How many moments are kept to each doubling of age. A small book can afford more."""
    size = book.ledger.pas.size + ROW_IN_ACCOUNTS * book.ledger.participants.size
    affordable = min(max(ACCOUNTS_PER_DOUBLING // max(size, 1), COARSEST), FINEST)
    return 1 << (affordable.bit_length() - 1)


def spacing_ms(age_ms: int, fineness: int) -> int:
    """A power of two, so that the stretches of one age divide those of a greater."""
    return 1 << max((max(age_ms, 0) // fineness).bit_length() - 1, 0)


def surplus(ends_ms: Iterable[tuple[int, int]], now_ms: int, fineness: int) -> list[int]:
    """Of moments given by id and end, oldest first, all but the first in each stretch."""
    first_in: dict[tuple[int, int], int] = {}
    spare = []
    for moment, to_ms in ends_ms:
        spacing = spacing_ms(now_ms - to_ms, fineness)
        if first_in.setdefault((spacing, to_ms // spacing), moment) != moment:
            spare.append(moment)
    return spare
