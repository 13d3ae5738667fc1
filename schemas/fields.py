"""Field types shared by the messages.

Every number has an upper bound. The bounds catch a percentage sent where a fraction belongs, and
they refuse NaN, which passes no comparison.
"""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta

MAX_NAME_LENGTH = 128
MAX_MONEY = 1e12
MAX_PRICE = 1e9
SCENARIO_COUNT = 16

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Id = Annotated[Name, Meta(extra_json_schema={"type": ["string", "integer"]})]
ID_FIELDS = ("id", "order", "trade")
"""These may also come as whole numbers, which are read as their digits."""
Note = Annotated[str, Meta(max_length=1_000)]
Timestamp = Annotated[datetime, Meta(tz=True)]

Money = Annotated[float, Meta(ge=0, le=MAX_MONEY, description="PLN")]
SignedMoney = Annotated[float, Meta(ge=-MAX_MONEY, le=MAX_MONEY, description="PLN")]
Price = Annotated[float, Meta(ge=0, le=MAX_PRICE, description="Positive; an option's may be 0")]
PositivePrice = Annotated[float, Meta(gt=0, le=MAX_PRICE)]
Multiplier = Annotated[float, Meta(gt=0, le=1e9)]
Quantity = Annotated[int, Meta(gt=0)]
Count = Annotated[int, Meta(ge=0, le=10**15)]

Fraction = Annotated[float, Meta(ge=0, le=1, description="A fraction: 0.074 is 7.4%")]
Rate = Annotated[float, Meta(gt=0, le=1, description="A fraction: 0.074 is 7.4%")]
AnnualRate = Annotated[float, Meta(ge=-1, le=1, description="Continuously compounded, a year")]
Volatility = Annotated[float, Meta(ge=0, le=10, description="A fraction, a year")]
Factor = Annotated[float, Meta(gt=0, le=10)]
Band = Annotated[float, Meta(ge=0, le=10, description="A fraction of the price")]
RiskArray = Annotated[
    tuple[Annotated[float, Meta(ge=-1e9, le=1e9)], ...],
    Meta(
        min_length=SCENARIO_COUNT,
        max_length=SCENARIO_COUNT,
        description="Losses of one long contract, in PLN",
    ),
]
Delta = Annotated[float, Meta(ge=-1e4, le=1e4)]
DeltaScaling = Annotated[float, Meta(gt=0, le=1e4)]
Years = Annotated[float, Meta(ge=0, le=100)]
Percentage = Annotated[float, Meta(ge=0, le=100)]

Side = Literal["buy", "sell"]
SeriesKind = Literal["future", "call", "put", "unit", "share", "bond"]
MarginMethod = Literal["prcm", "span"]
Delivery = Literal["cash", "physical"]
Status = Literal["active", "reduce_only", "suspended"]
OverrunAction = Literal["notify", "reduce_only", "suspend"]
Level = Literal["PA", "PB", "collateral", "credit", "transaction"]
State = Literal["ok", "warning", "critical", "overrun"]
Reason = Literal[
    "limit_exceeded",
    "unknown_account",
    "unknown_series",
    "series_expired",
    "no_session",
    "id_conflict",
    "suspended",
    "price_out_of_band",
    "too_large",
    "invalid",
    "unknown_trade",
    "not_reversible",
    "unknown_order",
    "counterparty",
    "timeout",
    "control_exceeded",
]
CancelReason = Literal["order_expired", "series_split"]
"""Besides those that an order could also be rejected for."""
Subject = Literal["trade", "reversal", "correction", "order", "amend", "cancel", "matched_trade"]
Party = Literal["buyer", "seller"]
Role = Literal["operator", "gateway", "participant", "monitor", "market-data"]
SortOrder = Literal["asc", "desc"]
