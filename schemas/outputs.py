"""Messages that go out. Money is PLN with at most two decimals; utilisations are percentages."""

import datetime
from typing import ClassVar, Literal

from msgspec import UNSET, Struct, UnsetType, field

from schemas.fields import CancelReason, Level, Party, Reason, State, Subject

OutputTopic = Literal["decisions", "notifications", "utilisation", "day-ends", "errors"]
NotificationEvent = Literal[
    "state_changed",
    "trade_rejected",
    "order_cancelled",
    "utilisation_report",
    "booked_in_breach",
    "execution_not_booked",
    "delivery_due",
    "setting_changed",
]


class Event(Struct, tag_field="type", kw_only=True, gc=False):
    topic: ClassVar[OutputTopic]

    event_id: str | UnsetType = UNSET


class Breach(Struct, frozen=True, gc=False):
    """A binding limit that a trade would have exceeded, with its use before and after."""

    level: Level
    account: str | None
    limit: float
    before: float
    after: float


class Decision(Event, tag="decision"):
    """The verdict on one message. `subject` is that message's type."""

    topic = "decisions"

    id: str
    participant: str | None
    account: str | None
    status: Literal["accepted", "rejected"]
    reason: Reason | None = None
    message: str | None = None
    duplicate: bool = False
    breaches: tuple[Breach, ...] = ()
    subject: Subject = "trade"
    side: Party | UnsetType = UNSET
    """The side of a matched trade that failed. The participant and all figures are that side's."""
    open_quantity: int | UnsetType = UNSET
    """For an order or an amendment: what is open now."""
    control: str | UnsetType = UNSET
    bound: float | UnsetType = UNSET
    value: float | UnsetType = UNSET
    """The control that it failed, its bound, and the figure that it would have made."""


class FieldChange(Struct, frozen=True, gc=False):
    field: str
    before: bool | int | float | str | None
    after: bool | int | float | str | None


class Change(Struct, frozen=True, gc=False):
    """To a limit, a control or a status."""

    setting: Literal["limit", "control", "status"]
    fields: tuple[FieldChange, ...]
    actor: str | None
    """Who made it, where that is known."""
    cause: Literal["message", "until", "on_overrun"] = "message"
    """With the last two, the book made it by itself."""
    class_name: str | None = field(name="class", default=None)
    until: datetime.date | None = None


class Exercise(Struct, frozen=True, gc=False):
    """What an option that expired in the money delivers. What the account gives is negative."""

    series: str
    contracts: int
    underlying: str
    units: float
    cash: float
    """The units at the strike."""


class Notification(Event, tag="notification"):
    """The Participant Notification."""

    topic = "notifications"

    participant: str
    event: NotificationEvent
    level: Level | None = None
    account: str | None = None
    binding: bool = False
    state: State | None = None
    limit: float | None = None
    used: float | None = None
    available: float | None = None
    utilisation: float | None = None
    trade_id: str | None = None
    reason: Reason | CancelReason | None = None
    subject: Subject | None = None
    """Of a rejection or a cancellation: the type of the message that `trade_id` names."""
    breaches: tuple[Breach, ...] | UnsetType = UNSET
    """Every limit that a rejected trade would breach, or that an executed one has."""
    delivery: Exercise | UnsetType = UNSET
    control: str | UnsetType = UNSET
    change: Change | UnsetType = UNSET


class Utilisation(Event, tag="utilisation"):
    """A participant's current figures."""

    topic = "utilisation"

    participant: str
    collateral_limit: float
    requirement: float
    available_limit: float
    credit_limit: float
    margin: float
    settlement: float
    transaction_utilisation: float | None
    held: float
    """What open orders and holds add to the clearing accounts' exposures."""


class DayEnd(Event, tag="day_end"):
    """What a participant's fund contributions are worked out from, for a day that has closed."""

    topic = "day-ends"

    participant: str
    date: datetime.date
    house_margin: float
    client_margin: float
    premium_purchases: float
    premium_sales: float
    """These two are of options and index units, and are not netted."""
    cash_margin: float | UnsetType = UNSET
    """On shares and bonds, which the funds do not cover. It is not in the other two margins."""


class Error(Event, tag="error"):
    """An input that was refused. It changed nothing."""

    topic = "errors"

    source: str
    field: str | None
    message: str
    input: str
    participant: str | None = None


class Caution(Event, tag="warning"):
    """A message about the market that took effect, but that may be a slip."""

    topic = "errors"

    field: str
    message: str
    source: str = ""
    participant: None = None


Output = Decision | Notification | Utilisation | DayEnd | Error | Caution
