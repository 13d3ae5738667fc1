"""Reads one instrument's daily closes from a user's table."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from typing import IO

from schemas.fields import MAX_PRICE
from schemas.files.header import Wanted, is_convincing, likeliest_header
from schemas.files.sources import Source
from schemas.files.tables import Column, Row, Table, TableOptions, read_sources
from schemas.tickers import Ticker, with_one_header

_ANY_TICKER = Ticker()
_LOWEST_CLOSE = Decimal("1e-9")
_DATE = "data, day, dzień, dtyyyymmdd, trade date, session date, data sesji, data notowania"
_CLOSE = (
    "zamknięcie, price, kurs, closing price, close price, kurs zamknięcia, cena zamknięcia, cena, "
    "last, close last, ostatnio, settlement price, kurs rozliczeniowy"
)
_TICKER = "symbol, instrument, series, seria, nazwa, walor"
_COLUMNS = [
    Column("date", "date", tuple(_DATE.split(", "))),
    Column("close", "number", tuple(_CLOSE.split(", "))),
    Column("ticker", "name", tuple(_TICKER.split(", ")), required=False),
]


def read_closes(
    stream: IO[bytes],
    file: str,
    options: TableOptions,
    ticker: Ticker = _ANY_TICKER,
    warn: Callable[[str], None] = lambda text: None,
) -> dict[datetime.date, Decimal]:
    """Oldest first, whichever way the file runs."""
    table, rows, has_gaps = _rows_of(read_sources(stream, file, options), options, ticker)
    no_closes = ("null", "nan", "") if has_gaps else ("null", "nan")
    by_date: dict[datetime.date, Row] = {}
    skipped = []
    for row in rows:
        if row.text("close").casefold() in no_closes:
            skipped.append(row)
        elif (first := by_date.setdefault(date := row.date("date"), row)) is not row:
            raise row.refused(f"{date} is given twice, first in row {first.line}")
    if skipped:
        more = f", as are {len(skipped) - 1:,} more up to row {skipped[-1].line}" * (
            len(skipped) > 1
        )
        warn(f"{skipped[0].place}: has no close, and is skipped{more}")
    _require_order(by_date)
    closes = {date: _close(row) for date, row in by_date.items()}
    if len(closes) < 2:
        raise table.refused(f"too short a history: a return needs 2 closes, got {len(closes)}")
    return dict(sorted(closes.items()))


def _rows_of(
    sources: list[Source], options: TableOptions, ticker: Ticker
) -> tuple[Table, list[Row], bool]:
    """Also whether the ticker shares its rows with others, and so has days with an empty cell."""
    if flat := [each for source in sources if (each := with_one_header(source, ticker))]:
        table = Table(flat, _COLUMNS, options)
        return table, list(table), True
    # LOW is a ticker, so a heading counts as one only where no column is headed as the close.
    if ticker.name and not _has_header(sources, _COLUMNS, options):
        own_column = [_COLUMNS[0], Column("close", "number", (ticker.name,))]
        table = Table(sources, own_column, options)
        return table, list(table), True
    table = Table(sources, _COLUMNS, options)
    rows = list(table)
    names = [row.text("ticker") for row in rows if row.has("ticker")]
    chosen = ticker.among(names, table.header.source.place)
    if len({name.casefold() for name in names}) > 1:
        # Reading the name refuses a row that has none, which could be any ticker's.
        rows = [
            row for row in rows if row.name("ticker") and row.text("ticker").casefold() == chosen
        ]
    return table, rows, False


def _has_header(sources: list[Source], columns: list[Column], options: TableOptions) -> bool:
    wanted = Wanted(columns, options.ignored_columns)
    headers = (likeliest_header(source, wanted) for source in sources)
    return any(header and is_convincing(header, wanted.columns) for header in headers)


def _require_order(by_date: dict[datetime.date, Row]) -> None:
    """Sorting would hide a mistyped date, or a day and month that have been swapped."""
    steps = list(zip(by_date, list(by_date)[1:], strict=False))
    is_rising = 2 * sum(before < date for before, date in steps) >= len(steps)
    for before, date in steps:
        if (before < date) != is_rising:
            order = "oldest" if is_rising else "newest"
            cause = f"dates are out of order: {date} follows {before}, in a file with {order} first"
            raise by_date[date].refused(cause)


def _close(row: Row) -> Decimal:
    close = row.number("close")
    if not _LOWEST_CLOSE <= close <= MAX_PRICE:
        raise row.refused(f"expected a close above 0 and up to 10^9, got {close}", "close")
    return close
