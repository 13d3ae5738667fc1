"""The book's state as plain values: only what it was told, and nothing that can be derived.

These types are part of the snapshot format. A new field needs a default, and a new column is
filled in for snapshots that lack it; anything else needs a new snapshot version.
"""

import datetime
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from calc.book.book import Book
from calc.book.controls.controls import Stored
from calc.book.ledger.catalogue import Catalogue
from calc.book.ledger.limit_terms import LimitKey, Terms
from calc.book.ledger.open_orders import Key, OpenOrder
from calc.book.ledger.valuation import Held, is_kept
from calc.book.setup.repricing import new_catalogue
from calc.book.setup.waiting_listings import ListingPart
from calc.book.trading.lots import Lots
from calc.book.trading.matching import Hold
from calc.book.trading.unbooked import Names
from calc.book.trading.verdicts import Page, Verdict
from calc.limits import Thresholds
from calc.market.market import Market
from calc.money import GROSZ, Ints
from calc.records import Rows
from schemas.fields import Subject

METHOD_NAMES = "prcm", "span", "cash"
VERDICTS_PER_CHUNK = 10_000

Columns = dict[str, bytes]
"""Little-endian 64-bit integers, by column name."""

PositionsByClass = list[tuple[tuple[str, str], Columns]]
"""By method and class. A position's `column` is the place of its series in the class."""


class StoredKey(NamedTuple):
    subject: Subject
    id: str
    trade_date: datetime.date | None = None


class BookState(Struct, frozen=True):
    market: Market
    thresholds: Thresholds
    participant_names: list[str]
    pb_names: list[str]
    pa_names: list[str]
    tables: dict[str, Columns]
    prices_span: bool
    positions: PositionsByClass
    lots: Lots
    reversed_trades: dict[str, dict[str, str]]
    """Only in older snapshots. These are now among the verdicts."""
    orders: dict[int, list[tuple[StoredKey, OpenOrder]]]
    holds: list[Hold]
    premiums: dict[int, list[str]]
    """As text, since they may not fit in 64 bits."""
    rules_version: int = 1
    unbooked: list[tuple[Names, bool]] = []
    own_thresholds: dict[int, Thresholds] = {}
    limit_terms: list[tuple[LimitKey, Terms]] = []
    controls: list[Stored] = []
    waiting_listings: list[ListingPart] = []


class VerdictChunk(Struct, frozen=True):
    kind: str
    """A key of `Book.verdicts`."""
    is_today: bool
    participant: str
    verdicts: dict[str, bytes]
    trade_date: datetime.date | None = None
    """In older snapshots, none: it is the business day on which they were given."""


def capture(book: Book) -> tuple[BookState, Iterator[VerdictChunk]]:
    return freeze(book)()


def freeze(book: Book) -> Callable[[], tuple[BookState, Iterator[VerdictChunk]]]:
    """Quick. The rest may be done later, even in another thread, while the book moves on."""
    ledger, portfolios = book.ledger, book.portfolios
    catalogue, held, orders = (
        portfolios.catalogue.copy(),
        portfolios.held(),
        dict(portfolios.orders),
    )
    state = BookState(
        market=book.market,
        thresholds=ledger.pa_limits.thresholds,
        participant_names=list(ledger.participant_names),
        pb_names=list(ledger.pb_names),
        pa_names=list(ledger.pa_names),
        tables={name: _pack(table.stored()) for name, table in ledger.tables().items()},
        prices_span=portfolios.prices_span,
        positions=[],
        lots=dict(book.unsettled.lots),
        reversed_trades={},
        orders={},
        holds=list(book.matching.holds.values()),
        premiums={row: list(map(str, each)) for row, each in book.clearing.premiums.items()},
        rules_version=book.rules.version,
        unbooked=list(book.clearing.unbooked.is_of_today.items()),
        own_thresholds=ledger.own_thresholds,
        waiting_listings=book.market_data.waiting.all(),
    )
    limit_terms, controls = dict(ledger.limit_terms), book.clearing.controls.freeze()
    pages = {kind: verdicts.freeze() for kind, verdicts in book.verdicts.items()}

    def finish() -> tuple[BookState, Iterator[VerdictChunk]]:
        listed = {
            account: [(StoredKey(*key), order) for key, order in each.items()]
            for account, each in orders.items()
        }
        whole = replace(
            state,
            positions=_by_class(catalogue, held),
            orders=listed,
            limit_terms=list(limit_terms.items()),
            controls=controls(),
        )
        return whole, (
            chunk for kind in pages for page in pages[kind]() for chunk in _chunks(kind, *page)
        )

    return finish


