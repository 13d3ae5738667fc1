"""Records as compiled code sees them: rows of a NumPy array, whose fields have names and types."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import (
    Annotated,
    Any,
    ClassVar,
    Protocol,
    Self,
    TypeVar,
    cast,
    get_args,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import NDArray

Small = Annotated[int, np.int32]
"""A count or a flag."""
Index = Annotated[int, np.uint32]
"""A row of another table. With no sign, checking it takes one comparison."""


class Record:
    """A subclass declares its fields as `int`, `float`, or annotated with their NumPy type."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = [
            (name, hint if hint in (int, float) else get_args(hint)[1])
            for name, hint in get_type_hints(cls, include_extras=True).items()
            if name != "dtype"
        ]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def zeros(cls, count: int) -> "Rows[Self]":
        return cast("Rows[Self]", np.zeros(count, cls.dtype))


R = TypeVar("R", bound=Record)


class Rows(Protocol[R]):
    """An array of records. A record taken from it is a view, so writing to it changes the array."""

    @overload
    def __getitem__(self, row: int, /) -> R: ...
    @overload
    def __getitem__(self, field: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, rows: slice | NDArray[Any], /) -> "Rows[R]": ...
    def __setitem__(self, where: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[R]: ...
    def __len__(self) -> int: ...
    def tolist(self) -> list[tuple[Any, ...]]: ...


def unbounded(row: R) -> R:
    """A copy in Python's integers, on which a formula that is not compiled cannot overflow."""
    fields = row.dtype.names or ()
    values = {name: np.asarray(getattr(row, name)).astype(object)[()] for name in fields}
    return cast(R, SimpleNamespace(**values))


def block(rows: Rows[R], start: int, count: int) -> Rows[R]:
    """Compiled code may call it too. There a slice would cost a third of what a position does."""
    return rows[start : start + count]


def as_bytes(rows: Rows[R]) -> NDArray[np.void]:
    array = np.asarray(rows)
    return array.view(f"V{array.itemsize}")
