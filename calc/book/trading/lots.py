"""A lot is one day's unsettled trades of one account in one share or bond."""

import datetime

Lot = tuple[datetime.date, int, int]
"""A trade date, with that day's net quantity and cost."""

Lots = dict[int, dict[str, tuple[Lot, ...]]]
"""By account, then series. Today's trades are what the position holds beyond these."""


def total(lots: tuple[Lot, ...]) -> tuple[int, int]:
    return sum(lot[1] for lot in lots), sum(lot[2] for lot in lots)


def keep(lots: Lots, account: int, series: str, its: tuple[Lot, ...]) -> None:
    """Replaces the inner dictionary, so that a shallow copy is a snapshot."""
    if kept := {
        name: each for name, each in (lots.get(account, {}) | {series: its}).items() if each
    }:
        lots[account] = kept
    else:
        lots.pop(account, None)


def add(
    lots: Lots, account: int, series: str, date: datetime.date, quantity: int, cost: int
) -> None:
    """For a trade that is booked after its day has closed."""
    its = lots.get(account, {}).get(series, ())
    quantity, cost = total(((date, quantity, cost), *(lot for lot in its if lot[0] == date)))
    others = tuple(lot for lot in its if lot[0] != date)
    keep(lots, account, series, (*others, (date, quantity, cost)) if quantity or cost else others)
