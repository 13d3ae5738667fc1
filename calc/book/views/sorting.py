"""Orders the rows of a table by one of its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.money import Ints
from schemas.fields import SortOrder


def in_order(key: NDArray[Any], order: SortOrder, is_last: NDArray[Any] | None = None) -> Ints:
    """The rows' places. Either way ties keep their order, and those marked `is_last` come last."""
    directed = key if order == "asc" else -key
    return np.lexsort((directed,) if is_last is None else (directed, is_last))


def ranks(names: Sequence[str]) -> Ints:
    """Numbers that sort as the names do."""
    places = {name: place for place, name in enumerate(sorted(dict.fromkeys(names)))}
    return np.fromiter(map(places.__getitem__, names), np.int64, len(names))
