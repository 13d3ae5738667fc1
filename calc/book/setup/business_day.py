"""Closes one business day and opens the next."""

import datetime
from collections.abc import Iterable

from calc.book.ledger.ledger import sum_by
from calc.book.setup.market_data import MarketData
from calc.book.setup.unsettled import Unsettled
from calc.book.trading.clearing import Clearing
from calc.book.trading.reversals import Reversals
from calc.book.trading.verdicts import Verdicts
from calc.money import to_pln
from schemas.inputs import SessionMessage
from schemas.outputs import DayEnd, Output


def open_session(
    market_data: MarketData,
    unsettled: Unsettled,
    reversals: Reversals,
    all_verdicts: Iterable[Verdicts],
    message: SessionMessage,
) -> list[Output]:
    clearing, market = reversals.clearing, market_data.portfolios.market
    closed = market.business_date
    outputs = _day_ends(clearing, closed) if closed and message.date > closed else []
    outputs += market_data.adopt(market.with_session(message), "date")
    if message.date != closed:
        unsettled.close_day(closed or message.date)
        for verdicts in all_verdicts:
            verdicts.start_day()
        reversals.reversed = {}
        clearing.premiums.clear()
        outputs += clearing.notifier.utilisation_reports()
    return outputs


def _day_ends(clearing: Clearing, date: datetime.date) -> list[Output]:
    """What the funds are calculated from. Margins are of positions, at the day's last prices."""
    ledger = clearing.ledger
    is_client = ledger.pbs.array("is_client")[ledger.pas.array("collateral_account")]
    groups, by_account = 2 * ledger.owners("PA") + is_client, clearing.portfolios.account_parts()
    margins = sum_by(groups, by_account["margin"], 2 * ledger.participants.size).tolist()
    return [
        DayEnd(
            name,
            date,
            *map(to_pln, [*margins[2 * row : 2 * row + 2], *clearing.premiums.get(row, (0, 0))]),
        )
        for name, row in sorted(ledger.participant_rows.items())
    ]
