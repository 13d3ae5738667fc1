"""What carries a participant's requirement, by account and by class, and what has moved it.

Only `shares_of` reads the book. The rest works on its results, in any thread.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct

from calc import limits
from calc.book.ledger.ledger import sum_by
from calc.book.ledger.portfolios import Portfolios
from calc.book.views import reports
from calc.book.views.sorting import in_order, ranks
from calc.money import GROSZ, Ints, percentage, round_to_grosz, to_pln
from schemas.fields import SortOrder
from schemas.refusals import Unknown
from schemas.views import (
    AccountContribution,
    AccountContributionSort,
    ClassContribution,
    ClassContributionSort,
    Contributions,
)


class Shares(Struct, frozen=True):
    """One participant's requirement at one moment, in signed parts that add up to it exactly.

    Amounts are in micros. Each `bytes` is a column of little-endian 64-bit integers.
    """

    participant: str
    requirement: int
    accounts: list[str]
    by_account: bytes
    """Its exposure, or 0 if its collateral account as a whole requires nothing."""
    collateral_places: bytes
    """For each account, the place of its own in `collateral_accounts`."""
    collateral_accounts: list[str]
    uncovered: bytes
    """For each collateral account, the requirement that falls on the house collateral."""
    classes: dict[str, int]
    """Those that carry anything. The rest of the requirement is no one class's."""


def shares_of(portfolios: Portfolios, owner: int) -> Shares:
    ledger = portfolios.ledger
    pas, pbs = _rows(ledger.pa_rows[owner]), _rows(ledger.pb_rows[owner])
    pb_exposures, pb_of = ledger.pb_limits.array("use"), ledger.pas.array("collateral_account")[pas]
    counts = pb_exposures[pb_of] > 0
    by_class = portfolios.exposure_by_class(pas[counts]).tolist()
    by_row = np.argsort(pbs)
    return Shares(
        participant=ledger.participant_names[owner],
        requirement=ledger.participants.requirement[owner],
        accounts=list(ledger.pa_rows[owner]),
        by_account=_pack(ledger.pa_limits.array("use")[pas] * counts),
        collateral_places=_pack(by_row[np.searchsorted(pbs, pb_of, sorter=by_row)]),
        collateral_accounts=list(ledger.pb_rows[owner]),
        uncovered=_pack(
            limits.uncovered(pb_exposures[pbs], ledger.pbs.array("client_collateral")[pbs])
        ),
        classes={
            name: amount
            for name, amount in zip(portfolios.market.listings, by_class, strict=True)
            if amount
        },
    )


def report(
    now: Shares,
    then: Shares | None,
    *,
    sort: AccountContributionSort = "requirement",
    order: SortOrder = "desc",
    class_sort: ClassContributionSort = "requirement",
    class_order: SortOrder = "desc",
    offset: int = 0,
    count: int | None = None,
    account: str | None = None,
) -> Contributions:
    """Each column adds up to the grosz, so a row may be one grosz from its own rounding.

    Paging and `account` narrow the accounts only. Ties go by name.
    """
    names, columns, collateral_accounts = _account_columns(now, then)
    key = ranks(collateral_accounts) if sort == "collateral_account" else _key(columns, sort)
    places = in_order(key, order)
    if account is not None:
        if account not in names:
            raise Unknown("account", f"unknown clearing account {account}")
        places = np.array([names.index(account)])
    end = len(places) if count is None else offset + count
    return Contributions(
        participant=now.participant,
        requirement=to_pln(now.requirement),
        uncovered=to_pln(int(_unpack(now.uncovered).sum())),
        change=to_pln(change_of(now, then)) if then else None,
        accounts=[
            AccountContribution(
                account=names[place],
                collateral_account=collateral_accounts[place],
                uncovered=to_pln(int(columns["uncovered"][place])),
                **_figures(now, columns, place),
            )
            for place in places[offset:end].tolist()
        ],
        page=reports.page(offset, end, len(places)),
        classes=_class_rows(now, then, class_sort, class_order),
    )


def change_of(now: Shares, then: Shares) -> int:
    """In micros, between the requirements as they were shown."""
    return round_to_grosz(now.requirement) - round_to_grosz(then.requirement)


def biggest_mover(now: Shares, then: Shares) -> tuple[str, float] | None:
    """The account that moved most in the direction of the requirement, and its change in PLN."""
    if not (change := change_of(now, then)):
        return None
    names, parts, earlier = _side_by_side(_by_account(now), _by_account(then))
    changes = _to_grosz(parts - earlier, change)
    place = int(changes.argmax() if change > 0 else changes.argmin())
    return names[place], to_pln(int(changes[place]))


