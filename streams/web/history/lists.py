"""Past decisions, changes and notifications."""

import asyncio
from typing import Any

import msgspec
from aiohttp import web
from msgspec.structs import asdict, replace

from schemas.views import Notice
from streams.history.kinds import KindName
from streams.journal.logbook import NOTICES_KEPT
from streams.service.queries import ListNotices
from streams.service.recall import ExplainDecision
from streams.web.access import CALLER, scope
from streams.web.csv_files import csv_part, csv_reply
from streams.web.dispatcher import DISPATCHER
from streams.web.history import filters, pages, tables
from streams.web.history.filters import ListFilters, read_filters
from streams.web.history.pages import Fetched, with_headers
from streams.web.replies import Refusal, json_reply
from streams.web.shares import ROOMS

ROWS_PER_PART = 5_000


async def list_decisions(request: web.Request) -> web.Response:
    """Decisions with the terms decided, newest first."""
    return await _list(request, "decisions", read_filters(request, filters.DecisionFilters))


async def list_changes(request: web.Request) -> web.Response:
    """Changes of parameters, newest first: when, by whom, before and after."""
    return await _list(request, "changes", read_filters(request, filters.ChangeFilters))


async def list_notifications(request: web.Request) -> web.Response:
    """The latest notifications, or with a filter all that are kept. Newest first."""
    given = read_filters(request, filters.NotificationFilters)
    if given.format == "csv":
        return await _file(request, "notifications", given)
    count = given.limit or filters.DEFAULT_ROWS
    is_feed = given.is_feed and not given.reports and given.cursor is None
    if is_feed and not given.participant and count <= NOTICES_KEPT:
        return json_reply(await _feed(request, None, count))

    records, listed = await _page(request, "notifications", given)
    notices = [msgspec.json.decode(each, type=Notice) for each in records]
    # The book has the latest few even where the history does not, and who has acknowledged them.
    feed = await _feed(request, given.participant, NOTICES_KEPT)
    known = {each.notification.event_id: each for each in feed}
    notices = [known.pop(each.notification.event_id, each) for each in notices]
    if is_feed and not (listed.complete and listed.next_cursor):
        notices = sorted([*known.values(), *notices], key=lambda each: each.time, reverse=True)
        listed.next_cursor = None
    return with_headers(json_reply(notices[:count]), listed)


async def show_explanation(request: web.Request) -> web.Response:
    """The positions, prices, parameters and limits on which an id was decided, each time."""
    names, event_id = request.match_info, read_filters(request, filters.EventChoice).event_id
    is_participant = request[CALLER].participant is not None
    query = ExplainDecision(names["trade"], event_id, is_participant, participant=names["id"])
    return json_reply(await request.app[DISPATCHER].ask(query))


async def _feed(request: web.Request, participant: str | None, count: int) -> list[Notice]:
    query = ListNotices(count, participant=scope(request[CALLER], participant))
    notices = await request.app[DISPATCHER].gather(query, Notice)
    return sorted(notices, key=lambda each: each.time)[::-1][:count]


async def _list(request: web.Request, kind: KindName, given: ListFilters) -> web.Response:
    if given.format == "csv":
        return await _file(request, kind, given)
    records, listed = await _page(request, kind, given)
    answer: dict[str, Any] = {kind: records, **asdict(listed)}
    return with_headers(json_reply(answer), listed)


async def _page(request: web.Request, kind: KindName, given: ListFilters) -> Fetched:
    if (count := given.limit or filters.DEFAULT_ROWS) > filters.MOST_ROWS:
        raise Refusal(400, "invalid", f"at most {filters.MOST_ROWS:,}, except for CSV", "limit")
    return await pages.fetch(request, kind, given, given.cursor, count)


async def _file(request: web.Request, kind: KindName, given: ListFilters) -> web.Response:
    """Made whole before it is sent, so that its name can say whether it is."""
    parts, left = [csv_part(tables.headings(kind), [])], given.limit or filters.MOST_CSV_ROWS
    cursor, because = given.cursor, None
    with request.app[ROOMS]["files"].place(request[CALLER]):
        while True:
            records, listed = await pages.fetch(
                request, kind, given, cursor, min(left, ROWS_PER_PART)
            )
            parts.append(await asyncio.to_thread(csv_part, [], tables.rows(kind, records)))
            cursor, because = listed.next_cursor, because or listed.incomplete_because
            if not (cursor and (left := left - len(records))):
                break
    name = kind + ("-incomplete" if because else "") + ("-part" if cursor else "")
    listed = replace(listed, complete=because is None, incomplete_because=because)
    return with_headers(csv_reply(b"".join(parts), name), listed)
