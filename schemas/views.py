"""What reports and routes show of the book. Money is PLN; utilisations are percentages."""

import datetime
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, field

from schemas.fields import (
    Level,
    MarginMethod,
    Name,
    OverrunAction,
    Reason,
    Role,
    SeriesKind,
    Side,
    State,
    Status,
    Subject,
)
from schemas.outputs import Breach, Caution, Decision, Notification, Utilisation


class LimitReport(Struct):
    level: Level
    account: str | None
    binding: bool
    state: State
    limit: float
    used: float
    available: float
    utilisation: float | None
    pressure: float | None
    """The percentage that `state` follows. It differs from `utilisation` for the collateral and
    credit limits, where it is the share of house collateral and allowance that is used up."""
    pressure_used: float
    pressure_limit: float
    """The two amounts that give `pressure`, as `used` and `limit` give `utilisation`."""
    ceiling: float | UnsetType = UNSET
    own_amount: float | UnsetType | None = UNSET
    own_binding: bool | UnsetType = UNSET
    """With a ceiling, these two are the participant's own limit, and `limit` is the lower."""
    on_overrun: OverrunAction | UnsetType = UNSET
    until: datetime.date | UnsetType = UNSET
    """The last day before any of its earlier terms return."""


class ControlUse(Struct):
    control: str
    """Its field in the `control` message."""
    unit: Literal["contracts", "orders", "PLN", "fraction", "flag"]
    bound: float | bool
    used: float | None
    """Null for one that looks at each order alone. For positions, the highest of any class."""


class ControlReport(Struct):
    account: str | None
    class_name: str | None = field(name="class")
    controls: list[ControlUse]


class ClearingAccountReport(Struct):
    account: str
    collateral_account: str
    margin: float
    premium: float
    out_mtm: float
    carried_mtm: float
    adjustment: float
    held: float
    """What open orders and holds add to the exposure of the positions."""
    requirement: float
    limit: LimitReport | None


class CollateralAccountSummary(Struct):
    account: str
    kind: Literal["house", "client"]
    collateral: float
    requirement: float
    limit: LimitReport | None


class CollateralAccountReport(CollateralAccountSummary):
    clearing_accounts: list[ClearingAccountReport]


class Page(Struct):
    offset: int
    total: int
    next_offset: int | None


class ParticipantReport(Utilisation, tag="utilisation"):
    """A participant's figures with those of its accounts."""

    status: Status
    deposited_margin: float
    initial_deposit: float
    credit_allowance: float
    limits: list[LimitReport]
    collateral_accounts: list[CollateralAccountReport]
    page: Page


class PositionReport(Struct):
    series: str
    class_name: str = field(name="class")
    kind: SeriesKind
    settled: int
    today: int
    cost: float
    price: float
    reference_price: float
    exposure: float
    """Its loss in its class's worst scenario, with its marks. A hedge's is negative."""


class OpenOrderReport(Struct):
    id: str
    subject: Subject
    """`order`, or `matched_trade` for a side that waits for the other."""
    series: str
    side: Side
    quantity: int
    """What is left of it."""
    price: float
    good_till: datetime.date | UnsetType = UNSET
    trade_date: datetime.date | UnsetType = UNSET
    """Unless it is today's."""


class SpanComponents(Struct):
    scan_risk: float
    price_risk: float
    intra_class_charge: float
    inter_class_credit: float
    short_option_minimum: float
    net_option_value: float
    """Taken off the sum of the account's classes, not off this class's margin."""
    long_deltas: float
    short_deltas: float


class CashComponents(Struct):
    bought: float
    sold: float
    """These two are weighted by modified duration for bonds."""
    specific_risk: float
    market_risk: float
    duration_spread: float
    inter_class_credit: float
    mark_to_market: float
    """A loss is positive. It is netted over the account's classes, and not in this one's margin."""


class ClassReport(Struct):
    class_name: str = field(name="class")
    method: Literal["prcm", "span", "cash"]
    scenarios: list[float]
    """The portfolio's value in each of the 16 scenarios; negative is a loss. Empty for cash."""
    worst_scenario: int | None
    """Numbered from 1."""
    intraday: bool
    delivery_margin: float
    margin: float
    span: SpanComponents | None = None
    cash: CashComponents | None = None


