"""Server-sent events."""

import asyncio
from contextlib import suppress

from aiohttp import web

from streams.web.access import ACCESS, CALLER, scope
from streams.web.disconnects import on_disconnect
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import Refusal
from streams.web.requests import read_query
from streams.web.surveillance import Narrowing

KEEP_ALIVE_S = 5
WRITE_TIMEOUT_S = 30


async def stream_events(request: web.Request) -> web.StreamResponse:
    """Notifications and utilisation from now on, as server-sent events named for their type."""
    participant = scope(request[CALLER], read_query(request, Narrowing).participant)
    broadcast = await request.app[DISPATCHER].events()
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    # A revoked token ends the stream, as does a client that has gone or stopped reading.
    with (
        broadcast.listening(participant) as listener,
        on_disconnect(request, listener.close),
        suppress(Refusal, ConnectionError, TimeoutError),
    ):
        await response.prepare(request)
        while not listener.is_closed and request.app[ACCESS].identify(request):
            events, listener.unread = listener.unread, []
            listener.has_news.clear()
            text = b"".join(
                b"event: %b\nid: %b\ndata: %b\n\n"
                % (event.type.encode(), event.event_id.encode(), data)
                for event, data in events
            )
            await asyncio.wait_for(response.write(text or b": alive\n\n"), WRITE_TIMEOUT_S)
            with suppress(TimeoutError):
                await asyncio.wait_for(listener.has_news.wait(), KEEP_ALIVE_S)
    return response
