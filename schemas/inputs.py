"""Messages that come in.

A parameter message creates or updates, so all but its key may be left out (`UNSET`). What a new
record needs is checked by the book, which knows whether the record is new.
"""

import datetime
from typing import Any, ClassVar, Literal

from msgspec import UNSET, Struct, UnsetType, field
from msgspec.structs import astuple

from schemas.fields import (
    AnnualRate,
    Band,
    Count,
    Delivery,
    Delta,
    DeltaScaling,
    Factor,
    Fraction,
    Id,
    Level,
    MarginMethod,
    Money,
    Multiplier,
    Name,
    Note,
    OverrunAction,
    Party,
    Percentage,
    PositivePrice,
    Price,
    Quantity,
    Rate,
    RiskArray,
    SeriesKind,
    Side,
    SignedMoney,
    Status,
    Subject,
    Timestamp,
    Volatility,
    Years,
)
from schemas.refusals import Refused
from schemas.span_tables import Charge, Credit, OptionRates, Spread, SpreadLevel

InputTopic = Literal["parameters", "prices", "trades"]

MAX_SET_SERIES = 500_000

_DEAL_TERMS = ("account", "series", "side", "quantity", "price")


class Input(Struct, tag_field="type", kw_only=True, omit_defaults=True, gc=False):
    topic: ClassVar[InputTopic]

    time: Timestamp | None = None


class Parameter(Input, kw_only=True, forbid_unknown_fields=True):
    topic = "parameters"

    def given(self, *except_for: str) -> dict[str, Any]:
        """The fields that the sender set, by attribute name."""
        return {
            name: value
            for name in self.__struct_fields__
            if (value := getattr(self, name)) is not UNSET
            and name != "time"
            and name not in except_for
        }

    def require(self, what: str, *attributes: str) -> None:
        for attribute in attributes:
            if getattr(self, attribute) is UNSET:
                name = self.__struct_encode_fields__[self.__struct_fields__.index(attribute)]
                raise Refused(name, f"missing; {what} needs it")


class SessionMessage(Parameter, tag="session", kw_only=True):
    """Opens a business day."""

    date: datetime.date
    mark_carried: bool | UnsetType = UNSET
    credit_carried_gains: bool | UnsetType = UNSET
    confirm: bool = False
    """A service needs this for a date that is far ahead."""


class ClassMessage(Parameter, tag="class", kw_only=True):
    """Risk parameters of the instruments that share one underlying."""

    name: Name = field(name="class")
    margin_rate: Rate | UnsetType = UNSET
    intraday_margin_rate: Rate | UnsetType | None = UNSET
    futures_factor: Factor | UnsetType = UNSET
    options_factor: Factor | UnsetType = UNSET
    units_factor: Factor | UnsetType = UNSET
    price_band: Band | UnsetType | None = UNSET
    order_price_band: Band | UnsetType | None = UNSET
    max_price_move: Band | UnsetType | None = UNSET
    credit_coefficient: Fraction | UnsetType = UNSET
    underlying: Name | UnsetType = UNSET
    reference_price: PositivePrice | UnsetType = UNSET
    volatility_shift: Fraction | UnsetType = UNSET
    extreme_weight: Fraction | UnsetType = UNSET
    set: Name | UnsetType = UNSET
    """With this, the message waits for the `parameter_set` of that name."""


class SeriesMessage(Parameter, tag="series", kw_only=True):
    """Lists a series or changes its terms."""

    name: Name = field(name="series")
    class_name: Name | UnsetType = field(name="class", default=UNSET)
    kind: SeriesKind | UnsetType = UNSET
    multiplier: Multiplier | UnsetType = UNSET
    reference_price: Price | UnsetType = UNSET
    expiry: datetime.date | UnsetType = UNSET
    delivery: Delivery | UnsetType = UNSET
    strike: PositivePrice | UnsetType = UNSET
    volatility: Volatility | UnsetType = UNSET
    interest_rate: AnnualRate | UnsetType = UNSET
    dividend_yield: AnnualRate | UnsetType = UNSET
    risk_array: RiskArray | UnsetType | None = UNSET
    composite_delta: Delta | UnsetType | None = UNSET
    delta_scaling: DeltaScaling | UnsetType | None = UNSET
    modified_duration: Years | UnsetType = UNSET
    period: Name | UnsetType | None = UNSET
    """Under SPAN, deltas net within this in place of the expiry."""
    exchange_rate: Multiplier | UnsetType | None = UNSET
    """What one unit of the currency of its prices is worth in the book's."""
    set: Name | UnsetType = UNSET
    """With this, the message waits for the `parameter_set` of that name."""


