"""Which journal partitions an input belongs to. Stored journals depend on this never changing."""

import zlib
from collections.abc import Sequence
from functools import lru_cache

from schemas.decoding import Invalid, decode, decode_under, refused
from schemas.inputs import Message
from streams.journal.frames import Entry
from streams.journal.steps import RELAY_SOURCE, Declined, Outcome, Proposal, Step, Veto, decode_step


def partition_of(participant: str, partition_count: int) -> int:
    return zlib.crc32(participant.encode()) % partition_count


@lru_cache(maxsize=65_536)
def _only_partition_of(participant: str, partition_count: int) -> tuple[int]:
    return (partition_of(participant, partition_count),)


def destinations(message: Message | Invalid, partition_count: int) -> Sequence[int]:
    """A participant's message goes to its partition, and the market's go to all."""
    if participant := getattr(message, "participant", None):
        return _only_partition_of(participant, partition_count)
    return (0,) if isinstance(message, Invalid) else range(partition_count)


def step_destinations(step: Step | None, partition_count: int) -> Sequence[int]:
    match step:
        case Proposal(attempt) | Declined(attempt):
            named = [attempt.seller]
        case Outcome(attempt):
            named = [attempt.buyer, attempt.seller]
        case Veto():
            return range(partition_count)
        case _:
            return ()
    return [each for each in named if 0 <= each < partition_count]


def entry_destinations(entry: Entry, partition_count: int) -> Sequence[int]:
    if entry.source == RELAY_SOURCE:
        return step_destinations(decode_step(entry.raw), partition_count)
    return destinations(read(entry.raw, entry.source), partition_count)


def read(raw: bytes, source: str, rules_version: int | None = None) -> Message | Invalid:
    """Refuses a message on the wrong topic, so that who may write trades cannot set limits."""
    message = decode(raw) if rules_version is None else decode_under(rules_version, raw)
    if source.startswith(message.topic) or isinstance(message, Invalid):
        return message
    return refused(message, "type", f"this message belongs on the {message.topic} topic")
