"""One limit in PLN, as reports and notifications show it."""

from calc import limits
from calc.book.ledger.ledger import Ledger
from calc.book.ledger.limit_table import LimitTable
from calc.money import percentage, round_to_grosz, to_pln
from schemas.views import LimitReport


def limit(ledger: Ledger, table: LimitTable, row: int) -> LimitReport:
    amount, use = table.amount[row], max(table.use[row], 0)
    shown_limit, shown_use = amount, use
    if table.level in ("collateral", "credit"):
        shown_use = ledger.participants.requirement[row]
        shown_limit = limits.collateral_limit(amount, shown_use, use)
    return LimitReport(
        level=table.level,
        account=ledger.holder(table.level, row)[1],
        binding=bool(table.binding[row]),
        state=limits.STATES[table.state[row]],
        limit=to_pln(shown_limit),
        used=to_pln(shown_use),
        available=to_pln(amount - round_to_grosz(use)),
        utilisation=percentage(round_to_grosz(shown_use), round_to_grosz(shown_limit)),
        pressure=percentage(round_to_grosz(use), amount),
    )
