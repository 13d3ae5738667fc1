"""Reads the book's figures out, in PLN."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict

from calc import limits
from calc.book.controls.controls import Controls, Key
from calc.book.controls.kinds import KINDS, NO_DEAL, Use
from calc.book.ledger.ledger import METHODS, STATUSES, Ledger
from calc.book.ledger.limit_figures import limit
from calc.book.ledger.limit_table import LimitTable
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.valuation import is_open
from calc.book.views.class_reports import describe
from calc.money import Ints, percentage, round_to_grosz, to_pln
from schemas.fields import SortOrder
from schemas.outputs import Utilisation
from schemas.views import (
    AccountReport,
    ClearingAccountReport,
    CollateralAccountReport,
    CollateralAccountSummary,
    ControlReport,
    ControlSort,
    ControlUse,
    LimitReport,
    OpenOrderReport,
    Page,
    ParticipantReport,
    PositionReport,
)


def utilisation(ledger: Ledger, row: int) -> Utilisation:
    participants = ledger.participants
    requirement, uncovered = participants.requirement[row], ledger.collateral_limits.use[row]
    house = participants.house_collateral[row]
    collateral_limit = limits.collateral_limit(house, requirement, uncovered)
    return Utilisation(
        participant=ledger.participant_names[row],
        collateral_limit=to_pln(collateral_limit),
        requirement=to_pln(requirement),
        available_limit=to_pln(house - round_to_grosz(uncovered)),
        credit_limit=to_pln(collateral_limit + participants.credit_allowance[row]),
        margin=to_pln(participants.margin[row] - participants.held_margin[row]),
        settlement=to_pln(participants.settlement[row] - participants.held_settlement[row]),
        transaction_utilisation=percentage(
            round_to_grosz(ledger.transaction_limits.use[row]),
            ledger.transaction_limits.amount[row],
        ),
        held=to_pln(participants.held_exposure[row]),
    )


def participant(
    portfolios: Portfolios, row: int, offset: int = 0, count: int | None = None
) -> ParticipantReport:
    """A page has `count` clearing accounts; a collateral account with none counts as one."""
    ledger, pas = portfolios.ledger, portfolios.ledger.pas
    own_pas = np.flatnonzero(ledger.owners("PA") == row)
    pbs_in_use = pas.array("collateral_account")[own_pas]
    empty_pbs = np.setdiff1d(np.flatnonzero(ledger.owners("PB") == row), pbs_in_use)
    pbs = np.concatenate([pbs_in_use, empty_pbs])
    end = len(pbs) if count is None else offset + count
    items = np.argsort(pbs, kind="stable")[offset:end]

    by_pb: dict[int, list[ClearingAccountReport]] = {pb: [] for pb in pbs[items].tolist()}
    shown = own_pas[items[items < len(own_pas)]]
    for pa, report in zip(shown.tolist(), clearing_accounts(portfolios, shown), strict=True):
        by_pb[pas.collateral_account[pa]].append(report)
    return ParticipantReport(
        **asdict(utilisation(ledger, row)),
        status=STATUSES[ledger.participants.status[row]],
        deposited_margin=to_pln(ledger.participants.deposited_margin[row]),
        initial_deposit=to_pln(ledger.participants.initial_deposit[row]),
        credit_allowance=to_pln(ledger.participants.credit_allowance[row]),
        limits=[limit(ledger, table, row) for table in ledger.participant_limits],
        collateral_accounts=[
            CollateralAccountReport(**asdict(collateral_account(ledger, pb)), clearing_accounts=its)
            for pb, its in by_pb.items()
        ],
        page=page(offset, end, len(pbs)),
    )


def page(offset: int, end: int, total: int) -> Page:
    return Page(offset, total, end if end < total else None)


def collateral_account(ledger: Ledger, pb: int) -> CollateralAccountSummary:
    pbs = ledger.pbs
    return CollateralAccountSummary(
        account=ledger.pb_names[pb],
        kind="client" if pbs.is_client[pb] else "house",
        collateral=to_pln(pbs.collateral[pb]),
        requirement=to_pln(limits.margin_requirement(ledger.pb_limits.use[pb])),
        limit=_limit_if_set(ledger, ledger.pb_limits, pb),
    )


def clearing_accounts(portfolios: Portfolios, rows: Ints) -> list[ClearingAccountReport]:
    ledger, pas = portfolios.ledger, portfolios.ledger.pas
    return [
        ClearingAccountReport(
            account=ledger.pa_names[row],
            collateral_account=ledger.pb_names[pas.collateral_account[row]],
            margin=to_pln(margin),
            premium=to_pln(premium),
            out_mtm=to_pln(out_mtm),
            carried_mtm=to_pln(carried_mtm),
            adjustment=to_pln(pas.adjustment[row]),
            held=to_pln(held),
            requirement=to_pln(max(ledger.pa_limits.use[row], 0)),
            limit=_limit_if_set(ledger, ledger.pa_limits, row),
        )
        for row, (margin, _, premium, out_mtm, carried_mtm, held) in zip(
            rows.tolist(), portfolios.account_parts(rows).tolist(), strict=True
        )
    ]


def account(portfolios: Portfolios, row: int) -> AccountReport:
    """Classes are by method, and then in the order listed, as are their series."""
    ledger, catalogue, market = portfolios.ledger, portfolios.catalogue, portfolios.market
    contracts, held = catalogue.contracts, portfolios.held(row)
    by_class: dict[tuple[int, int], list[PositionReport]] = {}
    class_parts, is_shown = portfolios.class_parts(row), is_open(held)
    exposures = portfolios.position_exposures(row, class_parts)[is_shown].tolist()
    for (_, contract, settled, today, cost, *_), exposure in zip(
        held[is_shown].tolist(), exposures, strict=True
    ):
        series = market.find(catalogue.names[contract])
        assert series is not None
        key = contracts.method[contract], contracts.class_row[contract]
        by_class.setdefault(key, []).append(
            PositionReport(
                series=series.name,
                class_name=series.class_name,
                kind=series.kind,
                settled=settled,
                today=today,
                cost=to_pln(cost),
                price=series.current_price,
                reference_price=series.reference_price,
                exposure=to_pln(exposure),
            )
        )
    parts = {(each.method, each.class_row): each for each in class_parts}
    positions, classes = [], []
    for key, its in sorted(by_class.items()):
        positions += its
        classes.append(describe(its[0].class_name, parts[key], catalogue.prices.parameters))
    return AccountReport(
        **asdict(clearing_accounts(portfolios, np.array([row]))[0]),
        participant=ledger.participant_names[ledger.pas.participant[row]],
        method=METHODS[ledger.pas.method[row]],
        business_date=market.business_date,
        positions=positions,
        classes=classes,
        orders=[
            OpenOrderReport(
                order_id,
                subject,
                each.series,
                "buy" if each.quantity > 0 else "sell",
                abs(each.quantity),
                each.price,
                each.good_till or UNSET,
                date if date and date != market.business_date else UNSET,
            )
            for (subject, order_id, date), each in portfolios.orders.get(row, {}).items()
            if each.quantity
        ],
    )


def controls(
    source: Controls,
    owner: int,
    account: str | None = None,
    offset: int = 0,
    count: int | None = None,
    sort: ControlSort | None = None,
    order: SortOrder = "desc",
) -> list[ControlReport]:
    """The participant's, or those that apply to one account. By name, "all" is the lowest."""
    keys: Iterable[Key] = source.keys(owner, account)
    if sort:
        part = 1 if sort == "account" else 2
        keys = sorted(keys, key=lambda key: key[part] or "", reverse=order == "desc")
    reports = []
    for key in islice(keys, offset, None if count is None else offset + count):
        settings, use = source.settings[key], _use_of(source, key)
        uses = [
            ControlUse(
                kind.field,
                kind.unit,
                settings[kind.field],
                kind.in_unit(kind.measure(NO_DEAL, use)) if kind.is_running else None,
            )
            for kind in KINDS
            if kind.field in settings
        ]
        reports.append(ControlReport(*key[1:], uses))
    return reports


def _use_of(source: Controls, key: Key) -> Use:
    """The rate is that of the second up to its latest order."""
    portfolios, (owner, account, class_name) = source.portfolios, key
    ledger, recent = portfolios.ledger, source.table.controls.recent_orders[source.row_of(key)]
    if account:
        uses = portfolios.use_by_class(np.array([ledger.pa_row(owner, account)]))
    else:
        start = ledger.participants.use_start[owner]
        uses = ledger.uses.rows[start : start + ledger.use_owners[owner]]
    if class_name:
        uses = uses[1 + portfolios.catalogue.class_rows[class_name] :][:1]
    long, short, value, open_orders = (int(uses[name].max()) for name in Use._fields[:4])
    return Use(long, short, value, open_orders, recent)


def _limit_if_set(ledger: Ledger, table: LimitTable, row: int) -> LimitReport | None:
    return limit(ledger, table, row) if table.is_set[row] else None