class AccountReport(ClearingAccountReport):
    participant: str
    method: MarginMethod
    business_date: datetime.date | None
    positions: list[PositionReport]
    classes: list[ClassReport]
    orders: list[OpenOrderReport]


class Figures(Utilisation, tag="utilisation"):
    """A participant's figures, with those of the accounts and limits that some trades touch."""

    clearing_accounts: list[ClearingAccountReport]
    limits: list[LimitReport]


class WhatIf(Struct):
    decision: Decision
    """The first rejection, or else the last trade's acceptance."""
    decisions: list[Decision]
    """Each trade's verdict, were they sent now in this order."""
    before: Figures
    after: Figures
    """With every trade booked that can be priced, whatever the limits say."""


class FundingWhatIf(Struct):
    """Both have the participant-wide limits, and no accounts."""

    before: Figures
    after: Figures


class SideHeadroom(Struct):
    quantity: int
    """This and every smaller quantity would be accepted."""
    reason: Reason
    """Why one more would not be. `too_large` means that no binding limit is in the way."""
    breaches: tuple[Breach, ...]
    control: str | UnsetType = UNSET


class Headroom(Struct):
    series: str
    price: float
    buy: SideHeadroom
    sell: SideHeadroom


LimitSort = Literal["limit", "pressure", "state", "available"]
AccountSort = Literal[
    "account",
    "collateral_account",
    "margin",
    "premium",
    "out_mtm",
    "carried_mtm",
    "adjustment",
    "held",
    "requirement",
    LimitSort,
]
CollateralAccountSort = Literal["account", "kind", "collateral", "requirement", LimitSort]
ControlSort = Literal["account", "class"]


class AccountList(Struct):
    accounts: list[ClearingAccountReport]
    page: Page


class HeldPosition(Struct):
    series: str
    opening: int
    """Without today's trades."""
    net: int
    """With them."""


class AccountPositions(Struct):
    account: str
    positions: list[HeldPosition]


class PositionList(Struct):
    business_date: datetime.date | None
    accounts: list[AccountPositions]
    """By name, those that hold nothing too."""
    next_cursor: str | None


class LimitChange(Struct, tag_field="type", tag="limit_change"):
    """What a dry run would do to a limit. The figures are those afterwards, if it still exists."""

    participant: str
    level: Level
    account: str | None
    before: State
    after: State
    binding: bool
    used: float | None
    limit: float | None


class CollateralAccountList(Struct):
    accounts: list[CollateralAccountSummary]
    page: Page


class ControlList(Struct):
    controls: list[ControlReport]
    page: Page


class AccountContribution(Struct):
    account: str
    collateral_account: str
    requirement: float
    """Its signed part of the participant's."""
    share: float | None
    """That part as a percentage."""
    uncovered: float
    """What falls on the house collateral, shared pro rata within its collateral account."""
    change: float | None


class ClassContribution(Struct):
    class_name: str | None = field(name="class")
    """Null for what is no one class's, such as adjustments."""
    requirement: float
    share: float | None
    change: float | None


AccountContributionSort = Literal[
    "account", "collateral_account", "requirement", "share", "uncovered", "change"
]
ClassContributionSort = Literal["class", "requirement", "share", "change"]


class Contributions(Struct):
    """What carries a participant's requirement. Changes are null with nothing to compare with."""

    participant: str
    requirement: float
    uncovered: float
    change: float | None
    accounts: list[AccountContribution]
    page: Page
    classes: list[ClassContribution]


class Standing(Utilisation, tag="utilisation"):
    """A participant's line in the overview."""

    status: Status
    state: State
    """The gravest of all its limits, its accounts' included."""
    worst: LimitReport
    """The limit with the highest pressure."""
    limits: list[LimitReport]
    accounts: int
    account_limits: dict[State, int]
    thresholds: dict[str, float] | UnsetType = UNSET
    """If it has its own."""


