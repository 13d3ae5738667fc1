"""Tries trades or new funds on a copy of the accounts they touch. The book is only read."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import asdict, replace

from calc.book.book import Book
from calc.book.ledger.limit_figures import limit
from calc.book.ledger.limit_table import LimitTable
from calc.book.trading.booking import Booking
from calc.book.views import reports
from schemas.inputs import CollateralAccountMessage, FundingMessage, Trade
from schemas.outputs import Decision
from schemas.refusals import Refused
from schemas.views import Figures, FundingWhatIf, WhatIf


def copy_accounts(
    book: Book, participant: str, names: Iterable[str], pb_names: Iterable[str] = ()
) -> Book:
    """A book of one participant and these accounts, whose totals still count all the others.

    It is quick to make and shares nothing that changes, so it can be used in another thread.
    """
    owner, source, copy = book.ledger.participant_row(participant), book.portfolios, Book()
    rows = book.ledger.pa_rows[owner]
    accounts = sorted({rows[name] for name in names if name in rows})
    pbs = [row for row in map(book.ledger.pb_rows[owner].get, pb_names) if row is not None]
    copy.note_rules(book.rules.version)
    copy.orders.verdicts.business_date = book.market.business_date
    copy.ledger.copy_from(book.ledger, owner, np.array(accounts, np.int64), np.array(pbs, np.int64))
    copy.portfolios.catalogue = source.catalogue.copy()
    copy.portfolios.take_store(source.store)
    for row, account in enumerate(accounts):
        if account in source.orders:
            copy.portfolios.orders[row] = source.orders[account]
        if account in book.clearing.lots:
            copy.clearing.lots[row] = book.clearing.lots[account]
    controls = book.clearing.controls
    applying = (key for name in copy.ledger.pa_names for key in controls.keys(owner, name))
    for key in dict.fromkeys(applying):
        copy.clearing.controls.put((0, key[1], key[2]), controls.settings[key])
    return copy


def what_if(book: Book, trades: Sequence[Trade]) -> WhatIf:
    return try_trades(copy_for(book, trades), trades)


def copy_for(book: Book, trades: Sequence[Trade]) -> Book:
    participant, ids = trades[0].participant, book.clearing.order_ids
    copy = copy_accounts(book, participant, (each.account for each in trades))
    for order_id, trade_date in {(each.order, each.trade_date) for each in trades}:
        if order_id:
            _, _, date = ids.key_of(participant, order_id, trade_date)
            if placed := ids.verdicts.recall(participant, order_id, date):
                copy.orders.verdicts.put(participant, order_id, date, placed)
    return copy


def try_trades(copy: Book, trades: Sequence[Trade]) -> WhatIf:
    """The trades are one participant's. Their ids are only labels: none is a repeat."""
    clearing, before, decisions = copy.clearing, figures_of(copy), []
    for number, trade in enumerate(trades):
        decision = clearing.decide(replace(trade, id=str(number), executed=False))[0]
        assert isinstance(decision, Decision)
        decisions.append(replace(decision, id=trade.id))
    for trade, decision in zip(trades, decisions, strict=True):
        if decision.reason in (
            "limit_exceeded",
            "control_exceeded",
            "suspended",
            "price_out_of_band",
        ):
            booking = clearing.prepare(trade, trade.order, is_fact=True)
            if isinstance(booking, Booking) and clearing.book_if_it_fits(booking):
                copy.notifier.review_account(booking.account)
    overall = next((each for each in decisions if each.reason), decisions[-1])
    return WhatIf(overall, decisions, before, figures_of(copy))


def copy_for_funding(book: Book, message: FundingMessage) -> Book:
    """It has no clearing accounts, so it cannot show what a status or a closing would do."""
    for field in ("status", "closed"):
        if getattr(message, field, None):
            raise Refused(field, "only amounts can be tried")
    pbs = [message.account] if isinstance(message, CollateralAccountMessage) else []
    return copy_accounts(book, message.participant, (), pbs)


def try_funding(copy: Book, message: FundingMessage) -> FundingWhatIf:
    own = [(table, 0) for table in copy.ledger.participant_limits]
    before = figures_of(copy, own)
    copy.apply(message)
    return FundingWhatIf(before, figures_of(copy, own))


def figures_of(copy: Book, other_limits: Sequence[tuple[LimitTable, int]] = ()) -> Figures:
    ledger = copy.ledger
    accounts = range(ledger.pas.size)
    over = dict.fromkeys(each for pa in accounts for each in ledger.limits_over(pa))
    return Figures(
        **asdict(reports.utilisation(ledger, 0)),
        clearing_accounts=reports.clearing_accounts(copy.portfolios, np.arange(len(accounts))),
        limits=[
            limit(ledger, table, row) for table, row in (*over, *other_limits) if table.is_set[row]
        ],
    )
