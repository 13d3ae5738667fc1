"""What the history keeps, and how its routes give it."""

import datetime
from typing import Any, Literal

from msgspec import Struct, field

from schemas.fields import Level, Side
from schemas.inputs import Counterparty
from schemas.outputs import Decision
from schemas.views import Contributions


class Terms(Struct, omit_defaults=True, gc=False):
    """What was asked for. A message that names an order or a trade has its series and side."""

    series: str | None = None
    side: Side | None = None
    quantity: int | None = None
    price: float | None = None
    order: str | None = None
    trade: str | None = None
    executed: bool = False
    trade_date: datetime.date | None = None
    good_till: datetime.date | None = None
    buyer: Counterparty | None = None
    seller: Counterparty | None = None
    """These two are for a matched trade, unless one side of it is shown alone."""


class PastDecision(Struct, gc=False):
    time: datetime.datetime
    business_date: datetime.date | None
    actor: str | None
    decision: Decision
    terms: Terms


class ChangedField(Struct):
    field: str
    before: Any
    after: Any


class PastChange(Struct, kw_only=True):
    time: datetime.datetime
    business_date: datetime.date | None
    actor: str | None = None
    source: str | None = None
    type: str
    """That of the message which makes such a change."""
    participant: str | None = None
    account: str | None = None
    class_name: str | None = field(name="class", default=None)
    series: str | None = None
    level: Level | None = None
    cause: Literal["message", "until", "on_overrun", "veto"] = "message"
    """With the last three, the book made it by itself."""
    fields: list[ChangedField]


class Coverage(Struct, kw_only=True):
    complete: bool
    """False if the answer may lack something that the journal holds."""
    incomplete_because: str | None


class Listed(Coverage, kw_only=True):
    kept_since: datetime.datetime | None
    next_cursor: str | None


class DecisionList(Listed):
    decisions: list[PastDecision]


class ChangeList(Listed):
    changes: list[PastChange]


class ContributionReport(Contributions, kw_only=True):
    since: datetime.datetime | None
    """The moment that the changes are measured from."""
    complete: bool
    incomplete_because: str | None


class Mover(Struct):
    participant: str
    requirement: float
    change: float
    account: str | None = None
    account_change: float | None = None
    """The clearing account that has moved most in the same direction."""


class MoverList(Coverage):
    since: datetime.datetime | None
    """The moment that the changes are measured from."""
    movers: list[Mover]
