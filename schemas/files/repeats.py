"""Finds rows that a later row would overwrite."""

from collections.abc import Iterable

from schemas.files.rows import Row
from schemas.refusals import Refused

_POSITION_KEY = ("participant", "account", "series")


def require_distinct_positions(rows: Iterable[Row]) -> None:
    """Refuses a second row for one account and series, and names both. A table is such rows."""
    positions = Positions()
    for row in rows:
        positions.add(row)


class Positions:
    def __init__(self) -> None:
        # Packed, since a table may have millions of rows.
        self._lines_by_sheet: dict[str | None, dict[str, int]] = {}

    def add(self, row: Row) -> None:
        try:
            names = [row.name(column) for column in _POSITION_KEY]
        except Refused:
            return  # Whoever reads the row reports this.
        key = "\n".join(names)
        for sheet, lines in self._lines_by_sheet.items():
            if key in lines:
                first = f"sheet {sheet}, " * (sheet != row.sheet) + f"row {lines[key]}"
                what = "account {1} of {0} already has a position in {2}".format(*names)
                raise row.refused(f"{what}, in {first}; give the net position in one row")
        self._lines_by_sheet.setdefault(row.sheet, {})[key] = row.line
