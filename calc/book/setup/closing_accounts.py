"""Removes an account that holds nothing."""

from msgspec.structs import replace

from calc.book.ledger.ledger import Ledger
from calc.book.ledger.valuation import is_kept
from calc.book.trading.matching import Matching
from schemas.outputs import Output
from schemas.refusals import Refused


def close_clearing_account(matching: Matching, row: int) -> list[Output]:
    portfolios, ledger, lots = matching.portfolios, matching.ledger, matching.clearing.lots
    _require_empty(
        ledger.pa_names[row],
        {
            "positions, or trades of today": is_kept(portfolios.held(row)).any(),
            "unsettled shares or bonds": row in lots,
            "open orders": row in portfolios.orders,
            "an adjustment": ledger.pas.adjustment[row],
        },
    )
    controls, name = matching.clearing.controls, ledger.pa_names[row]
    for key in list(controls.keys(ledger.pas.participant[row], name)):
        if key[1]:
            controls.put(key, {})
    moved = ledger.remove_account("PA", row)
    if moved in portfolios.orders:
        portfolios.orders[row] = portfolios.orders.pop(moved)
    if moved in lots:
        lots[row] = lots.pop(moved)
    for hold in [each for each in matching.holds.values() if each.account == moved]:
        matching.keep(replace(hold, account=row))
    return []


def close_collateral_account(ledger: Ledger, row: int) -> list[Output]:
    _require_empty(
        ledger.pb_names[row],
        {
            "clearing accounts": (ledger.pas.array("collateral_account") == row).any(),
            "collateral": ledger.pbs.collateral[row],
        },
    )
    ledger.remove_account("PB", row)
    return []


def _require_empty(name: str, contents: dict[str, object]) -> None:
    if left := [what for what, is_there in contents.items() if is_there]:
        raise Refused("closed", f"{name} still has {' and '.join(left)}")
