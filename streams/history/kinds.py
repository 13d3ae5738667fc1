"""The kinds of record, and the words under which the index finds each.

A filter is a word, such as `participant` with one name. SQLite's full-text index then answers any
mix of filters, newest first, from one structure that is cheap to add to.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from schemas.history import PastChange, PastDecision
from schemas.views import Notice

KindName = Literal["decisions", "notifications", "changes"]
Record = PastDecision | Notice | PastChange
Facets = Mapping[str, object]
"""Values by filter name. None stands for no value."""

LETTERS = {
    "whole": "w",
    "participant": "p",
    "account": "a",
    "id": "i",
    "series": "s",
    "class": "c",
    "status": "t",
    "subject": "u",
    "reason": "r",
    "duplicate": "d",
    "business_date": "b",
    "event": "e",
    "reports": "o",
    "type": "y",
    "actor": "x",
    "participant and series": "j",
}


def words(facets: Facets) -> str:
    """In hexadecimal, so that no name is split, folded, or taken for an operator."""
    return " ".join(
        [
            LETTERS[name] + str(value).encode().hex()
            for name, value in facets.items()
            if value is not None
        ]
    )


def search_words(filters: Facets) -> str:
    """A matched trade is kept whole for all to see, and side by side for its two holders."""
    is_narrowed = filters.get("participant") or filters.get("account")
    if pair := _pair(filters.get("participant"), filters.get("series")):
        filters = {**filters, "participant": None, "series": None, "participant and series": pair}
    return words(filters if is_narrowed else {"whole": "", **filters})


def _pair(participant: object, series: object) -> str | None:
    """Each is common and the pair rare, so in a large file two words are slow to search for."""
    return f"{len(str(participant))} {participant}{series}" if participant and series else None


def _of_decision(record: PastDecision) -> Facets:
    decision, terms = record.decision, record.terms
    is_side = decision.subject == "matched_trade" and terms.side
    return {
        "whole": None if is_side else "",
        "participant": None if terms.buyer else decision.participant,
        "account": None if terms.buyer else decision.account,
        "id": decision.id,
        "series": terms.series,
        "participant and series": None
        if terms.buyer
        else _pair(decision.participant, terms.series),
        "status": decision.status,
        "subject": decision.subject,
        "reason": decision.reason,
        "duplicate": int(decision.duplicate),
        "business_date": record.business_date,
    }


def _of_notice(record: Notice) -> Facets:
    notification = record.notification
    return {
        "whole": "",
        "participant": notification.participant,
        "account": notification.account,
        "id": notification.trade_id,
        "event": notification.event,
        "reports": int(notification.event == "utilisation_report"),
    }


def _of_change(record: PastChange) -> Facets:
    return {
        "whole": "",
        "participant": record.participant,
        "account": record.account,
        "class": record.class_name,
        "series": record.series,
        "participant and series": _pair(record.participant, record.series),
        "type": record.type,
        "actor": record.actor,
    }


class Kind(NamedTuple):
    record: type[Any]
    facets: Callable[[Any], Facets]


KINDS: dict[KindName, Kind] = {
    "decisions": Kind(PastDecision, _of_decision),
    "notifications": Kind(Notice, _of_notice),
    "changes": Kind(PastChange, _of_change),
}
