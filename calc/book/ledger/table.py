"""A growable array of records, which Python reads a cell or a column at a time."""

from typing import TYPE_CHECKING, Any, Generic

from numpy.typing import NDArray

from calc.money import Ints
from calc.records import R, Rows


class Table(Generic[R]):
    """`table.field[row]` is one cell, through a memoryview. That gives a Python integer in a tenth
    of NumPy's time, and writing a value that does not fit raises where NumPy would wrap."""

    def __init__(self, record: type[R], stored: tuple[str, ...] = (), **blank: int) -> None:
        """Fields not `stored` follow from others. New rows hold 0, or what `blank` says."""
        self.size = 0
        self.rows: Rows[R] = record.zeros(0)
        """With rows to spare. The array is replaced as it grows."""
        self._record, self._stored, self._blank = record, stored, blank
        self.reserve(8)

    if TYPE_CHECKING:

        def __getattr__(self, field: str) -> memoryview: ...

    def add_rows(self, count: int = 1) -> int:
        """Returns the first new row."""
        first = self.size
        if first + count > len(self.rows):
            self.reserve((first + count) * 3 // 2)
        self.size += count
        return first

    def remove_row(self, row: int) -> None:
        """The last row takes its place."""
        self.size -= 1
        self.rows[row] = self.rows[self.size]
        self.rows[self.size : self.size + 1] = self._blank_rows(1)

    def array(self, field: str) -> NDArray[Any]:
        """A writable view of the rows in use."""
        return self.rows[field][: self.size]

    def stored(self) -> dict[str, Ints]:
        return {field: self.array(field) for field in self._stored}

    def clear_derived(self, *except_for: str) -> None:
        for field in self._record.dtype.names or ():
            if field not in (*self._stored, *except_for):
                self.array(field)[:] = self._blank.get(field, 0)

    def load(self, columns: dict[str, Ints]) -> None:
        """Fills an empty table."""
        self.add_rows(len(next(iter(columns.values()))))
        for field, values in columns.items():
            self.array(field)[:] = values

    def copy_from(self, source: "Table[R]", rows: Ints | slice) -> None:
        """Fills an empty table."""
        records = source.rows[: source.size][rows]
        self.add_rows(len(records))
        self.rows[: self.size] = records

    def _blank_rows(self, count: int) -> Rows[R]:
        rows = self._record.zeros(count)
        for field, value in self._blank.items():
            rows[field] = value
        return rows

    def reserve(self, capacity: int) -> None:
        """Rows of zeros take no memory until they are used."""
        rows = self._blank_rows(capacity)
        rows[: self.size] = self.rows[: self.size]
        self.rows = rows
        for field in self._record.dtype.names or ():
            if rows[field].ndim == 1:
                setattr(self, field, rows[field].data)
