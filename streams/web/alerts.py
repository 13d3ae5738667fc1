"""The routes that list open alerts and acknowledge them."""

from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta, Struct
from msgspec.structs import asdict

from schemas.decoding import MAX_MESSAGE_BYTES
from schemas.fields import Name, Note
from schemas.inputs import AcknowledgementMessage
from schemas.views import EventAcknowledgement
from streams.process.clock import now_ms, to_datetime
from streams.service import open_alerts, queries
from streams.web.access import CALLER, scope
from streams.web.dispatcher import DISPATCHER
from streams.web.participants import Paging
from streams.web.replies import Refusal, json_reply
from streams.web.requests import read_body, read_json, read_query

# Across participants every book must word all the alerts up to the page's end, and decides nothing
# meanwhile.
MAX_JOINED_OFFSET = 2_000


class AlertPaging(Paging):
    limit: Annotated[int, Meta(ge=1, le=1_000)] = 100
    participant: Name | None = None


class NewAcknowledgement(Struct, forbid_unknown_fields=True):
    event_id: Name
    note: Note | None = None


async def list_alerts(request: web.Request) -> web.Response:
    """Unbooked executions, limits that are not ok, and recent warnings, gravest first."""
    page = read_query(request, AlertPaging)
    participant = scope(request[CALLER], page.participant)
    if participant is None and page.offset > MAX_JOINED_OFFSET:
        cause = f"at most {MAX_JOINED_OFFSET:,}, unless a participant is named"
        raise Refusal(400, "invalid", cause, "offset")
    start = page.offset if participant else 0
    query = queries.ListAlerts(start, page.offset + page.limit, participant=participant)
    bodies = await request.app[DISPATCHER].ask_each(query)
    parts = [msgspec.json.decode(body, type=open_alerts.Part) for body in bodies]
    return json_reply(open_alerts.joined(parts, start, page.offset, page.limit))


async def post_acknowledgement(request: web.Request) -> web.Response:
    """Say, durably and to all, that you have taken up an open alert or an event in the feed."""
    asked = read_json(
        await read_body(request, MAX_MESSAGE_BYTES, "message_uploads"), NewAcknowledgement
    )
    caller, dispatcher = request[CALLER], request.app[DISPATCHER]

    async def find(participant: str | None) -> list[open_alerts.Found]:
        query = queries.FindEvent(asked.event_id, participant=participant)
        return await dispatcher.gather(query, open_alerts.Found)

    if not (found := await find(None)):
        cause = f"{asked.event_id} is neither an open alert nor in the feed"
        raise Refusal(404, "not_found", cause, "event_id")
    message = AcknowledgementMessage(**asdict(asked), participant=found[0].participant)
    await dispatcher.submit([msgspec.json.encode(message)], caller.name)
    kept = (each for event in await find(message.participant) for each in event.acknowledgements)
    # A busy feed may have moved past the event meanwhile.
    times = (each.time for each in kept if (each.actor, each.note) == (caller.name, asked.note))
    time = next(times, to_datetime(now_ms()))
    return json_reply(EventAcknowledgement(time, caller.name, asked.note, asked.event_id))
