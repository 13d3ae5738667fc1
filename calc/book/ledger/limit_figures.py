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
    owner, account = ledger.holder(table.level, row)
    report = LimitReport(
        level=table.level,
        account=account,
        binding=bool(table.binding[row]),
        state=limits.STATES[table.state[row]],
        limit=to_pln(shown_limit),
        used=to_pln(shown_use),
        available=to_pln(amount - round_to_grosz(use)),
        utilisation=percentage(round_to_grosz(shown_use), round_to_grosz(shown_limit)),
        pressure=percentage(round_to_grosz(use), amount),
        pressure_used=to_pln(use),
        pressure_limit=to_pln(amount),
    )
    if terms := ledger.limit_terms.get((owner, table.level, account)):
        if terms.ceiling is not None:
            report.ceiling, report.own_binding = to_pln(terms.ceiling), terms.binding
            report.own_amount = None if terms.amount is None else to_pln(terms.amount)
        if terms.on_overrun != "notify":
            report.on_overrun = terms.on_overrun
        if terms.earlier:
            report.until = min(each.until for each in terms.earlier)
    return report
