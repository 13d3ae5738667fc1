"""Pages of a participant's accounts, nearest their limits first or by any column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.book.ledger.ledger import Ledger
from calc.book.ledger.portfolios import Portfolios
from calc.book.views import reports
from calc.book.views.sorting import in_order, ranks
from calc.book.views.surveillance import pressures
from calc.money import Ints, positive_part
from schemas.fields import Level, SortOrder
from schemas.views import AccountList, AccountSort, CollateralAccountList, CollateralAccountSort


def clearing_accounts(
    portfolios: Portfolios,
    owner: int,
    pb: int | None,
    offset: int,
    count: int,
    sort: AccountSort | None = None,
    order: SortOrder = "desc",
) -> AccountList:
    ledger, pb_of = portfolios.ledger, portfolios.ledger.pas.array("collateral_account")
    rows = np.flatnonzero(ledger.owners("PA") == owner if pb is None else pb_of == pb)
    if sort == "collateral_account":
        places = in_order(_by_name(ledger.pb_names, pb_of[rows]), order)
    elif sort == "adjustment":
        places = in_order(ledger.pas.array(sort)[rows], order)
    elif sort in ("margin", "premium", "out_mtm", "carried_mtm", "held"):
        places = in_order(portfolios.account_parts(rows)[sort], order)
    else:
        places = _by_common_column(ledger, "PA", rows, sort, order)
    return AccountList(
        reports.clearing_accounts(portfolios, rows[places[offset : offset + count]]),
        reports.page(offset, offset + count, len(rows)),
    )


def collateral_accounts(
    ledger: Ledger,
    owner: int,
    offset: int,
    count: int,
    sort: CollateralAccountSort | None = None,
    order: SortOrder = "desc",
) -> CollateralAccountList:
    rows = np.flatnonzero(ledger.owners("PB") == owner)
    if sort == "kind":  # By name, `client` comes before `house`.
        places = in_order(-ledger.pbs.array("is_client")[rows], order)
    elif sort == "collateral":
        places = in_order(ledger.pbs.array(sort)[rows], order)
    else:
        places = _by_common_column(ledger, "PB", rows, sort, order)
    shown = rows[places[offset : offset + count]].tolist()
    return CollateralAccountList(
        [reports.collateral_account(ledger, row) for row in shown],
        reports.page(offset, offset + count, len(rows)),
    )


def _by_common_column(
    ledger: Ledger, level: Level, rows: Ints, sort: str | None, order: SortOrder
) -> Ints:
    """By a column of the limit, accounts without one come last."""
    table = ledger.limits[level]
    uses, amounts = table.array("use")[rows], table.array("amount")[rows]
    if sort is None:  # Those without a limit follow, largest requirement first.
        return np.lexsort((-uses, -pressures(ledger, level)[rows]))
    if sort == "account":
        names = ledger.pa_names if level == "PA" else ledger.pb_names
        return in_order(_by_name(names, rows), order)
    if sort == "requirement":
        return in_order(positive_part(uses), order)
    columns: dict[str, NDArray[Any]] = {
        "limit": amounts,
        "pressure": pressures(ledger, level)[rows],
        "state": table.array("state")[rows],
        "available": amounts - positive_part(uses),
    }
    is_set = table.array("is_set")[rows] > 0
    return in_order(columns[sort] * is_set, order, ~is_set)


def _by_name(names: list[str], rows: Ints) -> Ints:
    return ranks([names[row] for row in rows.tolist()])
