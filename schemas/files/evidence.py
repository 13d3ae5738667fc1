"""What a whole table shows of how it is written, for the cells that do not show it themselves."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from schemas.files.columns import ColumnKind
from schemas.files.dates import DateOrder, date_readings, may_be_six_digit_date, serial_date
from schemas.files.grid import Cell
from schemas.files.numbers import DecimalMark, is_percentage, number_readings
from schemas.files.sources import Field, as_cell

Sign = TypeVar("Sign")
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")


class Evidence:
    """Each question costs a pass over the table, so none is asked until a cell needs it."""

    def __init__(
        self, kinds: dict[int, ColumnKind], rows: Callable[[], Iterable[Sequence[Field]]]
    ) -> None:
        self._kinds = kinds
        self._rows = rows

    def from_rows(self, rows: Callable[[], Iterable[Sequence[Field]]]) -> "Evidence":
        return Evidence(self._kinds, rows)

    def decimal_marks(self, position: int) -> set[DecimalMark]:
        return _own_or_all(self._decimal_marks, position)

    def date_orders(self, position: int) -> set[DateOrder]:
        return _own_or_all(self._date_orders, position)

    def has_serial_dates(self, position: int) -> bool:
        """Whether every cell is a serial number, and one at least can be nothing else."""
        signs = self._serial_signs[position]
        return True in signs and False not in signs

    def has_percent_signs(self, position: int) -> bool:
        return True in self._percent_signs[position]

    def padded_width(self, position: int) -> int:
        """The length of the column's longest number with a leading zero."""
        return max(self._padded_widths[position], default=0)

    @cached_property
    def _decimal_marks(self) -> dict[int, set[DecimalMark]]:
        return self._gather(_only_decimal_mark, "number", "integer", "rate")

    @cached_property
    def _date_orders(self) -> dict[int, set[DateOrder]]:
        return self._gather(_only_date_order, "date")

    @cached_property
    def _serial_signs(self) -> dict[int, set[bool]]:
        return self._gather(_serial_sign, "date")

    @cached_property
    def _percent_signs(self) -> dict[int, set[bool]]:
        return self._gather(lambda cell: [is_percentage(cell)], "rate")

    @cached_property
    def _padded_widths(self) -> dict[int, set[int]]:
        return self._gather(_padded_width, "name")

    def _gather(
        self, signs_in: Callable[[Cell], Iterable[Sign]], *kinds: ColumnKind
    ) -> dict[int, set[Sign]]:
        positions = [position for position, kind in self._kinds.items() if kind in kinds]
        signs: dict[int, set[Sign]] = defaultdict(set)
        for fields in self._rows():
            for position in positions:
                if position < len(fields) and fields[position]:
                    signs[position].update(signs_in(as_cell(fields[position])))
        return signs


def _own_or_all(signs: dict[int, set[Sign]], position: int) -> set[Sign]:
    return signs[position] or set().union(*signs.values())


def _only_decimal_mark(cell: Cell) -> list[DecimalMark]:
    if not isinstance(cell.value, str) or cell.value.isdigit():
        return []
    marks = list(number_readings(cell))
    return marks if len(marks) == 1 else []


def _only_date_order(cell: Cell) -> list[DateOrder]:
    orders = [order for order in DATE_ORDERS if date_readings(cell, order)]
    return orders if len(orders) == 1 else []


def _serial_sign(cell: Cell) -> list[bool]:
    if serial_date(cell) is None:
        return [False]
    return [] if may_be_six_digit_date(cell) else [True]


def _padded_width(cell: Cell) -> Iterator[int]:
    digits = cell.number_format if isinstance(cell.value, Decimal) else str(cell.value)
    if digits.isdigit() and digits.startswith("0"):
        yield len(digits)