def restore(state: BookState, chunks: Iterator[VerdictChunk]) -> Book:
    book = Book()
    ledger, portfolios = book.ledger, book.portfolios
    for name, table in ledger.tables().items():
        table.load(_unpack(state.tables[name]))
    ledger.name_rows(state.participant_names, state.pb_names, state.pa_names)
    ledger.use_thresholds(state.thresholds, state.own_thresholds)
    for key, terms in state.limit_terms:
        ledger.put_terms(key, ledger.limit_row(key), terms)
    book.note_rules(state.rules_version)
    portfolios.prices_span = state.prices_span
    book.clearing.lots |= state.lots
    _restore_verdicts(book, state, chunks)
    portfolios.orders = {
        account: dict(_restore_order(book, account, *each) for each in orders)
        for account, orders in state.orders.items()
    }
    catalogue = new_catalogue(portfolios, state.market)
    portfolios.load(catalogue, _by_account(catalogue, state.positions))
    book.clearing.premiums |= {row: list(map(int, each)) for row, each in state.premiums.items()}
    for hold in state.holds:
        book.matching.keep(replace(hold, order_date=hold.order_date or state.market.business_date))
    book.clearing.controls.load(state.controls)
    for part in state.waiting_listings:
        book.market_data.waiting.add(part)
    for names, is_of_today in state.unbooked:
        book.clearing.unbooked.add(names, is_of_today)
    return book


def _by_class(catalogue: Catalogue, held: Rows[Held]) -> PositionsByClass:
    market, contracts, held = catalogue.market, catalogue.contracts, held[is_kept(held)]
    places = {name: n for each in market.listings.values() for n, name in enumerate(each.series)}
    column_of = np.array([places[name] for name in catalogue.names], np.int64)
    key_of = contracts.array("method") * len(market.listings) + contracts.array("class_row")
    keys = key_of[held["contract"]]
    order = np.argsort(keys, kind="stable")
    by_class, class_names = [], list(market.listings)
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(held) else ():
        method, class_row = divmod(int(keys[rows[0]]), len(class_names))
        columns = {"account": held["account"][rows], "column": column_of[held["contract"][rows]]}
        columns |= {field: held[field][rows] for field in ("settled", "today", "cost", "traded")}
        by_class.append(((METHOD_NAMES[method], class_names[class_row]), _pack(columns)))
    return by_class


def _by_account(catalogue: Catalogue, by_class: PositionsByClass) -> Rows[Held]:
    held, start = Held.zeros(sum(len(each["account"]) for _, each in by_class) // 8), 0
    for (method, class_name), packed in by_class:
        columns, names = _unpack(packed), catalogue.market.listings[class_name].series
        rows = np.array([catalogue.row_of(METHOD_NAMES.index(method), name) for name in names])
        columns["contract"] = rows[columns.pop("column")]
        if "traded" not in columns and method != "cash":  # The least that it can have been
            columns["traded"] = np.abs(columns["cost"]) // GROSZ
        for field, values in columns.items():
            held[field][start : start + len(values)] = values
        start += len(columns["account"])
    order = np.argsort(held["account"], kind="stable")
    kept: Ints = order[is_kept(held)[order]]
    return held[kept]


def _chunks(kind: str, participant: str, page: Page) -> Iterator[VerdictChunk]:
    items = iter(page.verdicts.items())
    while verdicts := dict(islice(items, VERDICTS_PER_CHUNK)):
        yield VerdictChunk(kind, page.is_today, participant, verdicts, page.trade_date)


def _restore_verdicts(book: Book, state: BookState, chunks: Iterator[VerdictChunk]) -> None:
    dates = state.market.business_dates
    yesterday = dates[-2] if len(dates) > 1 else None
    for verdicts in book.verdicts.values():
        verdicts.business_date = state.market.business_date
    for chunk in chunks:
        date = chunk.trade_date or (None if chunk.is_today else yesterday)
        page = book.verdicts[chunk.kind].page_for(chunk.participant, date, chunk.is_today)
        page.verdicts.update(chunk.verdicts)
    for participant, reversals in state.reversed_trades.items():
        for trade, reversal in reversals.items():
            reversed_by = Verdict(0, "reversal", (reversal, 0, 0))
            book.corrections.restated.put(participant, trade, None, reversed_by)


def _restore_order(
    book: Book, account: int, key: StoredKey, order: OpenOrder
) -> tuple[Key, OpenOrder]:
    """In older snapshots every order is today's, and only its verdict has its total."""
    if key.subject != "order" or order.total:
        return (key.subject, key.id, key.trade_date), order
    ledger, verdicts, left = book.ledger, book.orders.verdicts, abs(order.quantity)
    placed = verdicts.recall(
        ledger.participant_names[ledger.pas.participant[account]], key.id, None
    )
    total = placed.terms[3] if placed else left
    return ("order", key.id, verdicts.business_date), replace(
        order, total=total, filled=total - left
    )


def _pack(arrays: dict[str, Ints]) -> Columns:
    return {name: values.astype("<i8", copy=False).tobytes() for name, values in arrays.items()}


def _unpack(columns: Columns) -> dict[str, Ints]:
    return {name: np.frombuffer(data, "<i8") for name, data in columns.items()}
