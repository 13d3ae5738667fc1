"""Chooses one instrument in a price file that has several."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from schemas.files.sources import Source
from schemas.refusals import Refused

_MOST_LISTED = 20


class Ticker(NamedTuple):
    name: str | None = None
    option: str = "--ticker"
    """How the user gives it."""

    def among(self, names: Iterable[str], place: str) -> str | None:
        """The chosen one, case-folded. None if the file names none and none was asked for."""
        by_key = {name.casefold(): name for name in names}
        listed = ", ".join(name[:40] for name in islice(by_key.values(), _MOST_LISTED))
        listed += ", ..." * (len(by_key) > _MOST_LISTED)
        if self.name is None:
            if len(by_key) > 1:
                cause = f"has {len(by_key):,} tickers ({listed}); choose one with {self.option}"
                raise Refused(place, cause)
            return next(iter(by_key), None)
        if self.name.casefold() not in by_key:
            raise Refused(place, f"has no ticker {self.name}; it names {listed or 'none'}")
        return self.name.casefold()


def with_one_header(source: Source, ticker: Ticker) -> Source | None:
    """If it starts with yfinance's three rows (Price, Ticker and Date), with one in their place."""
    rows = [
        (line, [field if isinstance(field, str) else field.shown for field in fields])
        for line, fields in islice(source.opening(), 3)
    ]
    by_label = {fields[0].casefold(): fields[1:] for _, fields in rows}
    if list(by_label) not in (["price", "ticker", "date"], ["ticker", "price", "date"]):
        return None
    chosen = ticker.among(filter(None, by_label["ticker"]), source.place)
    headings = ["Date"] + [
        "Close" if (kind.casefold(), name.casefold()) == ("close", chosen) else f"{kind} of {name}"
        for kind, name in zip(by_label["price"], by_label["ticker"], strict=False)
    ]
    return source._replace(opening=lambda: iter([(rows[-1][0], headings)]))
