"""Every account's positions, in the terms of the `position` message that would set them."""

import heapq

from calc.book.trading.clearing import Clearing
from schemas.views import AccountPositions, HeldPosition, PositionList

POSITIONS_PER_PAGE = 2_000
"""Reading a page holds decisions up, so it ends with the account that reaches this many."""


def list_positions(clearing: Clearing, owner: int, after: str, count: int) -> PositionList:
    """By name, so that an account opened or closed between two pages moves no other."""
    rows = clearing.portfolios.ledger.pa_rows[owner]
    names = heapq.nsmallest(count + 1, filter(after.__lt__, rows))
    accounts: list[AccountPositions] = []
    positions = 0
    while len(accounts) < min(count, len(names)) and positions < POSITIONS_PER_PAGE:
        name = names[len(accounts)]
        accounts.append(AccountPositions(name, _of_account(clearing, rows[name])))
        positions += len(accounts[-1].positions)
    cursor = accounts[-1].account if len(accounts) < len(names) else None
    return PositionList(clearing.portfolios.market.business_date, accounts, cursor)


def _of_account(clearing: Clearing, account: int) -> list[HeldPosition]:
    portfolios, found = clearing.portfolios, []
    for _, row, settled, today, *_ in portfolios.held(account).tolist():
        name = portfolios.catalogue.names[row]
        series, opening, net = portfolios.market.find(name), settled, settled + today
        if series and series.days_in_delivery:
            opening = net  # What is booked after expiry was traded before it.
        elif series and series.is_security and (contract := portfolios.contract(account, name)):
            opening = net - clearing.traded_today(account, name, contract)[0]
        if opening or net:
            found.append(HeldPosition(name, opening, net))
    # A share's earlier lots and today's can cancel out, and then it has no row.
    listed = {each.series for each in found}
    for name in clearing.lots.get(account, {}).keys() - listed:
        contract = portfolios.contract(account, name)
        if contract and (traded := clearing.traded_today(account, name, contract)[0]):
            found.append(HeldPosition(name, -traded, 0))
    return sorted(found, key=lambda each: each.series)
