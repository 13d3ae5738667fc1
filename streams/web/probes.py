"""The routes that operations' tools call."""

from aiohttp import web
from msgspec import Struct
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from streams.service.gauges import Gauges
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import json_reply


class Health(Struct):
    status: str


class Readiness(Struct, omit_defaults=True):
    ready: bool
    cause: str | None = None
    """Why input cannot be decided. A process that is only catching up gives none."""


async def healthz(request: web.Request) -> web.Response:
    """The process is running."""
    return json_reply(Health("ok"))


async def readyz(request: web.Request) -> web.Response:
    """200 while this process's books are current and input is being decided, else 503."""
    service = request.app[DISPATCHER].service
    readiness = Readiness(service.is_ready, service.stall)
    return json_reply(readiness, 200 if readiness.ready else 503)


async def metrics(request: web.Request) -> web.Response:
    """Prometheus metrics of this process and its partitions."""
    service = request.app[DISPATCHER].service
    body = generate_latest(service.metrics) + generate_latest(Gauges(service))
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})