def _account_columns(
    now: Shares, then: Shares | None
) -> tuple[list[str], dict[str, Ints], list[str]]:
    """In the order of their names. An account that has been closed has only its change."""
    names, parts, earlier = _side_by_side(_by_account(now), _by_account(then) if then else {})
    columns = _columns(now, then, parts, earlier)
    uncovered = _column(names, dict(zip(now.accounts, _uncovered_parts(now), strict=True)))
    total = round_to_grosz(int(_unpack(now.uncovered).sum()))
    columns["uncovered"] = _to_grosz(uncovered, total)
    held_in = {
        name: each.collateral_accounts[place]
        for each in filter(None, (then, now))
        for name, place in zip(each.accounts, _unpack(each.collateral_places).tolist(), strict=True)
    }
    return names, columns, [held_in[name] for name in names]


def _uncovered_parts(shares: Shares) -> list[int]:
    """Pro rata within each collateral account. The products need Python's integers."""
    parts, places = _unpack(shares.by_account), _unpack(shares.collateral_places)
    required = sum_by(places, parts, len(shares.collateral_accounts))[places].tolist()
    uncovered = _unpack(shares.uncovered)[places].tolist()
    return [
        part * short // whole if whole else 0
        for part, short, whole in zip(parts.tolist(), uncovered, required, strict=True)
    ]


def _class_rows(
    now: Shares, then: Shares | None, sort: ClassContributionSort, order: SortOrder
) -> list[ClassContribution]:
    """The row of no class is there only if it has something to show. By name it comes last."""
    names, parts, earlier = _side_by_side(now.classes, then.classes if then else {})
    parts = np.append(parts, now.requirement - parts.sum())
    earlier = np.append(earlier, then.requirement - earlier.sum() if then else 0)
    columns, labels = _columns(now, then, parts, earlier), [*names, None]
    is_last = np.arange(len(labels)) == len(names) if sort == "class" else None
    rows = (
        ClassContribution(class_name=labels[place], **_figures(now, columns, place))
        for place in in_order(_key(columns, sort), order, is_last).tolist()
    )
    return [each for each in rows if each.class_name or each.requirement or each.change]


def _columns(now: Shares, then: Shares | None, parts: Ints, earlier: Ints) -> dict[str, Ints]:
    columns = {"requirement": _to_grosz(parts, round_to_grosz(now.requirement))}
    if then:
        columns["change"] = _to_grosz(parts - earlier, change_of(now, then))
    return columns


def _key(columns: dict[str, Ints], sort: str) -> Ints:
    """The rows are by name already. While no change is known, the requirement stands in for it."""
    if sort in ("account", "class"):
        return np.arange(len(columns["requirement"]))
    return columns.get(sort, columns["requirement"])


def _figures(now: Shares, columns: dict[str, Ints], place: int) -> dict[str, Any]:
    requirement = int(columns["requirement"][place])
    return {
        "requirement": to_pln(requirement),
        "share": percentage(requirement, round_to_grosz(now.requirement)),
        "change": to_pln(int(columns["change"][place])) if "change" in columns else None,
    }


def _to_grosz(parts: Ints, total: int) -> Ints:
    """Rounds down, and then up those with the largest remainders until they add up to `total`."""
    remainders = parts % GROSZ
    rounded = parts - remainders
    short = (total - int(rounded.sum())) // GROSZ
    rounded[np.lexsort((parts == 0, -remainders))[:short]] += GROSZ
    return rounded


def _by_account(shares: Shares) -> dict[str, int]:
    return dict(zip(shares.accounts, _unpack(shares.by_account).tolist(), strict=True))


def _side_by_side(now: dict[str, int], then: dict[str, int]) -> tuple[list[str], Ints, Ints]:
    names = sorted(now | then)
    return names, _column(names, now), _column(names, then)


def _column(names: Sequence[str], amounts: dict[str, int]) -> Ints:
    return np.array([amounts.get(name, 0) for name in names], np.int64)


def _rows(by_name: dict[str, int]) -> Ints:
    return np.fromiter(by_name.values(), np.int64, len(by_name))


def _pack(column: Ints) -> bytes:
    return column.astype("<i8", copy=False).tobytes()


def _unpack(column: bytes) -> Ints:
    return np.frombuffer(column, "<i8")
