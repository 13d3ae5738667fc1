"""Which trade dates a message may name."""

import datetime

from calc.market.market import Market
from schemas.refusals import Refused

FURTHEST = datetime.timedelta(days=10)
# An amendment may bear the date of its order.
OLDEST_AMENDMENT = datetime.timedelta(days=366)


def require_remembered(market: Market, trade_date: datetime.date) -> None:
    """An id from before the last business day could be a repeat that the book has forgotten."""
    dates = market.business_dates
    if len(dates) > 1 and trade_date < dates[-2]:
        cause = f"{trade_date} is before {dates[-2]}, so the book cannot tell if this is a repeat"
        raise Refused("trade_date", cause)
    require_near(market, trade_date, FURTHEST if len(dates) < 2 else datetime.timedelta.max)


def require_near(market: Market, trade_date: datetime.date, oldest: datetime.timedelta) -> None:
    if (today := market.business_date) and not -FURTHEST <= today - trade_date <= oldest:
        raise Refused("trade_date", f"{trade_date} is too far from the business day, {today}")
