"""The routes that revalue the whole book."""

import msgspec
from aiohttp import web

from calc.book.views.stress import OVERRUNS_SHOWN
from schemas.decoding import MAX_MESSAGE_BYTES
from schemas.views import MarketWhatIf, Shock, StressResult
from streams.service import queries
from streams.service.overview import rank
from streams.web.access import CALLER
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import json_reply
from streams.web.requests import read_body, read_json, split_messages
from streams.web.settings import MAX_BASKET


async def show_stress(request: web.Request) -> web.Response:
    """Each participant's margin under the stress parameters, and its uncovered risk."""
    query = queries.RunStressTest(participant=request[CALLER].participant)
    results = await request.app[DISPATCHER].gather(query, StressResult)
    return json_reply(sorted(results, key=lambda each: (-each.uncovered_risk, each.participant)))


async def post_market_what_if(request: web.Request) -> web.Response:
    """Who would be over which limit after one shock, or an array of them. Changes nothing."""
    body = await read_body(request, MAX_MESSAGE_BYTES, "question_uploads")
    raws = split_messages(body, MAX_BASKET)
    shocks = [read_json(raw, Shock) for raw in raws]
    query = queries.ShockMarket(shocks, participant=request[CALLER].participant)
    parts = [
        msgspec.json.decode(part, type=MarketWhatIf)
        for part in await request.app[DISPATCHER].ask_each(query)
    ]
    participants = [each for part in parts for each in part.participants]
    overruns = [each for part in parts for each in part.overruns]
    return json_reply(
        MarketWhatIf(
            sorted(participants, key=lambda each: rank(each.after)),
            sorted(overruns, key=lambda each: each.limit.available)[:OVERRUNS_SHOWN],
            sum(part.overrun_count for part in parts),
        )
    )
