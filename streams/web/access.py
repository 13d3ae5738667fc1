"""Who is calling, and what they may do."""

import ipaddress
from collections.abc import Collection

from aiohttp import web

from schemas.decoding import MESSAGE_TYPES, Invalid
from schemas.fields import Role
from schemas.inputs import LimitMessage, Message
from schemas.refusals import describe
from schemas.views import Identity
from streams.web.replies import Refusal
from streams.web.tokens import Tokens

LOCAL_USER = Identity("local", "operator")

CALLER = web.RequestKey("caller", Identity)

_TOPICS = {"gateway": "trades", "market-data": "prices"}
# What is allowed is listed, so that a new field is the operator's until it is named here.
_OWN_LIMIT_FIELDS = ("participant", "level", "account", "amount", "binding", "until")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, tokens: Tokens | None) -> None:
        self._tokens = tokens

    def admit(self, request: web.Request, roles: Collection[Role] | None) -> None:
        """Sets the request's caller, or refuses it. With `roles` None, no token is asked for."""
        if self._tokens is None:
            _refuse_other_sites(request)
        if roles is not None:
            caller = request[CALLER] = self.identify(request)
            if caller.role not in roles:
                raise _forbidden(f"the {caller.role} role may not use this route")
            if "id" in request.match_info:
                require_own(caller, request.match_info["id"])
        # Another site's page cannot send this type without the browser asking us first.
        if request.method == "POST" and request.content_type != "application/json":
            raise Refusal(415, "unsupported_type", "send Content-Type: application/json")

    def identify(self, request: web.Request) -> Identity:
        if self._tokens is None:
            return LOCAL_USER
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (caller := self._tokens.identify(token.strip())):
            return caller
        cause = "the token is not valid" if scheme else "send Authorization: Bearer TOKEN"
        raise Refusal(401, "unauthorised", cause, headers={"WWW-Authenticate": "Bearer"})


ACCESS = web.AppKey("access", Access)


def require_own(caller: Identity, participant: str) -> None:
    """The answer is the same whether or not that participant exists."""
    if caller.participant not in (None, participant):
        raise _forbidden(f"this token reaches only participant {caller.participant}")


def scope(caller: Identity, participant: str | None) -> str | None:
    """The participant that a list is narrowed to."""
    if participant:
        require_own(caller, participant)
    return participant or caller.participant


def require_may_send(caller: Identity, message: Message | Invalid) -> None:
    topic = _TOPICS.get(caller.role)
    if caller.role == "operator" or message.topic == topic:
        return
    if caller.role == "participant":
        _require_own_limit(caller, message)
        return
    # With no type it may be meant as a tick, but it would be journalled as a trade or a parameter.
    if topic == "prices" and isinstance(message, Invalid) and message.type not in MESSAGE_TYPES:
        raise _malformed(message)
    raise _forbidden(f"the {caller.role} role may send only what belongs on the {topic} topic")


def _require_own_limit(caller: Identity, message: Message | Invalid) -> None:
    if isinstance(message, Invalid):
        raise _malformed(message)
    if not (isinstance(message, LimitMessage) and message.level in ("PA", "PB")):
        raise _forbidden("a participant may set only its own PA and PB limits")
    require_own(caller, message.participant)
    if others := message.given(*_OWN_LIMIT_FIELDS):
        raise Refusal(403, "forbidden", "only an operator may send this", next(iter(others)))


def _refuse_other_sites(request: web.Request) -> None:
    """With no tokens, any page open in the user's browser could otherwise call the service."""
    host = request.headers.get("Host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not is_loopback(name):
        raise _forbidden("without tokens, the service answers only to a loopback Host")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise _forbidden("without tokens, the service refuses other sites' pages")


def _malformed(message: Invalid) -> Refusal:
    return Refusal(400, "invalid", describe(message.field, message.cause))


def _forbidden(cause: str) -> Refusal:
    return Refusal(403, "forbidden", cause)
