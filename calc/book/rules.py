"""Which corrections are in force.

The journal says from which record on each version applies. Input that was answered under an
earlier one is replayed under it, so an upgrade never changes a verdict. A change that could make
the same journal give other outputs needs a new version, and a switch here.
"""

RULES_VERSION = 4


class Rules:
    def __init__(self, version: int = RULES_VERSION) -> None:
        self.version = version

    @property
    def limits_each_lot(self) -> bool:
        """One day's trades in a share or bond have a size limit, besides the net position's."""
        return self.version >= 2

    @property
    def reads_escaped_names(self) -> bool:
        """A refused message's id is read as JSON where possible, and not only by pattern."""
        return self.version >= 2

    @property
    def vetoes_overflow(self) -> bool:
        """A market message that is too large for one partition is taken back in the others."""
        return self.version >= 2

    @property
    def searches_fills(self) -> bool:
        """Under spreads and credits, the room for orders is narrowed to the worst actual fills."""
        return self.version >= 3

    @property
    def keeps_promises(self) -> bool:
        """An accepted order's fill is not refused for the price band or for `reduce_only`."""
        return self.version >= 4

    @property
    def limits_closing(self) -> bool:
        """Under `reduce_only`, neither orders together nor a trade with itself may add anything."""
        return self.version >= 4

    @property
    def guards_slips(self) -> bool:
        """Against a mistyped day, a split, a misdated tick, and others that get a warning."""
        return self.version >= 4

    @property
    def feeds_funds_rightly(self) -> bool:
        """Shares stay out of the day-end margins, and delivery counts from the end of expiry."""
        return self.version >= 4

    @property
    def tells_more(self) -> bool:
        """Outputs have `open_quantity`, notifications' `breaches`, and what options deliver."""
        return self.version >= 4
