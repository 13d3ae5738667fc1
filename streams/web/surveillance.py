"""The routes that look across all participants."""

from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta, Struct

from schemas.fields import Name
from schemas.outputs import DayEnd
from schemas.views import Match, Overview
from streams.service import overview, queries
from streams.web.access import CALLER, scope
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import json_reply
from streams.web.requests import read_query


class Narrowing(Struct, forbid_unknown_fields=True):
    participant: Name | None = None


class SeriesOptions(Struct):
    in_delivery: bool = False
    """Also futures that have expired and are being delivered."""


class SearchOptions(Narrowing, kw_only=True):
    q: Name
    limit: Annotated[int, Meta(ge=1, le=100)] = 20


async def show_overview(request: web.Request) -> web.Response:
    """Participants ranked by their worst limit, and whatever casts doubt on those figures."""
    dispatcher = request.app[DISPATCHER]
    participant = scope(request[CALLER], read_query(request, Narrowing).participant)
    query = queries.ShowOverview(dispatcher.settings.stale_after_s, participant=participant)
    bodies = await dispatcher.ask_each(query)
    whole = overview.joined([msgspec.json.decode(body, type=Overview) for body in bodies])
    whole.stall = dispatcher.service.stall
    return json_reply(whole)


async def list_day_ends(request: web.Request) -> web.Response:
    """Each participant's latest 260 day-end records, oldest first."""
    participant = scope(request[CALLER], read_query(request, Narrowing).participant)
    records = await request.app[DISPATCHER].gather(
        queries.ListDayEnds(participant=participant), DayEnd
    )
    return json_reply(sorted(records, key=lambda each: (each.date, each.participant)))


async def search(request: web.Request) -> web.Response:
    """Participants and accounts whose names contain `q`, in any case. Exact names come first."""
    options = read_query(request, SearchOptions)
    participant = scope(request[CALLER], options.participant)
    query = queries.Search(options.q, options.limit, participant=participant)
    return json_reply(query.best(await request.app[DISPATCHER].gather(query, Match)))


async def list_series(request: web.Request) -> web.Response:
    """The series that can be traded, with their current prices."""
    # Every partition knows the market, so any participant's will do.
    in_delivery = read_query(request, SeriesOptions).in_delivery
    query = queries.ListSeries(in_delivery, participant=request[CALLER].participant or "any")
    return json_reply(await request.app[DISPATCHER].ask(query))


async def show_caller(request: web.Request) -> web.Response:
    """Whose token this is."""
    return json_reply(request[CALLER])
