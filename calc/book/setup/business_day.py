"""Closes one business day and opens the next."""

import datetime
from collections.abc import Iterable

from calc.book.setup import cautions, day_end, ending_orders
from calc.book.setup.limits import Limits
from calc.book.setup.market_data import MarketData
from calc.book.setup.unsettled import Unsettled
from calc.book.trading.clearing import Clearing
from calc.book.trading.verdicts import Verdicts
from calc.market.calendar import DAY, date_of
from calc.market.market import Market
from schemas.inputs import SessionMessage
from schemas.outputs import Output
from schemas.refusals import Refused

LONGEST_BREAK = 10 * DAY


def open_session(
    market_data: MarketData,
    unsettled: Unsettled,
    limits: Limits,
    all_verdicts: Iterable[Verdicts],
    message: SessionMessage,
) -> list[Output]:
    clearing, portfolios, rules = unsettled.clearing, market_data.portfolios, market_data.rules
    old, orders, closed = portfolios.market, portfolios.orders, portfolios.market.business_date
    new = old.with_session(message, rules.feeds_funds_rightly)
    if message.date == closed:
        return market_data.adopt(new, "date")
    if closed and market_data.clock_ms is not None and rules.guards_slips and not message.confirm:
        _require_near(old, new, message.date - closed, message.date - date_of(market_data.clock_ms))

    outputs = day_end.records(clearing, closed) if closed else []
    if rules.tells_more:
        outputs += day_end.deliveries(clearing, cautions.expiring(old, new))
    outputs += ending_orders.announce_lapses(clearing.notifier, orders, new)
    market_data.reprice(new, "date")
    outputs += limits.end_changes(message.date)
    outputs += clearing.notifier.review_all()
    unsettled.close_day(closed or message.date)
    for verdicts in all_verdicts:
        verdicts.start_day(message.date)
    _start_day(clearing)
    outputs += clearing.notifier.utilisation_reports()
    return outputs + market_data.warn(cautions.of_session(old, new))


def _require_near(
    old: Market, new: Market, after_open_day: datetime.timedelta, after_today: datetime.timedelta
) -> None:
    """No message can take a business day back, nor the positions that expire with it."""
    if after_open_day > LONGEST_BREAK and after_today > DAY:
        raise Refused(
            "date",
            f"{new.business_date} is {after_open_day.days:,} days after the open business day, "
            f"{old.business_date}. These would expire, with all positions in them: "
            f"{cautions.listed(cautions.expiring(old, new))}. "
            'If the date is right, send it again with "confirm": true',
        )


def _start_day(clearing: Clearing) -> None:
    ledger = clearing.ledger
    clearing.premiums.clear()
    clearing.controls.start_day()
    clearing.unbooked.start_day()
    for account, orders in clearing.portfolios.orders.items():
        for key in orders:
            if key[0] == "order":
                owner = ledger.participant_names[ledger.pas.participant[account]]
                clearing.order_ids.carry_over(owner, key)
