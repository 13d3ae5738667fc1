"""Cuts an array of messages into slices, between which other callers' messages get their turn.

Journal order is the order of applying, so the cut must come first, from an estimate of the cost.
"""

from collections.abc import Iterator, Sequence

from schemas.decoding import Invalid, decode, decode_if_quick
from schemas.inputs import Tick

# Costs are counted in trades. A slice takes about 10 ms on the standard book.
SLICE_COST = 400
TICK_COST = 0.25
SLOW_DECODING_COST = 4
MARKET_COST = 100
"""A parameter of no one participant may reprice a class."""
BYTES_PER_COST = 400


def slices(messages: Sequence[bytes]) -> Iterator[Sequence[bytes]]:
    """Decodes only as far as the slice that is asked for."""
    start, cost, follows_tick = 0, 0.0, False
    for index, raw in enumerate(messages):
        quick = decode_if_quick(raw)
        message = quick or decode(raw)
        is_tick = type(message) is Tick
        # Ticks side by side share a sweep and move the market together, so a cut avoids them.
        if cost >= (2 * SLICE_COST if is_tick and follows_tick else SLICE_COST):
            yield messages[start:index]
            start, cost = index, 0.0
        follows_tick = is_tick
        cost += len(raw) // BYTES_PER_COST + (0 if quick else SLOW_DECODING_COST)
        if is_tick:
            cost += TICK_COST
        elif getattr(message, "participant", None) or type(message) is Invalid:
            cost += 1
        else:
            cost += MARKET_COST
    if messages:
        yield messages[start:]
