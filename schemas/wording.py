"""Phrases that warnings, errors and reports share."""

from collections.abc import Collection
from itertools import islice


def some_of(names: Collection[str], most: int = 10) -> str:
    """Such as "A, B and 1,200 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(islice(names, most)) + more
