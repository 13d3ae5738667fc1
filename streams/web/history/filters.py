"""What the history's routes take in their query strings."""

import datetime
import re
from typing import Annotated, Literal, TypeVar

from aiohttp import web
from msgspec import Meta, Struct, field

from schemas.decoding import MESSAGE_TYPES
from schemas.fields import Name, Reason, SortOrder, Subject, Timestamp
from schemas.inputs import Parameter
from schemas.outputs import NotificationEvent
from schemas.views import AccountContributionSort, ClassContributionSort
from streams.history.database import LATEST_MS
from streams.process.clock import now_ms
from streams.web.replies import Refusal
from streams.web.requests import read_query

DEFAULT_ROWS = 100
MOST_ROWS = 1_000
MOST_CSV_ROWS = 100_000
# The book itself makes a `market` change, when it takes back what another partition refused.
CHANGE_TYPES = (
    *(tag for tag, kind in MESSAGE_TYPES.items() if issubclass(kind, Parameter)),
    "market",
)

Format = Literal["json", "csv"]
_Filters = TypeVar("_Filters", bound=Struct)
_EPOCH = datetime.datetime.fromtimestamp(0, datetime.UTC)


class ListFilters(Struct, forbid_unknown_fields=True):
    participant: Name | None = None
    account: Name | None = None
    since: Timestamp | None = None
    until: Timestamp | None = None
    limit: Annotated[int, Meta(ge=1, le=MOST_CSV_ROWS)] | None = None
    cursor: str | None = None
    format: Format = "json"

    def facets(self) -> dict[str, str | int | None]:
        """The filters that the index answers by word."""
        names = self.__struct_fields__[len(ListFilters.__struct_fields__) :]
        return {
            name.removesuffix("_name"): _as_word(getattr(self, name))
            for name in ("account", *names)
        }


class DecisionFilters(ListFilters):
    id: Name | None = None
    status: Literal["accepted", "rejected"] | None = None
    series: Name | None = None
    subject: Subject | None = None
    reason: Reason | None = None
    duplicate: bool | None = None
    business_date: datetime.date | None = None


class ChangeFilters(ListFilters):
    type: Name | None = None
    actor: Name | None = None
    class_name: Name | None = field(name="class", default=None)
    series: Name | None = None

    def __post_init__(self) -> None:
        if self.type and self.type not in CHANGE_TYPES:
            raise Refusal(400, "invalid", f"expected one of {', '.join(CHANGE_TYPES)}", "type")


class NotificationFilters(ListFilters):
    id: Name | None = None
    event: NotificationEvent | None = None
    reports: bool | None = None

    @property
    def is_feed(self) -> bool:
        """Whether it asks for no more than the first release's feed could."""
        return not (self.account or self.since or self.until or self.id or self.event)

    def facets(self) -> dict[str, str | int | None]:
        has_reports = not self.is_feed if self.reports is None else self.reports
        return super().facets() | {"reports": None if has_reports else 0}


class Period(Struct, forbid_unknown_fields=True):
    since: Timestamp | None = None
    minutes: Annotated[float, Meta(gt=0, le=10**7)] | None = None

    def since_ms(self) -> int | None:
        """None for the open."""
        if self.since and self.minutes:
            raise Refusal(400, "invalid", "give either this or since", "minutes")
        if self.minutes:
            return max(now_ms() - round(self.minutes * 60_000), 0)
        return to_ms(self.since) if self.since else None


class ContributionOptions(Period):
    account: Name | None = None
    sort: AccountContributionSort = "requirement"
    order: SortOrder = "desc"
    class_sort: ClassContributionSort = "requirement"
    class_order: SortOrder = "desc"
    offset: Annotated[int, Meta(ge=0, le=10**9)] = 0
    limit: Annotated[int, Meta(ge=1, le=MOST_ROWS)] | None = None
    format: Format = "json"
    by: Literal["account", "class"] = "account"


class MoverOptions(Period):
    participant: Name | None = None
    limit: Annotated[int, Meta(ge=1, le=20)] = 5


class EventChoice(Struct, forbid_unknown_fields=True):
    event_id: Name | None = None


def read_filters(request: web.Request, kind: type[_Filters]) -> _Filters:
    """A filter that was given twice, or whose `+` was not escaped, must not quietly mislead."""
    for name in request.query:
        if len(set(request.query.getall(name))) > 1:
            raise Refusal(400, "invalid", "may be given only once", name[:128])
        if name in ("since", "until") and re.search(
            r":\d\d(\.\d+)? \d\d:\d\d$", request.query[name]
        ):
            raise Refusal(400, "invalid", "write the + of its offset as %2B", name)
    return read_query(request, kind)


def to_ms(time: datetime.datetime) -> int:
    """Rounded up, since the journal's times are whole milliseconds."""
    return min(max(-((_EPOCH - time) // datetime.timedelta(milliseconds=1)), 0), LATEST_MS)


def _as_word(value: object) -> str | int | None:
    if value is None:
        return None
    return int(value) if isinstance(value, bool) else str(value)