class PriceAge(Struct):
    class_name: str = field(name="class")
    age_seconds: float
    stale: bool = False


SymbolKind = Literal[SeriesKind, "underlying"]


class HeldPriceAge(Struct):
    """Of a series with a position or an open order, or of the underlying of such an option."""

    symbol: str
    class_name: str = field(name="class")
    kind: SymbolKind
    age_seconds: float


class HeldBackPrice(Struct):
    """A tick that moved further than its class's `max_price_move`."""

    symbol: str
    class_name: str = field(name="class")
    price: float
    last_price: float
    """The one that margins still use."""


class UnbookedCount(Struct):
    participant: str | None
    """As the trades gave it, so it may be unknown, or missing."""
    count: int


class TimedWarning(Struct):
    time: datetime.datetime
    warning: Caution


class ParameterSetInForce(Struct):
    name: str
    date: datetime.date | None


class Overview(Struct):
    time: datetime.datetime
    business_date: datetime.date | None
    thresholds: dict[str, float]
    participants: list[Standing]
    """Highest pressure first."""
    prices: list[PriceAge]
    stall: str | None = None
    """Why input cannot be decided, if it cannot. The figures are then out of date."""
    stale_symbols: list[HeldPriceAge] = []
    """What is held and gets no ticks although its class does, oldest first.
    Empty for one participant."""
    unbooked_executions: list[UnbookedCount] = []
    """Executed trades that are missing from the figures, most first."""
    warnings: list[TimedWarning] = []
    """The latest few of the last 24 hours, newest first. Empty for one participant."""
    parameter_set: ParameterSetInForce | None = None
    held_back: list[HeldBackPrice] = []
    """By symbol. These series, and the options on these underlyings, can only be closed."""


class Acknowledgement(Struct):
    time: datetime.datetime
    actor: str | None
    note: str | None


class EventAcknowledgement(Acknowledgement):
    event_id: str


class Notice(Struct):
    time: datetime.datetime
    notification: Notification
    acknowledgements: list[Acknowledgement] | UnsetType = UNSET


AlertKind = Literal["limit", "unbooked_execution", "warning"]


class Alert(Struct):
    event_id: str
    time: datetime.datetime | None
    """Null where no event is known to have raised it. Its id is then made up, and stays."""
    kind: AlertKind
    participant: str | None
    acknowledgements: list[Acknowledgement]
    limit: LimitReport | UnsetType = UNSET
    """As it stands now."""
    trade_id: str | UnsetType = UNSET
    message: str | UnsetType = UNSET


class AlertList(Struct):
    alerts: list[Alert]
    page: Page
    unacknowledged: int


class HistoryPoint(Struct):
    """The worst figures since the point before."""

    time: datetime.datetime
    available_limit: float
    collateral_pressure: float | None
    transaction_utilisation: float | None


class Match(Struct):
    participant: str
    level: Literal["participant", "PB", "PA"]
    account: str | None


class ListedSeries(Struct):
    series: str
    class_name: str = field(name="class")
    kind: SeriesKind
    price: float


class Identity(Struct):
    name: str
    role: Role
    participant: str | None = None


class StressResult(Struct):
    participant: str
    margin: float
    stress_margin: float
    uncovered_risk: float
    unstressed_classes: list[str]
    """Classes held that have no stress parameters, and so count at their normal margin."""


class Shock(Struct, forbid_unknown_fields=True):
    symbol: Name | None = None
    """An underlying, a class or a series. Without one, everything moves."""
    price_change: Annotated[float, Meta(gt=-1, le=10, description="-0.08 is a fall of 8%")] = 0.0
    volatility_change: Annotated[float, Meta(ge=-2, le=2, description="0.05 is 5 points")] = 0.0


class ShockedStanding(Struct):
    before: Standing
    after: Standing


class Overrun(Struct):
    participant: str
    limit: LimitReport
    was_overrun: bool


class MarketWhatIf(Struct):
    participants: list[ShockedStanding]
    overruns: list[Overrun]
    """The deepest 200."""
    overrun_count: int
