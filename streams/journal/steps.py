"""What partitions tell each other, mostly about matched trades. Part of the journal's format.

A step goes to the relay topic, whose one partition puts all steps in one order. The sequencer
copies each into the journals that it concerns.
"""

import msgspec
from msgspec import Struct

from calc.book.setup.veto import Difference
from calc.book.trading.verdicts import Rejection
from schemas.inputs import MatchedTrade

RELAY = "relay"
RELAY_SOURCE = f"{RELAY}/0"

Origin = tuple[str, int]
"""The source and offset of a `matched_trade`."""


class Attempt(Struct, frozen=True, array_like=True):
    origin: Origin
    buyer: int
    seller: int
    """These two are partitions."""
    number: int
    """Counts the buyer partition's attempts, so that the seller's can drop repeats."""


class Proposal(Struct, tag_field="step", tag="proposal"):
    """The buyer's side holds room."""

    attempt: Attempt
    trade: MatchedTrade
    ticket: str | None


class Declined(Struct, tag_field="step", tag="declined"):
    """The buyer's side failed, which the seller is to be told."""

    attempt: Attempt
    trade: MatchedTrade


class Outcome(Struct, tag_field="step", tag="outcome", omit_defaults=True):
    """The seller's answer, or the sequencer's timeout. The first for an attempt decides it."""

    attempt: Attempt
    rejection: Rejection | None
    objection: Rejection | None = None
    """What the seller's side of an executed trade is booked in spite of."""


class Closed(Struct, tag_field="step", tag="closed"):
    """Tells the sequencer that a trade or a step started nothing, being a repeat or malformed."""

    origin: Origin


class Veto(Struct, tag_field="step", tag="veto"):
    """One partition could not take a market message, so all are to take it back."""

    differences: list[Difference]


Step = Proposal | Declined | Outcome | Closed | Veto

encode_step = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Step).decode


def origin_of(step: Step | None) -> Origin | None:
    match step:
        case Proposal(attempt) | Declined(attempt) | Outcome(attempt):
            return attempt.origin
        case Closed(origin):
            return origin
    return None


def decode_step(raw: bytes) -> Step | None:
    """None for what no worker wrote."""
    try:
        step: Step = _decode(raw)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    return step
