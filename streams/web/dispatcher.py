"""Stands between the routes and the service: bounds how long a request may wait."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from contextvars import ContextVar
from typing import TypeVar

import msgspec
from aiohttp import web

from schemas.outputs import Output
from streams.service.events import Broadcast
from streams.service.interface import AnyQuery, Service
from streams.service.questions import Unavailable
from streams.web.access import CALLER
from streams.web.disconnects import on_disconnect
from streams.web.replies import Refusal
from streams.web.settings import WebSettings
from streams.web.shares import party
from streams.web.slices import slices

REQUEST: ContextVar[web.Request] = ContextVar("request")
"""The one being handled, on whose behalf questions are asked."""

_Item = TypeVar("_Item")

RETRY_S = 0.25
OUTCOME_UNKNOWN = (
    "no answer came in time, so the outcome is unknown. Resending a trade with the same id is "
    "safe: it is booked at most once, and gets its first verdict"
)


class Dispatcher:
    def __init__(self, service: Service, settings: WebSettings) -> None:
        self.service = service
        self.settings = settings

    async def submit(self, messages: Sequence[bytes], actor: str | None) -> list[list[Output]]:
        """One slice at a time, each in force before the next is sent, and with its own timeout."""
        results: list[list[Output]] = []
        for part in slices(messages) if len(messages) > 1 else [messages]:
            async with self._waiting("outcome_unknown", OUTCOME_UNKNOWN):
                submit = self._submit_until_taken if results else self.service.submit
                results += await submit(part, actor)
        return results

    async def _submit_until_taken(
        self, messages: Sequence[bytes], actor: str | None
    ) -> list[list[Output]]:
        """For the rest of an array that has begun: a 503 would say that none of it was taken."""
        while True:
            try:
                return await self.service.submit(messages, actor)
            except Unavailable:
                await asyncio.sleep(RETRY_S)

    async def ask(self, query: AnyQuery) -> bytes:
        """The JSON of one participant's book."""
        (body,) = await self.ask_each(query)
        return body

    async def ask_each(self, query: AnyQuery) -> list[bytes]:
        request = REQUEST.get()
        query.asker = party(request[CALLER])
        async with self._waiting("timeout", "a partition did not answer in time") as deadline:
            with on_disconnect(request, lambda: _expire(deadline)):
                answers = await self.service.ask(query)
        for answer in answers:
            if answer.status == 503:
                raise unavailable(answer.cause)
            if answer.status != 200:
                code = {400: "invalid", 404: "not_found"}.get(answer.status, "internal")
                raise Refusal(answer.status, code, answer.cause, answer.field)
        return [answer.body for answer in answers]

    async def gather(self, query: AnyQuery, kind: type[_Item]) -> list[_Item]:
        """Joins the lists that the partitions give."""
        decode = msgspec.json.Decoder(list[kind]).decode  # type: ignore[valid-type]
        return [item for body in await self.ask_each(query) for item in decode(body)]

    async def events(self) -> Broadcast:
        async with self._waiting("timeout", "Kafka did not answer in time"):
            await self.service.start_broadcast()
        return self.service.broadcast

    @asynccontextmanager
    async def _waiting(self, code: str, too_late: str) -> AsyncIterator[asyncio.Timeout]:
        try:
            async with asyncio.timeout(self.settings.request_timeout_s) as deadline:
                yield deadline
        except Unavailable as reason:
            raise unavailable(str(reason)) from None
        except TimeoutError:
            raise Refusal(504, code, too_late) from None


def unavailable(cause: str) -> Refusal:
    return Refusal(503, "unavailable", cause, headers={"Retry-After": "1"})


def _expire(deadline: asyncio.Timeout) -> None:
    if not deadline.expired():
        deadline.reschedule(0)


DISPATCHER = web.AppKey("dispatcher", Dispatcher)
