"""Reads whose a bad input is, so that even a truncated trade can be answered."""

import re
from itertools import islice
from typing import Any

import orjson

from schemas.fields import MAX_NAME_LENGTH

KEYS = ("type", "id", "participant", "account")
# Possessive, and with the closing quote left to the user, so that no scan ever goes back.
OPEN_STRING = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+'
TAIL_BYTES = 1024
# Each costs a step in Python, and no real message has nearly so many.
MAX_BRACES = 1_000

_UP_TO_A_BRACE = re.compile(rb'(?:[^"{}]++|%b"?)*+(?:(\{)|(\})|\Z)' % OPEN_STRING)
_VALUES = [re.compile(rb'"%b"\s*+:\s*+(%b")' % (key.encode(), OPEN_STRING)) for key in KEYS]
_NUMBER_AS_ID = re.compile(rb'"id"\s*+:\s*+(-?[0-9]{1,%d}+)\s*+[,}]' % MAX_NAME_LENGTH)

Names = list[str | None]
"""In the order of `KEYS`."""


def of_document(document: dict[str, Any]) -> Names:
    return [_as_name(document.get(key)) for key in KEYS]


def by_pattern(raw: bytes, is_clipped: bool, max_braces: int | None, reads_numbers: bool) -> Names:
    """For what cannot be parsed. Of an input too long to scan whole, the end is searched too."""
    own, is_whole = _without_nested_objects(raw, max_braces)
    if is_clipped or not is_whole:
        own += raw[-TAIL_BYTES:]
    if reads_numbers:
        own = _NUMBER_AS_ID.sub(rb'"id":"\1",', own, count=1)
    return [_decode_name(found[1]) if (found := each.search(own)) else None for each in _VALUES]


def _without_nested_objects(raw: bytes, max_braces: int | None) -> tuple[bytes, bool]:
    """A trade may carry objects of the sender's own, whose `id` is not the trade's."""
    kept, start, depth, end = [], 0, 0, 0
    for token in islice(_UP_TO_A_BRACE.finditer(raw), max_braces):
        depth += bool(token[1]) - bool(token[2])
        end = token.end()
        if token[1] and depth == 2:
            kept.append(raw[start:end])
        elif token[2] and depth == 1:
            start = end - 1
    return b"".join([*kept, raw[start:end] if depth < 2 else b""]), end == len(raw)


def _decode_name(text: bytes) -> str | None:
    try:
        return _as_name(orjson.loads(text))
    except orjson.JSONDecodeError:
        return None


def _as_name(value: Any) -> str | None:
    return value if isinstance(value, str) and 0 < len(value) <= MAX_NAME_LENGTH else None