class SpanTableMessage(Parameter, kw_only=True):
    stress: bool = False
    set: Name | None = None
    """With this, the message waits for the `parameter_set` of that name."""


class SpanClassMessage(SpanTableMessage, tag="span_class", kw_only=True):
    """SPAN's parameters for one class of derivatives."""

    name: Name = field(name="class")
    price_scan_range: Rate | UnsetType = UNSET
    intraday_price_scan_range: Rate | UnsetType | None = UNSET
    volatility_scan_range: Fraction | UnsetType = UNSET
    short_option_minimum: Charge | UnsetType = UNSET
    extreme_move: Factor | UnsetType = UNSET
    extreme_weight: Fraction | UnsetType = UNSET
    levels: tuple[SpreadLevel, ...] | UnsetType = UNSET
    spreads: tuple[Spread, ...] | UnsetType = UNSET
    option_rates: tuple[OptionRates, ...] | UnsetType = UNSET


class SpanCreditsMessage(SpanTableMessage, tag="span_credits", kw_only=True):
    """Replaces the table of credits between classes of derivatives."""

    credits: tuple[Credit, ...]


class CashClassMessage(SpanTableMessage, tag="cash_class", kw_only=True):
    """A liquidity class of shares, or a duration class of bonds."""

    name: Name = field(name="class")
    kind: Literal["liquidity", "duration"] | UnsetType = UNSET
    specific_risk: Fraction | UnsetType = UNSET
    market_risk: Fraction | UnsetType = UNSET
    spread_margin: Fraction | UnsetType = UNSET
    move_threshold: Fraction | UnsetType | None = UNSET
    cd1: Fraction | UnsetType = UNSET
    cu1: Fraction | UnsetType = UNSET
    cd2: Fraction | UnsetType = UNSET
    cu2: Fraction | UnsetType = UNSET


class CashCreditsMessage(SpanTableMessage, tag="cash_credits", kw_only=True):
    """Replaces the table of credits between liquidity classes and between duration classes."""

    credits: tuple[Credit, ...]


class ParameterSetMessage(Parameter, tag="parameter_set", kw_only=True):
    """Puts a whole set of SPAN's parameters in force, if every part of it has arrived."""

    set: Name
    parts: Quantity
    date: datetime.date | None = None
    """The day that the clearing house issued it for."""
    published: bool = False
    """True for a clearing house's file of every derivative, with the prices of that date."""


class SettlementMessage(Parameter, tag="settlement", kw_only=True):
    """Settles the trades in shares and bonds made up to a date: all, or those named."""

    trade_date: datetime.date
    participant: Name | None = None
    account: Name | None = None
    series: Name | None = None


class ThresholdsMessage(Parameter, tag="thresholds", kw_only=True):
    """The utilisations, in percent, at which limits change state: all, or one participant's."""

    participant: Name | None = None
    reset: bool = False
    """Puts the participant back on the common thresholds."""
    warning: Percentage | UnsetType = UNSET
    critical: Percentage | UnsetType = UNSET
    hysteresis: Percentage | UnsetType = UNSET


class ParticipantMessage(Parameter, tag="participant", kw_only=True):
    """A clearing member. With a `_was` field, it is refused unless that is the present amount."""

    participant: Name
    deposited_margin: Money | UnsetType = UNSET
    initial_deposit: Money | UnsetType = UNSET
    credit_allowance: Money | UnsetType = UNSET
    status: Status | UnsetType = UNSET
    deposited_margin_was: Money | UnsetType = UNSET
    initial_deposit_was: Money | UnsetType = UNSET
    credit_allowance_was: Money | UnsetType = UNSET


