"""Takes back a market message that another book had to refuse.

Whether a price or a parameter overflows depends on what a book holds. The book that refuses one
lists what it would have changed, and the others change that back, so that all keep one market.
"""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from calc.market.market import Market


class Difference(Struct, frozen=True, array_like=True):
    path: tuple[str, ...]
    """The keys that lead to one value of a `Market`."""
    kept: Any
    refused: Any


def differences(kept: Market, refused: Market) -> list[Difference]:
    """Empty for a new day or a change of listings: the others may have traded on those since."""
    if (kept.business_dates, kept.class_of) != (refused.business_dates, refused.class_of):
        return []
    refused = replace(refused, span=replace(refused.span, draft=kept.span.draft))
    return list(_compare((), _as_json(kept), _as_json(refused)))


def taken_back(market: Market, vetoed: list[Difference]) -> Market | None:
    """A value that a later message has mended stays. None if nothing is left to take back."""
    document, is_changed = _as_json(market), False
    for each in vetoed:
        *parents, key = each.path
        holder = document
        for parent in parents:
            holder = holder.get(parent) or {}
        if key in holder and _is_still_refused(key, holder[key], each.refused):
            holder[key], is_changed = each.kept, True
    return msgspec.convert(document, Market) if is_changed else None


def _is_still_refused(key: str, value: Any, refused: Any) -> bool:
    """A second wild tick may have followed the first."""
    if key == "price" and value and refused:
        return bool(value >= refused)
    return bool(value == refused)


def _compare(path: tuple[str, ...], kept: Any, refused: Any) -> Iterator[Difference]:
    if isinstance(kept, dict) and isinstance(refused, dict):
        for key in filter(refused.__contains__, kept):
            yield from _compare((*path, key), kept[key], refused[key])
    elif kept != refused:
        yield Difference(path, kept, refused)


def _as_json(market: Market) -> Any:
    """In the form that a value has after it has travelled to another book."""
    return msgspec.json.decode(msgspec.json.encode(market))
