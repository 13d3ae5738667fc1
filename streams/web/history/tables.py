"""The history's records as rows of a spreadsheet."""

from collections.abc import Iterator
from typing import Any

import msgspec

from streams.history.kinds import KindName

# A dot leads into a record. The heading is the last name, or for a side of a trade both.
_COLUMNS: dict[KindName, str] = {
    "decisions": """
        time business_date decision.participant decision.account decision.id decision.subject
        decision.status decision.reason terms.series terms.side terms.quantity terms.price
        terms.order terms.trade terms.executed terms.trade_date terms.good_till
        terms.buyer.participant terms.buyer.account terms.seller.participant terms.seller.account
        decision.open_quantity decision.duplicate decision.message actor decision.event_id
    """,
    "notifications": """
        time notification.participant notification.event notification.level notification.account
        notification.binding notification.state notification.limit notification.used
        notification.available notification.utilisation notification.trade_id notification.subject
        notification.reason notification.control notification.breaches notification.change
        notification.delivery notification.event_id
    """,
    "changes": """
        time business_date actor type participant account class series level
        fields.field fields.before fields.after cause source
    """,
}
_PATHS = {kind: [each.split(".") for each in text.split()] for kind, text in _COLUMNS.items()}


def headings(kind: KindName) -> list[str]:
    return ["_".join(path[1:] or path) for path in _PATHS[kind]]


def rows(kind: KindName, records: list[msgspec.Raw]) -> Iterator[list[Any]]:
    """A change has a row for each field."""
    for record in map(msgspec.json.decode, records):
        for changed in record.get("fields", [None]):
            record["fields"] = changed
            yield [_cell(record, path) for path in _PATHS[kind]]


def _cell(value: Any, path: list[str]) -> Any:
    for name in path:
        value = value.get(name) if value else None
    if isinstance(value, dict | list):
        return msgspec.json.encode(value).decode() if value else None
    return value