class CollateralAccountMessage(Parameter, tag="collateral_account", kw_only=True):
    """A collateral account (PB)."""

    participant: Name
    account: Name
    kind: Literal["house", "client"] | UnsetType = UNSET
    collateral: Money | UnsetType = UNSET
    closed: bool = False
    collateral_was: Money | UnsetType = UNSET
    """With this, the message is refused unless it is the present collateral."""


class ClearingAccountMessage(Parameter, tag="clearing_account", kw_only=True):
    """A clearing account (PA), which is one portfolio."""

    participant: Name
    account: Name
    collateral_account: Name | UnsetType = UNSET
    adjustment: SignedMoney | UnsetType = UNSET
    intraday: bool | UnsetType = UNSET
    method: MarginMethod | UnsetType = UNSET
    closed: bool = False


class LimitMessage(Parameter, tag="limit", kw_only=True):
    """Sets a limit, or removes it with a null amount."""

    participant: Name
    level: Level
    account: Name | UnsetType = UNSET
    amount: Money | UnsetType | None = UNSET
    binding: bool | UnsetType = UNSET
    ceiling: Money | UnsetType | None = UNSET
    """The operator's own limit, which is always binding."""
    on_overrun: OverrunAction | UnsetType = UNSET
    until: datetime.date | None = None
    """The change lasts through this business day, and then the earlier terms return."""


class ControlMessage(Parameter, tag="control", kw_only=True):
    """Bounds on a participant's trading, in all or in one account or class. Null removes one."""

    participant: Name
    account: Name | None = None
    class_name: Name | None = field(name="class", default=None)
    max_order_quantity: Count | UnsetType | None = UNSET
    max_order_value: Money | UnsetType | None = UNSET
    price_collar: Band | UnsetType | None = UNSET
    max_long: Count | UnsetType | None = UNSET
    max_short: Count | UnsetType | None = UNSET
    max_open_orders: Count | UnsetType | None = UNSET
    max_orders_per_second: Count | UnsetType | None = UNSET
    max_daily_value: Money | UnsetType | None = UNSET
    restricted: bool | UnsetType | None = UNSET


class PositionMessage(Parameter, tag="position", kw_only=True):
    """Sets a settled position, with no limit check."""

    participant: Name
    account: Name
    series: Name
    quantity: int
    net: bool = False
    """True if `quantity` is the whole position now, today's trades included."""


class ReportRequest(Parameter, tag="report_request", kw_only=True):
    """Asks for the utilisation reports of one participant, or of all."""

    participant: Name | None = None


class AcknowledgementMessage(Parameter, tag="acknowledgement", kw_only=True):
    """Says that its sender has taken up an alert. It changes no figure, and gets no output."""

    event_id: Name
    participant: Name | None = None
    """The alert's, if it has one."""
    note: Note | None = None


class Restatement(Parameter, kw_only=True):
    """Of a trade that was booked on this business day. It gets a decision under its own id."""

    id: Id
    participant: Name
    trade: Id
    trade_date: datetime.date | None = None


class Reversal(Restatement, tag="reversal", kw_only=True):
    """Takes back a trade of this business day."""

    subject: ClassVar[Subject] = "reversal"
    term_names: ClassVar[tuple[str, ...]] = ("trade",)

    def terms(self) -> tuple[Any, ...]:
        return (self.trade,)


class Correction(Restatement, tag="correction", kw_only=True):
    """Gives a trade of this business day another quantity or price, whatever the limits."""

    subject: ClassVar[Subject] = "correction"
    term_names: ClassVar[tuple[str, ...]] = ("trade", "quantity", "price")

    quantity: Quantity | None = None
    price: Price | None = None

    def terms(self) -> tuple[Any, ...]:
        return self.trade, self.quantity, self.price


class Tick(Input, tag="price", kw_only=True):
    """The latest price of a series or an underlying."""

    topic = "prices"

    symbol: Name
    price: Price
    volatility: Volatility | None = None


class Trading(Input, kw_only=True):
    topic = "trades"

    id: Id
    trade_date: datetime.date | None = None
    """With this, the id need only be unique within that date."""


