"""Words what a parameter message, or the book by itself, has changed."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from msgspec import Struct

from calc.book.setup.veto import Difference
from calc.book.views.settings import Settings, fields_of
from calc.market.market import Market
from schemas import inputs
from schemas.history import ChangedField
from schemas.outputs import Change, Notification

Described = dict[str, Any]
"""Fields of a `PastChange`."""

_NAMES = "participant", "account", "class_name", "series", "level"
_DAILY = (
    *("reference_price", "risk_array", "composite_delta", "volatility"),
    *("interest_rate", "dividend_yield", "exchange_rate"),
)
_UNSET: tuple[object, ...] = None, [], ()


def by_message(
    message: inputs.Parameter, before: Settings | None, after: Settings | None
) -> Described:
    if before is None or after is None:
        before, after = {}, msgspec.to_builtins(message.given(*_NAMES))
    described = {name: getattr(message, name, None) or None for name in _NAMES}
    if isinstance(message, inputs.SeriesMessage):
        described |= {"series": message.name, "class_name": after.get("class")}
    elif name := getattr(message, "name", None):
        described["class_name"] = name
    return described | {"type": message.__struct_config__.tag, "fields": _changed(before, after)}


def within_set(old: Market, new: Market, is_published: bool) -> Iterator[Described]:
    """Of a clearing house's file, neither the new series nor the figures that change daily."""
    daily = _DAILY if is_published else ()

    def changed(before: Struct | None, after: Struct) -> list[ChangedField]:
        return [
            each for each in _changed(*map(fields_of, (before, after))) if each.field not in daily
        ]

    for name, listing in new.listings.items():
        if listing is (earlier := old.listings.get(name)):
            continue
        fields = changed(earlier and earlier.terms, listing.terms)
        yield {"type": "class", "class_name": name, "fields": fields}
        for series in listing.series.values():
            if (before := old.find(series.name)) is not series and (before or not is_published):
                names = {"class_name": name, "series": series.name}
                yield {"type": "series", **names, "fields": changed(before, series)}


def _changed(before: Settings, after: Settings) -> list[ChangedField]:
    pairs = ((name, before.get(name), after.get(name)) for name in {**after, **before})
    return [
        ChangedField(name, old, new)
        for name, old, new in pairs
        if old != new and not (old in _UNSET and new in _UNSET)
    ]


def by_book(notification: Notification, change: Change) -> Described:
    return {
        "type": "participant" if change.setting == "status" else change.setting,
        "participant": notification.participant,
        "account": notification.account,
        "level": notification.level,
        "cause": change.cause,
        "fields": [ChangedField(each.field, each.before, each.after) for each in change.fields],
    }


def by_veto(taken_back: Iterable[Difference]) -> Described:
    """Ticks are no parameters, so one that is taken back is left out too."""
    fields = [
        ChangedField(".".join(each.path), each.refused, each.kept)
        for each in taken_back
        if each.path[-1] != "price" and each.path[0] in ("listings", "span")
    ]
    return {"type": "market", "cause": "veto", "fields": fields}
