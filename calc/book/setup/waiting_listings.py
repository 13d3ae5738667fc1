"""The classes and series of a parameter set that is still arriving.

Its tables wait in the `Market`. These cannot, since each message would copy all before it.
"""

import sys

from msgspec.structs import replace

from calc.market.span_parameters import MAX_PARTS
from schemas.inputs import MAX_SET_SERIES, ClassMessage, SeriesMessage
from schemas.refusals import Refused

ListingPart = ClassMessage | SeriesMessage


class WaitingListings:
    def __init__(self) -> None:
        self._set: str | None = None
        self._classes: dict[str, ClassMessage] = {}
        self._series: dict[str, SeriesMessage] = {}

    def start(self, name: str | None) -> None:
        """Discards what waits for any other set."""
        if name != self._set:
            self._set, self._classes, self._series = name, {}, {}

    def add(self, part: ListingPart) -> None:
        """A later message about the same class or series replaces the earlier."""
        self.start(part.set or None)
        known = self._classes if isinstance(part, ClassMessage) else self._series
        limit = MAX_PARTS if isinstance(part, ClassMessage) else MAX_SET_SERIES
        if len(known) == limit and part.name not in known:
            raise Refused("set", f"a set has at most {limit:,} messages of this type")
        if isinstance(part, ClassMessage):
            self._classes[part.name] = part
        else:
            # Thousands of series repeat these texts, so one copy of each saves memory.
            texts = {"set": part.set, "class_name": part.class_name, "period": part.period}
            shared = {field: sys.intern(text) for field, text in texts.items() if text}
            self._series[part.name] = replace(part, **shared)

    def parts_of(self, name: str) -> tuple[dict[str, ClassMessage], dict[str, SeriesMessage]]:
        return (self._classes, self._series) if name == self._set else ({}, {})

    def all(self) -> list[ListingPart]:
        return [*self._classes.values(), *self._series.values()]
