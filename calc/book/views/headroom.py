"""How much of a series an account could still buy and sell, at the current price."""

from collections.abc import Callable

from msgspec import UNSET
from msgspec.structs import replace

from calc.book.book import Book
from calc.book.trading.booking import Booking
from calc.book.trading.verdicts import Rejection
from calc.pricing.contracts import PRCM
from schemas.fields import Side
from schemas.inputs import Trade
from schemas.refusals import Unknown
from schemas.views import Headroom, SideHeadroom

# No trade this large passes the size limit, so every search ends.
_BEYOND_ANY_LIMIT = 2**42
_SAMPLES = 64


def headroom(book: Book, participant: str, account: str, series: str) -> Headroom:
    row = book.ledger.pa_row(book.ledger.participant_row(participant), account)
    if (listed := book.market.find(series)) is None:
        raise Unknown("series", f"{series} is not listed")
    contract = book.portfolios.contract(row, series)
    settled, today, _ = book.portfolios.position(row, contract) if contract else (0, 0, 0)
    price = listed.current_price
    probe = Trade(
        id="?",
        participant=participant,
        account=account,
        series=series,
        side="buy",
        quantity=1,
        price=price,
    )

    def search(side: Side, sign: int) -> SideHeadroom:
        def check(quantity: int) -> Booking | Rejection:
            return book.clearing.check(replace(probe, side=side, quantity=quantity))

        turns = [-sign * today, -sign * (settled + today)]
        found = _largest(check, turns)
        if contract and book.portfolios.catalogue.contracts.method[contract.row] != PRCM:
            # Spreads and credits can make a hump between the turns, which bisection may jump.
            samples = [found.quantity * step // _SAMPLES for step in range(1, _SAMPLES)]
            found = _largest(check, [*turns, *samples, found.quantity, found.quantity + 1])
        return found

    return Headroom(series, price, search("buy", 1), search("sell", -1))


def _largest(check: Callable[[int], Booking | Rejection], turns: list[int]) -> SideHeadroom:
    """The quantity up to which every one is accepted.

    The closing rules switch where today's or the whole position passes zero. Between those
    `turns` a limit's use under PRCM is convex, so if both ends of a stretch pass, all of it does.
    """
    passes = 0
    for fails in sorted({1, _BEYOND_ANY_LIMIT, *(turn for turn in turns if turn > 0)}):
        if isinstance(stop := check(fails), Rejection):
            break
        passes = fails
    while fails - passes > 1:
        middle = (passes + fails) // 2
        if isinstance(verdict := check(middle), Rejection):
            fails, stop = middle, verdict
        else:
            passes = middle
    assert isinstance(stop, Rejection)
    return SideHeadroom(
        passes, stop.reason, stop.breaches, stop.control[0] if stop.control else UNSET
    )
