"""The order in which a workbook's rows must reach the book, whatever the order of its sheets."""

from collections.abc import Iterable, Iterator, Sequence

from schemas.files.rows import Row

TypedRow = tuple[Row, str | None]

_PART = "part of a set"
STAGES = (
    "session",  # It rolls the prices and expires series, so all else would be yesterday's.
    "class",
    _PART,
    "parameter_set",
    "span_class",  # A set replaces every table, so one sent by itself has to follow it.
    "span_credits",
    "cash_class",
    "cash_credits",
    "series",  # Its class may come from a set, or be a cash class.
    "participant",
    "thresholds",
    "collateral_account",
    "clearing_account",  # Its method decides how its positions are margined.
    "price",
    "settlement",  # It would add to a position that already counts the settled trades.
    "position",
    "limit",  # Only now are both legs of a spread in, and valued at today's prices.
    "control",
    "closed clearing_account",
    "closed collateral_account",
    "order",
    "amend",
    "trade",
    "matched_trade",
    "correction",
    "reversal",
    "cancel",
    "acknowledgement",
    "report_request",
)
_RANKS = {stage: rank for rank, stage in enumerate(STAGES)}


def in_load_order(sheets: Iterable[Sequence[TypedRow]]) -> list[TypedRow]:
    """Rows of one stage keep the order that they have in the workbook."""
    ranked = [each for rows in sheets for each in zip(_ranks(rows), rows, strict=True)]
    ordered = [each for _, each in sorted(ranked, key=lambda each: each[0])]
    _require_one_day([row for row, tag in ordered if tag == "session"])
    return ordered


def order_doubts(rows: Sequence[TypedRow]) -> Iterator[str]:
    """Warnings of what the order cannot settle."""
    tags = {tag for _, tag in rows}
    net = [row for row, tag in rows if tag == "position" and row.is_true("net")]
    if net and tags & {"trade", "matched_trade"}:
        yield (
            f"{net[0].place}: a net position includes today's trades, but the workbook's trades "
            "are booked on top of it; if it includes them, they count twice"
        )
    ended = {row.text("set") for row, tag in rows if tag == "parameter_set"}
    for row, _ in rows:
        if row.has("set") and (name := row.text("set")) not in ended:
            ended.add(name)
            yield f"{row.place}: waits for the parameter_set {name}, which the workbook lacks"


def _ranks(rows: Sequence[TypedRow]) -> Iterator[int]:
    """A sheet of several types may tell a story, so what follows a trade stays after it."""
    floor = 0
    closed: dict[tuple[str | None, str, str], int] = {}
    for row, tag in rows:
        rank = max(floor, _RANKS.get(_stage(row, tag), 0))
        if tag in ("clearing_account", "collateral_account"):
            key = tag, row.text("participant"), row.text("account")
            rank = max(rank, closed.get(key, 0))  # An account may be closed and opened again.
            if row.is_true("closed"):
                closed[key] = rank
        if rank >= _RANKS["order"]:
            floor = rank
        yield rank


def _stage(row: Row, tag: str | None) -> str:
    if tag in ("clearing_account", "collateral_account") and row.is_true("closed"):
        return f"closed {tag}"
    is_listing = _RANKS["class"] <= _RANKS.get(tag or "", 0) <= _RANKS["series"]
    return _PART if is_listing and tag != "parameter_set" and row.has("set") else tag or ""


def _require_one_day(sessions: Sequence[Row]) -> None:
    """Opening a day cannot be undone, and nothing says which day the other sheets are for."""
    dates = [(row.date("date"), row) for row in sessions]
    for date, row in dates:
        if date != dates[0][0]:
            raise row.refused(
                f"opens {date}, but {dates[0][1].place_from(row)} opens {dates[0][0]}; a workbook "
                "of several tables holds one business day, so choose one with --sheet"
            )
