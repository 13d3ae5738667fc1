"""The routes that take messages, and the ones that only ask what would happen."""

from contextlib import suppress

import msgspec
from aiohttp import web
from msgspec import Struct
from msgspec.structs import replace

from schemas.decoding import MAX_MESSAGE_BYTES, Invalid, decode
from schemas.fields import Name
from schemas.inputs import FundingMessage, Trade
from schemas.outputs import Caution, Decision, Error
from schemas.views import Identity
from streams.service.fair_queues import with_pauses
from streams.service.interface import ForSender
from streams.service.queries import FindHeadroom, TryFunding, TryTrades
from streams.web.access import CALLER, require_may_send, require_own
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import Refusal, json_reply
from streams.web.requests import read_body, read_query, split_messages
from streams.web.settings import MAX_BASKET, MAX_BODY_BYTES
from streams.web.shares import ROOMS, Work

MESSAGES_PER_PLACE = 100


class SeriesChoice(Struct, forbid_unknown_fields=True):
    series: Name


async def post_trade(request: web.Request) -> web.Response:
    """Decide one trade, order, amendment, cancel or matched trade. A rejection is a 200."""
    body = await read_body(request, MAX_MESSAGE_BYTES, "message_uploads")
    if body.startswith(b"["):
        raise Refusal(400, "invalid", "expected one JSON object; /v1/messages takes an array")
    message = decode(body)
    if isinstance(message, Invalid) and message.type is None:
        message = decode(body := _with_defaults(body, type="trade"))
    if message.topic != "trades" and not (isinstance(message, Invalid) and message.type is None):
        raise Refusal(
            400,
            "invalid",
            "this route takes a trade, order, amend, cancel or matched trade; use /v1/messages",
            "type",
        )
    if isinstance(message, Invalid) and not message.id:
        raise Refusal(400, "invalid", message.cause, message.field)
    caller = request[CALLER]
    with request.app[ROOMS]["trades"].place(caller):
        (outputs,) = await request.app[DISPATCHER].submit([body], caller.name)
    return json_reply(next(each for each in outputs if isinstance(each, Decision)))


async def post_messages(request: web.Request) -> web.Response:
    """Apply one message or an array, in order. Answers once all are durable and in force."""
    body, caller = await read_body(request, MAX_BODY_BYTES, "message_uploads"), request[CALLER]
    messages = split_messages(body)
    if (
        messages == [body]
        and isinstance(bad := decode(body), Invalid)
        and not (bad.field or bad.id)
    ):
        raise Refusal(400, "invalid", bad.cause)
    room = request.app[ROOMS][await _kind_of_work(caller, messages)]
    with room.place(caller, 1 + len(messages) // MESSAGES_PER_PLACE):
        if caller.role != "operator":
            async for raw in with_pauses(messages):
                require_may_send(caller, decode(raw))
        results = await request.app[DISPATCHER].submit(messages, caller.name) if messages else []
    answers: list[ForSender] = []
    async for index, outputs in with_pauses(enumerate(results)):
        for output in outputs:
            if isinstance(output, Error | Caution):
                answers.append(replace(output, source=f"request:{index + 1}"))
            elif isinstance(output, Decision):
                answers.append(output)
    return json_reply(answers)


async def post_what_if(request: web.Request) -> web.Response:
    """Try one trade, or an array of one participant's. Books nothing, and needs no ids."""
    raws = split_messages(await read_body(request, MAX_BODY_BYTES, "question_uploads"), MAX_BASKET)
    query = await _try_trades(request[CALLER], raws)
    del raws  # Up to 4 MiB, which the question need not hold while it waits.
    return json_reply(await request.app[DISPATCHER].ask(query))


async def _try_trades(caller: Identity, raws: list[bytes]) -> TryTrades:
    trades = []
    async for number, raw in with_pauses(enumerate(raws, 1)):
        trade = decode(_with_defaults(raw, type="trade", id=str(number)))
        if isinstance(trade, Invalid):
            raise Refusal(400, "invalid", f"{trade.cause} (trade {number})", trade.field)
        if not isinstance(trade, Trade):
            raise Refusal(400, "invalid", f"expected a trade (trade {number})", "type")
        require_own(caller, trade.participant)
        trades.append(trade)
    if len({trade.participant for trade in trades}) != 1:
        raise Refusal(400, "invalid", "a basket holds the trades of exactly one", "participant")
    return TryTrades(msgspec.json.encode(trades), participant=trades[0].participant)


async def post_funding_what_if(request: web.Request) -> web.Response:
    """Try new collateral, a deposit or a credit allowance. Changes nothing."""
    message = decode(await read_body(request, MAX_MESSAGE_BYTES, "question_uploads"))
    if isinstance(message, Invalid):
        raise Refusal(400, "invalid", message.cause, message.field)
    if not isinstance(message, FundingMessage):
        raise Refusal(400, "invalid", "expected participant or collateral_account", "type")
    require_own(request[CALLER], message.participant)
    query = TryFunding(message, participant=message.participant)
    return json_reply(await request.app[DISPATCHER].ask(query))


async def get_headroom(request: web.Request) -> web.Response:
    """The largest quantity of a series that the account could buy, and sell, at its price."""
    series, names = read_query(request, SeriesChoice).series, request.match_info
    query = FindHeadroom(names["account"], series, participant=names["id"])
    return json_reply(await request.app[DISPATCHER].ask(query))


async def _kind_of_work(caller: Identity, messages: list[bytes]) -> Work:
    """An operator's ticks, trades and bulk loads stay out of the room that its kill switch uses."""
    if caller.role == "participant":
        return "own_limits"
    if caller.role == "market-data":
        return "prices"
    if caller.role != "operator" or len(messages) > MESSAGES_PER_PLACE:
        return "trades"
    async for message in with_pauses(map(decode, messages)):
        if isinstance(message, Invalid) or message.topic != "parameters":
            return "trades"
    return "controls"


def _with_defaults(raw: bytes, **defaults: str) -> bytes:
    """Adds the fields that an object lacks. Anything else is left for `decode` to explain."""
    if len(raw) > MAX_MESSAGE_BYTES:
        return raw
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        # Not orjson, which would round long integers on the way through.
        fields = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        return msgspec.json.encode({**defaults, **fields})
    return raw