class Deal(Trading, kw_only=True):
    """One account's purchase or sale."""

    participant: Name
    account: Name
    series: Name
    side: Side
    quantity: Quantity
    price: Price


class Trade(Deal, tag="trade", kw_only=True):
    """A trade submitted for clearing. `order` is the id of the order that it fills."""

    subject: ClassVar[Subject] = "trade"
    term_names: ClassVar[tuple[str, ...]] = (*_DEAL_TERMS, "order")

    order: Id | None = None
    executed: bool = False
    """True if it has already happened, so that it is booked whatever it breaches."""

    def terms(self) -> tuple[Any, ...]:
        """What must be the same for a message with this id to be the same message."""
        return self.account, self.series, self.side, self.quantity, self.price, self.order


class Order(Deal, tag="order", kw_only=True):
    """Asks for room to trade up to this quantity, at this price or better."""

    subject: ClassVar[Subject] = "order"
    term_names: ClassVar[tuple[str, ...]] = (*_DEAL_TERMS, "good_till")

    good_till: datetime.date | None = None
    """The last business day on which it is open. Without one, that is today."""

    def terms(self) -> tuple[Any, ...]:
        last_day = self.good_till and self.good_till.isoformat()
        return self.account, self.series, self.side, self.quantity, self.price, last_day


class Amend(Trading, tag="amend", kw_only=True):
    """Changes an open order in one step. `quantity` is its new total, fills included."""

    subject: ClassVar[Subject] = "amend"
    term_names: ClassVar[tuple[str, ...]] = ("order", "quantity", "price")

    participant: Name
    order: Id
    quantity: Quantity | None = None
    price: Price | None = None

    def terms(self) -> tuple[Any, ...]:
        return self.order, self.quantity, self.price


class Cancel(Trading, tag="cancel", kw_only=True):
    """Frees what is left of the order with this id."""

    subject: ClassVar[Subject] = "cancel"
    term_names: ClassVar[tuple[str, ...]] = ()

    participant: Name

    def terms(self) -> tuple[Any, ...]:
        return ()


class Counterparty(Struct, omit_defaults=True, gc=False):
    participant: Name
    account: Name
    order: Id | None = None


class MatchedTrade(Trading, tag="matched_trade", kw_only=True):
    """A trade that is booked for both its sides, or for neither."""

    subject: ClassVar[Subject] = "matched_trade"
    term_names: ClassVar[tuple[str, ...]] = ("series", "quantity", "price", "buyer", "seller")

    series: Name
    quantity: Quantity
    price: Price
    buyer: Counterparty
    seller: Counterparty
    executed: bool = False

    @property
    def participant(self) -> str:
        """The buyer's book gives the decision, and knows the id."""
        return self.buyer.participant

    def terms(self) -> tuple[Any, ...]:
        parties = [list(astuple(each)) for each in (self.buyer, self.seller)]
        return self.series, self.quantity, self.price, *parties

    def side(self, party: Party) -> Trade:
        """One side, as a trade of its own."""
        holder = self.buyer if party == "buyer" else self.seller
        return Trade(
            id=self.id,
            participant=holder.participant,
            account=holder.account,
            series=self.series,
            side="buy" if party == "buyer" else "sell",
            quantity=self.quantity,
            price=self.price,
            order=holder.order,
            trade_date=self.trade_date,
            executed=self.executed,
        )


SpanPart = SpanClassMessage | SpanCreditsMessage | CashClassMessage | CashCreditsMessage
FundingMessage = ParticipantMessage | CollateralAccountMessage
Decided = Trade | Reversal | Correction | Order | Amend | Cancel | MatchedTrade

Message = (
    SessionMessage
    | ClassMessage
    | SeriesMessage
    | SpanPart
    | ParameterSetMessage
    | SettlementMessage
    | ThresholdsMessage
    | ParticipantMessage
    | CollateralAccountMessage
    | ClearingAccountMessage
    | LimitMessage
    | PositionMessage
    | ReportRequest
    | Reversal
    | Tick
    | Trade
    | Order
    | Cancel
    | MatchedTrade
    | Amend
    | Correction
    | ControlMessage
    | AcknowledgementMessage
)
