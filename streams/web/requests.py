"""Reads bodies and query strings, within limits."""

import asyncio
from contextlib import ExitStack
from typing import TypeVar

import msgspec
from aiohttp import web
from msgspec import Struct

from schemas.decoding import MAX_NESTING, explain
from streams.web.access import CALLER
from streams.web.replies import Refusal
from streams.web.settings import MAX_MESSAGES
from streams.web.shares import ROOMS, Work

BODY_TIMEOUT_S = 30
BYTES_PER_PLACE = 64 * 1024
LARGE_ARRAY_BYTES = 64 * 1024

_Parameters = TypeVar("_Parameters", bound=Struct)
_all_items = msgspec.json.Decoder(list[msgspec.Raw]).decode
# A struct skips the items past its last field: 20 ms for two million, where a list takes 200.
_first_items = msgspec.json.Decoder(
    msgspec.defstruct(
        "FirstItems",
        [(f"item_{number}", msgspec.Raw, None) for number in range(MAX_MESSAGES + 1)],
        array_like=True,
    )
).decode


async def read_body(request: web.Request, max_bytes: int, work: Work) -> bytes:
    """A body that is still arriving holds places in the room for `work`."""
    size = request.content_length or 0
    try:
        if size <= max_bytes:
            content = request.content
            body = (
                content.read_nowait()
                if content.is_eof()
                else await _await_body(request, max_bytes, work)
            )
            size = len(body)
    except ConnectionError:
        raise Refusal(400, "invalid", "the connection closed before the body's end") from None
    except TimeoutError:
        raise Refusal(408, "timeout", f"the body did not arrive in {BODY_TIMEOUT_S} s") from None
    if size > max_bytes:
        raise Refusal(413, "too_large", f"the body is over the limit of {max_bytes // 1024} KiB")
    return body.removeprefix(b"\xef\xbb\xbf").strip()


async def _await_body(request: web.Request, max_bytes: int, work: Work) -> bytes:
    """Stops as soon as it has more than `max_bytes`."""
    body, places = bytearray(), 0
    with ExitStack() as held:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            while len(body) <= max_bytes and not request.content.at_eof():
                while places * BYTES_PER_PLACE <= len(body):
                    held.enter_context(request.app[ROOMS][work].place(request[CALLER]))
                    places += 1
                body += await request.content.readany()
    return bytes(body)


def split_messages(body: bytes, most: int = MAX_MESSAGES) -> list[bytes]:
    """One JSON value, or each item of an array, byte for byte."""
    if not body.startswith(b"["):
        return [body]
    try:
        items = _split(body)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Refusal(400, "invalid", f"the array cannot be read: {error}") from None
    except RecursionError:
        cause = f"a message nests more than {MAX_NESTING} levels deep"
        raise Refusal(400, "invalid", cause) from None
    if len(items) > most:
        raise Refusal(413, "too_large", f"the array is over the limit of {most:,} items")
    return [bytes(item) for item in items]


def _split(body: bytes) -> list[msgspec.Raw]:
    """May stop at one item more than any route allows."""
    if len(body) < LARGE_ARRAY_BYTES:
        return _all_items(body)
    return [item for item in msgspec.structs.astuple(_first_items(body)) if item is not None]


def read_json(body: bytes, kind: type[_Parameters]) -> _Parameters:
    try:
        return msgspec.json.decode(body, type=kind)
    except msgspec.ValidationError as error:
        refusal = explain(error)
        raise Refusal(400, "invalid", refusal.cause, refusal.field) from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Refusal(400, "invalid", f"the body cannot be read: {error}") from None


def read_query(request: web.Request, kind: type[_Parameters]) -> _Parameters:
    try:
        return msgspec.convert(dict(request.query), kind, strict=False)
    except msgspec.ValidationError as error:
        refusal = explain(error)
        raise Refusal(400, "invalid", refusal.cause, refusal.field) from None
