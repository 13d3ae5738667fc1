"""A lot is one day's unsettled trades of one account in one share or bond."""

import datetime

Lot = tuple[datetime.date, int, int]
"""A trade date, with that day's net quantity and cost."""

Lots = dict[int, dict[str, tuple[Lot, ...]]]
"""By account, then series. Today's trades are what the position holds beyond these."""


def total(lots: tuple[Lot, ...]) -> tuple[int, int]:
    return sum(lot[1] for lot in lots), sum(lot[2] for lot in lots)
