"""The book's state as plain values: only what it was told, and nothing that can be derived.

These types are part of the snapshot format. A new field needs a default, and a new column is
filled in for snapshots that lack it; anything else needs a new snapshot version.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from msgspec import Struct

from calc.book.book import Book
from calc.book.lots import Lots
from calc.book.market import Market
from calc.book.matching import Hold
from calc.book.pending import Key, OpenOrder
from calc.book.portfolios import SheetKey
from calc.book.positions import PositionArrays
from calc.book.verdicts import Day
from calc.limits import Thresholds
from calc.money import Ints

VERDICTS_PER_CHUNK = 10_000

Columns = dict[str, bytes]
"""Little-endian 64-bit integers, by column name."""


class BookState(Struct, frozen=True):
    market: Market
    thresholds: Thresholds
    participant_names: list[str]
    pb_names: list[str]
    pa_names: list[str]
    tables: dict[str, Columns]
    prices_span: bool
    positions: list[tuple[SheetKey, Columns]]
    lots: Lots
    reversed_trades: dict[str, dict[str, str]]
    orders: dict[int, list[tuple[Key, OpenOrder]]]
    holds: list[Hold]
    premiums: dict[int, list[str]]
    """As text, since they may not fit in 64 bits."""
    rules_version: int = 1


class VerdictChunk(Struct, frozen=True):
    kind: str
    """A key of `Book.verdicts`."""
    is_today: bool
    participant: str
    verdicts: dict[str, bytes]


def capture(book: Book) -> tuple[BookState, Iterator[VerdictChunk]]:
    """Quick. The chunks may be drawn later, even in another thread, while the book moves on."""
    ledger, pending = book.ledger, book.portfolios.pending
    state = BookState(
        market=book.market,
        thresholds=ledger.pa_limits.thresholds,
        participant_names=list(ledger.participant_names),
        pb_names=list(ledger.pb_names),
        pa_names=list(ledger.pa_names),
        tables={name: _pack(table.stored()) for name, table in ledger.tables().items()},
        prices_span=book.portfolios.prices_span,
        positions=[
            (key, _pack(sheet.arrays().by_name()))
            for key, sheet in book.portfolios.sheets.items()
            if sheet.positions.size
        ],
        lots=dict(book.unsettled.lots),
        reversed_trades={name: dict(each) for name, each in book.reversals.reversed.items()},
        orders={account: list(each.items()) for account, each in pending.orders.items()},
        holds=list(book.matching.holds.values()),
        premiums={row: list(map(str, each)) for row, each in book.clearing.premiums.items()},
        rules_version=book.rules.version,
    )
    # Verdicts are only ever added, so a count marks the moment as well as a copy would.
    counted = [
        (kind, day is verdicts.today, participant, known, len(known))
        for kind, verdicts in book.verdicts.items()
        for day in (verdicts.yesterday, verdicts.today)
        for participant, known in day.items()
    ]
    return state, (chunk for each in counted for chunk in _chunks(*each))


def restore(state: BookState, chunks: Iterator[VerdictChunk]) -> Book:
    book = Book()
    ledger = book.ledger
    for name, table in ledger.tables().items():
        table.load(_unpack(state.tables[name]))
    ledger.name_rows(state.participant_names, state.pb_names, state.pa_names)
    ledger.use_thresholds(state.thresholds)
    held = {key: PositionArrays(**_unpack(columns)) for key, columns in state.positions}
    book.rules.version, book.portfolios.prices_span = state.rules_version, state.prices_span
    book.clearing.lots |= state.lots
    book.portfolios.pending.orders = {account: dict(each) for account, each in state.orders.items()}
    book.portfolios.load(state.market, held)
    book.clearing.premiums |= {row: list(map(int, each)) for row, each in state.premiums.items()}
    for hold in state.holds:
        book.matching.keep(hold)
    book.reversals.reversed = state.reversed_trades
    for chunk in chunks:
        verdicts = book.verdicts[chunk.kind]
        day: Day = verdicts.today if chunk.is_today else verdicts.yesterday
        day.setdefault(chunk.participant, {}).update(chunk.verdicts)
    return book


def _chunks(
    kind: str, is_today: bool, participant: str, known: dict[str, bytes], count: int
) -> Iterator[VerdictChunk]:
    items = islice(known.copy().items(), count)
    while verdicts := dict(islice(items, VERDICTS_PER_CHUNK)):
        yield VerdictChunk(kind, is_today, participant, verdicts)


def _pack(arrays: dict[str, Ints]) -> Columns:
    return {name: values.astype("<i8", copy=False).tobytes() for name, values in arrays.items()}


def _unpack(columns: Columns) -> dict[str, Ints]:
    return {name: np.frombuffer(data, "<i8") for name, data in columns.items()}
