"""Finds rows that a later row would overwrite."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from schemas.files.message_columns import FIELDS
from schemas.files.rows import Row
from schemas.refusals import Refused

_POSITION_KEY = ("participant", "account", "series")
_KEYS = {
    "class": ("class", "set"),
    "series": ("series", "set"),
    "span_class": ("class", "stress", "set"),
    "cash_class": ("class", "stress", "set"),
    "span_credits": ("stress", "set"),
    "cash_credits": ("stress", "set"),
    "thresholds": ("participant",),
    "participant": ("participant",),
    "collateral_account": ("participant", "account", "collateral_account"),
    "clearing_account": ("participant", "account"),
    "limit": ("participant", "level", "account", "until"),
    "control": ("participant", "account", "class"),
}
_SETTINGS = {
    tag: [name for name in FIELDS[tag] if name not in (*key, "time") and not name.endswith("_was")]
    for tag, key in _KEYS.items()
}


def require_distinct_positions(rows: Iterable[Row]) -> None:
    """Refuses a second row for one account and series, and names both. A table is such rows."""
    repeats = Repeats()
    for row in rows:
        repeats.add(row, "position")


class Repeats:
    """Takes a file's rows in the order in which they will be applied.

    Two positions are likely parts of one, so they are refused. Two settings may be meant as steps,
    so they get a warning. Once something has happened, such as a trade, a repeat is an update.
    """

    def __init__(self) -> None:
        # Lines and not rows, since a table may have millions of positions.
        self._positions: dict[str | None, dict[str, int]] = {}
        self._settings: dict[tuple[str, ...], Row] = {}
        self._first_warnings: dict[str, str] = {}
        self._overwritten: Counter[str] = Counter()

    def add(self, row: Row, tag: str | None) -> None:
        if row.fault or tag not in FIELDS:
            return
        if tag == "position":
            self._add_position(row)
        elif tag in _KEYS and not row.is_true("closed"):
            self._add_settings(row, tag)
        else:
            self._positions.clear()
            self._settings.clear()

    def warnings(self) -> Iterator[str]:
        for tag, text in self._first_warnings.items():
            others = self._overwritten[tag] - 1
            yield text + f" (and so in {others:,} more)" * bool(others)

    def _add_position(self, row: Row) -> None:
        try:
            names = [row.name(column) for column in _POSITION_KEY]
        except Refused:
            return  # Whoever reads the row reports this.
        key = "\n".join(names)
        for sheet, lines in self._positions.items():
            if key in lines:
                first = f"sheet {sheet}, " * (sheet != row.sheet) + f"row {lines[key]}"
                what = "account {1} of {0} already has a position in {2}".format(*names)
                raise row.refused(f"{what}, in {first}; give the net position in one row")
        self._positions.setdefault(row.sheet, {})[key] = row.line

    def _add_settings(self, row: Row, tag: str) -> None:
        key = [_value(row, tag, column) for column in _KEYS[tag]]
        warning = None
        for name in filter(row.has, _SETTINGS[tag]):
            earlier = self._settings.get(setting := (tag, name, *key), row)
            self._settings[setting] = row
            if earlier is row or row.has(f"{name}_was"):
                continue
            if _value(earlier, tag, name) != _value(row, tag, name):
                what = f"the {name} that {earlier.place_from(row)} gives for the same {tag}"
                warning = warning or f"{row.place}: overwrites {what}"
        if warning:
            self._first_warnings.setdefault(tag, warning)
            self._overwritten[tag] += 1


def _value(row: Row, tag: str, column: str) -> str:
    """The same however it is spelt. An empty cell and false are alike in a key."""
    if row.has(column) and (field := FIELDS[tag].get(column)):
        with suppress(Refused):
            value = field.read(row, column)
            is_number = field.kind in ("number", "rate")
            return "" if value is False else str(float(value) if is_number else value)
    return row.text(column)
