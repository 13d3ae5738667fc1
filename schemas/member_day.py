"""What the fund contributions are calculated from."""

import datetime
from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct


class MemberDay(Struct, frozen=True):
    """One participant's figures for one day. The fields are named as in `day_end`."""

    participant: str
    date: datetime.date
    house_margin: Decimal = Decimal(0)
    client_margin: Decimal = Decimal(0)
    premium_purchases: Decimal = Decimal(0)
    premium_sales: Decimal = Decimal(0)


# Not `cash_margin`: the funds cover derivatives only.
AMOUNTS = ("house_margin", "client_margin", "premium_purchases", "premium_sales")

# One participant's general member from each date on. None: it clears for itself.
GeneralMemberByDate = Mapping[datetime.date, str | None]
