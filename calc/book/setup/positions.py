"""Changes positions other than by trading: opening balances, and an account's margin method."""

from calc.book.ledger.catalogue import Listed
from calc.book.ledger.ledger import METHODS, too_large
from calc.book.ledger.portfolios import Portfolios, Quantities
from calc.book.ledger.valuation import is_open
from calc.book.setup import repricing
from calc.margin.holding import gross_of
from calc.pricing.contracts import CASH, SPAN
from schemas.fields import MarginMethod
from schemas.refusals import Refused

Move = tuple[Listed, Listed, Quantities]
"""A position, with its old and its new contract."""


def set_settled(portfolios: Portfolios, account: int, contract: Listed, settled: int) -> bool:
    """Returns whether a limit needs review."""
    before, ledger = portfolios.position(account, contract)[0], portfolios.ledger
    growth = (abs(settled) - abs(before)) * portfolios.catalogue.contracts.ceiling[contract.row]
    if not ledger.has_room_for(ledger.pas.participant[account], growth):
        raise Refused("quantity", too_large())
    return portfolios.add_position(account, contract, (settled - before, 0, 0))


def plan_method_change(
    portfolios: Portfolios, account: int | None, method: MarginMethod
) -> list[Move]:
    """For an account that need not exist yet. Moves no position."""
    ledger, catalogue, new = portfolios.ledger, portfolios.catalogue, METHODS.index(method)
    old = new if account is None else ledger.pas.method[account]
    held = {} if old == new or account is None else _to_move(portfolios, account, new)
    if new == SPAN and not portfolios.prices_span:
        repricing.start_pricing_span(portfolios)
    if account is None or not held:
        return []
    before, after = catalogue.by_series[old], catalogue.by_series[new]
    moves, ceilings = (
        [(before[name], after[name], held[name]) for name in held],
        catalogue.contracts.ceiling,
    )
    growth = sum(
        gross_of(ceilings[target.row], *its) - gross_of(ceilings[source.row], *its)
        for source, target, its in moves
    )
    if not ledger.has_room_for(ledger.pas.participant[account], growth):
        raise Refused("method", too_large())
    return moves


def move(portfolios: Portfolios, account: int, moves: list[Move]) -> None:
    for source, target, (settled, today, cost) in moves:
        portfolios.add_position(account, source, (-settled, -today, -cost))
        portfolios.add_position(account, target, (settled, today, cost))


def _to_move(portfolios: Portfolios, account: int, method: int) -> dict[str, Quantities]:
    if account in portfolios.orders:
        raise Refused("method", "cannot change while the account has open orders or holds")
    catalogue, market, held = portfolios.catalogue, portfolios.market, portfolios.held(account)
    by_series = {
        catalogue.names[each.contract]: (int(each.settled), int(each.today), int(each.cost))
        for each in held[is_open(held)]
        if catalogue.contracts.method[each.contract] != CASH
    }
    if method == SPAN:
        classes = {market.class_of[name] for name in by_series}
        for name in market.listings:
            if name in classes and name not in market.span.normal.classes:
                raise Refused("method", f"the account holds {name}, which has no SPAN parameters")
    else:
        for name in by_series:
            if name not in catalogue.by_series[method]:
                raise Refused("method", f"the account holds {name}, which has no PRCM parameters")
    return by_series
