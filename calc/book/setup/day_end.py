"""What a closing business day leaves: the figures for the funds, and options to be delivered."""

import datetime
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from calc.book.ledger.ledger import sum_by
from calc.book.setup import repricing
from calc.book.trading.clearing import Clearing
from calc.market.instruments import Series
from calc.money import to_micros, to_pln
from schemas.outputs import DayEnd, Exercise, Output
from schemas.refusals import Refused


def records(clearing: Clearing, date: datetime.date) -> list[Output]:
    """Margins are of positions, at the day's last prices."""
    ledger, portfolios = clearing.ledger, clearing.portfolios
    market, is_corrected = portfolios.market, portfolios.rules.feeds_funds_rightly
    if is_corrected and (at_close := market.at_close()) is not market:
        with suppress(Refused):  # The new day is then refused too, and says why.
            repricing.adopt(portfolios, at_close)
    parts = portfolios.account_parts()
    if portfolios.market is not market:
        repricing.adopt(portfolios, market)

    owners, count = ledger.owners("PA"), ledger.participants.size
    is_client = ledger.pbs.array("is_client")[ledger.pas.array("collateral_account")]
    cash = parts["cash_margin"] * is_corrected
    margins = sum_by(2 * owners + is_client, parts["margin"] - cash, 2 * count).tolist()
    cash_margins = sum_by(owners, cash, count).tolist()
    outputs: list[Output] = []
    for name, row in sorted(ledger.participant_rows.items()):
        amounts = *margins[2 * row : 2 * row + 2], *clearing.premiums.get(row, (0, 0))
        outputs.append(record := DayEnd(name, date, *map(to_pln, amounts)))
        if is_corrected:
            record.cash_margin = to_pln(cash_margins[row])
    return outputs


def deliveries(clearing: Clearing, expiring: Iterable[Series]) -> list[Output]:
    """For each holder and writer of a physical option that ends in the money."""
    portfolios, catalogue = clearing.portfolios, clearing.portfolios.catalogue
    exercised = {}
    for series in expiring:
        terms = portfolios.market.listings[series.class_name].terms
        if series.strike and series.delivery == "physical":
            direction = 1 if series.kind == "call" else -1
            if direction * (terms.underlying_price - series.strike) > 0:
                exercised[series.name] = (
                    terms.underlying,
                    direction * series.multiplier,
                    series.strike * (series.exchange_rate or 1.0),
                )
    if not exercised:
        return []

    held = portfolios.held()
    rows = [row for row, name in enumerate(catalogue.names) if name in exercised]
    notices: list[Output] = []
    for each in held[np.isin(held["contract"], rows)]:
        if contracts := int(each.settled + each.today):
            underlying, units_each, strike = exercised[name := catalogue.names[each.contract]]
            units = round(contracts * units_each, 6)
            notices.append(
                notice := clearing.notifier.of_account(int(each.account), "delivery_due")
            )
            cash = to_pln(to_micros(round(-units * strike, 6)))
            notice.delivery = Exercise(name, contracts, underlying or "", units, cash)
    return notices
