"""Words what a parameter message, or the book by itself, has changed."""

from collections.abc import Iterable
from typing import Any

import msgspec

from calc.book.setup.veto import Difference
from calc.book.views.settings import Settings
from schemas import inputs
from schemas.history import ChangedField
from schemas.outputs import Change, Notification

Described = dict[str, Any]
"""Fields of a `PastChange`."""

_NAMES = "participant", "account", "class_name", "series", "level"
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
    pairs = ((name, before.get(name), after.get(name)) for name in {**after, **before})
    fields = [
        ChangedField(name, old, new)
        for name, old, new in pairs
        if old != new and not (old in _UNSET and new in _UNSET)
    ]
    return described | {"type": message.__struct_config__.tag, "fields": fields}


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
