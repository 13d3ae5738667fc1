"""What was asked of one limit, where that is more than the limit's row can hold."""

import datetime

from msgspec import Struct

from schemas.fields import Level, OverrunAction

LimitKey = tuple[int, Level, str | None]
"""The participant's row, the level, and the account."""

Value = bool | int | str | None


class Earlier(Struct, frozen=True, array_like=True):
    """What a field goes back to after a business day."""

    until: datetime.date
    field: str
    value: Value


class Terms(Struct, frozen=True):
    """Amounts are in micros."""

    amount: int | None = None
    binding: bool = False
    ceiling: int | None = None
    on_overrun: OverrunAction = "notify"
    earlier: tuple[Earlier, ...] = ()
    """In the order of the changes, so a field's later entries end sooner."""

    @property
    def is_plain(self) -> bool:
        return self.ceiling is None and self.on_overrun == "notify" and not self.earlier

    @property
    def lowest(self) -> int | None:
        """The amount that the limit's state follows."""
        return _lower(self.amount, self.ceiling)

    @property
    def bound(self) -> int | None:
        """The amount above which trades are rejected."""
        return _lower(self.amount if self.binding else None, self.ceiling)


def _lower(first: int | None, second: int | None) -> int | None:
    return first if second is None else second if first is None else min(first, second)
