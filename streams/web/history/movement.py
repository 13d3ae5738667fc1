"""What carries a requirement, and what has moved it."""

import asyncio

import msgspec
from aiohttp import web
from msgspec.structs import astuple

from schemas.history import ContributionReport, Coverage, MoverList
from schemas.views import AccountContribution, ClassContribution
from streams.service.movement import ListMovers, ShowContributions
from streams.web.access import CALLER, scope
from streams.web.csv_files import csv_part, csv_reply
from streams.web.dispatcher import DISPATCHER
from streams.web.history import filters
from streams.web.history.filters import read_filters
from streams.web.history.pages import with_headers
from streams.web.replies import json_reply
from streams.web.shares import ROOMS

# More would not fit in one Kafka record.
MOST_CSV_ACCOUNTS = 50_000


async def show_contributions(request: web.Request) -> web.Response:
    """The requirement by account and by class, and the change since the open or another time."""
    given, dispatcher = read_filters(request, filters.ContributionOptions), request.app[DISPATCHER]
    names = "sort", "order", "class_sort", "class_order", "offset", "account"
    options = {name: getattr(given, name) for name in names}
    is_long = given.format == "csv" and given.by == "account"
    options["count"] = given.limit or (MOST_CSV_ACCOUNTS if is_long else filters.DEFAULT_ROWS)
    participant = request.match_info["id"]
    query = ShowContributions(options, since_ms=given.since_ms(), participant=participant)
    if given.format == "json":
        return json_reply(await dispatcher.ask(query))

    with request.app[ROOMS]["files"].place(request[CALLER]):
        report = msgspec.json.decode(await dispatcher.ask(query), type=ContributionReport)
        kind = AccountContribution if is_long else ClassContribution
        rows = map(astuple, report.accounts if is_long else report.classes)
        body = await asyncio.to_thread(csv_part, kind.__struct_encode_fields__, rows)
    name = "contributions" + ("" if report.complete else "-incomplete")
    name += "-part" if is_long and report.page.next_offset else ""
    coverage = Coverage(complete=report.complete, incomplete_because=report.incomplete_because)
    return with_headers(csv_reply(body, name), coverage)


async def list_movers(request: web.Request) -> web.Response:
    """The participants whose requirements have changed most, since the open or another time."""
    given = read_filters(request, filters.MoverOptions)
    participant = scope(request[CALLER], given.participant)
    query = ListMovers(given.limit, since_ms=given.since_ms(), participant=participant)
    bodies = await request.app[DISPATCHER].ask_each(query)
    parts = [msgspec.json.decode(body, type=MoverList) for body in bodies]
    movers = [each for part in parts for each in part.movers]
    movers.sort(key=lambda each: (-abs(each.change), each.participant))
    because = next(filter(None, (part.incomplete_because for part in parts)), None)
    since = min(filter(None, (part.since for part in parts)), default=None)
    return json_reply(
        MoverList(since, movers[: given.limit], complete=not because, incomplete_because=because)
    )
