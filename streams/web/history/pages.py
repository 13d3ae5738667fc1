"""Joins the partitions' records into one list, newest first, a page at a time."""

import re
from typing import NamedTuple

import msgspec
from aiohttp import web

from schemas.history import Coverage, Listed
from streams.history.database import LATEST_MS, first_key
from streams.history.kinds import KindName
from streams.process.clock import to_datetime
from streams.service.recall import ListRecords, Page, Recalled
from streams.web.access import CALLER, scope
from streams.web.dispatcher import DISPATCHER
from streams.web.history.filters import ListFilters, to_ms
from streams.web.replies import Refusal

Place = tuple[int, int]
"""A record's key and partition, which every worker gives it alike."""

_decode = msgspec.json.Decoder(Recalled[Page]).decode


class Fetched(NamedTuple):
    records: list[msgspec.Raw]
    listed: Listed


async def fetch(
    request: web.Request, kind: KindName, filters: ListFilters, cursor: str | None, count: int
) -> Fetched:
    if filters.since and filters.until and filters.since > filters.until:
        raise Refusal(400, "invalid", "must not be before since", "until")
    end = first_key(to_ms(filters.until) if filters.until else LATEST_MS), 0
    query = ListRecords(
        kind,
        filters.facets(),
        first_key(to_ms(filters.since) if filters.since else 0),
        *min(end, _place_of(cursor) if cursor is not None else end),
        count,
        participant=scope(request[CALLER], filters.participant),
    )
    parts = list(map(_decode, await request.app[DISPATCHER].ask_each(query)))
    pages = [part.result for part in parts if part.result]

    # Below the end of a partition's page there may be records of it that were not fetched.
    floor = max(((p.found[-1].key, p.partition) for p in pages if p.has_more), default=(0, 0))
    placed = {(each.key, page.partition): each.record for page in pages for each in page.found}
    places = sorted((place for place in placed if place >= floor), reverse=True)[:count]
    has_more = len(places) < len(placed) or any(page.has_more for page in pages)
    because = next(filter(None, (part.incomplete_because for part in parts)), None)
    kept_since_ms = min(filter(None, (page.kept_since_ms for page in pages)), default=None)
    listed = Listed(
        complete=because is None,
        incomplete_because=because,
        kept_since=to_datetime(kept_since_ms) if kept_since_ms else None,
        next_cursor="{}-{}".format(*places[-1]) if has_more else None,
    )
    return Fetched([placed[place] for place in places], listed)


def with_headers(response: web.Response, coverage: Coverage) -> web.Response:
    """For a file or a bare list, which has no other place to say what it lacks."""
    response.headers["Limitwatch-Complete"] = str(coverage.complete).lower()
    if because := coverage.incomplete_because:
        response.headers["Limitwatch-Incomplete-Because"] = re.sub("[^ -~]", "?", because)[:500]
    if isinstance(coverage, Listed) and coverage.next_cursor:
        response.headers["Limitwatch-Next-Cursor"] = coverage.next_cursor
    return response


def _place_of(cursor: str) -> Place:
    if not (parts := re.fullmatch("([0-9]{1,19})-([0-9]{1,4})", cursor)):
        raise Refusal(400, "invalid", "expected the next_cursor of an earlier page", "cursor")
    return int(parts[1]), int(parts[2])
