"""What the history's process tells the service of one partition."""

from msgspec import Struct


class Indexed(Struct, frozen=True):
    next_offset: int | None = None
    """None until the file is known to belong to this journal."""
    fault: str | None = None
