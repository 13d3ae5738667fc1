"""Puts the routes together, and serves them."""

import re
import socket
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import asynccontextmanager
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from calc.book.controls.kinds import KINDS
from schemas.asyncapi import asyncapi
from schemas.fields import Role
from streams.process.failures import Failure
from streams.service.interface import Service
from streams.web.access import ACCESS, CALLER, Access, is_loopback
from streams.web.dispatcher import DISPATCHER, REQUEST, Dispatcher
from streams.web.openapi import openapi
from streams.web.replies import Refusal
from streams.web.routes import ROUTES
from streams.web.settings import WebSettings
from streams.web.shares import ROOMS, Work, rooms
from streams.web.tokens import Tokens

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".json": "application/json",
}
_SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Server": "limitwatch",
}


class Site:
    """Takes the port and reads the tokens before anything else starts, to fail at once."""

    def __init__(self, settings: WebSettings) -> None:
        self._settings = settings
        self._access = Access(Tokens(settings.tokens) if settings.tokens else None)
        host, port = settings.host, settings.port
        if not (settings.tokens or is_loopback(host)):
            raise Failure(f"serving on {host} needs --tokens; see `limitwatch token add --help`")
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family, backlog=1024)
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (")[0]
            raise Failure(f"cannot listen on {host}:{port}: {cause}") from None
        self.url = (
            f"http://{f'[{host}]' if ':' in host else host}:{self._listener.getsockname()[1]}"
        )

    @asynccontextmanager
    async def serving(self, service: Service) -> AsyncIterator[None]:
        app = web.Application(middlewares=[_json_refusals])
        app[DISPATCHER], app[ACCESS] = Dispatcher(service, self._settings), self._access
        app[ROOMS] = rooms(self._settings.max_pending)
        for route in ROUTES:
            # aiohttp's own pattern for a path segment leaves out braces, which a name may have.
            pattern = re.sub(r"{(\w+)}", r"{\1:[^/]+}", route.path)
            handler = _guarded(route.handler, route.roles, route.work)
            app.router.add_route(route.method, pattern, handler)
        for path, (name, body) in _documents(self._settings.topic_prefix).items():
            app.router.add_get(path, _guarded(_fixed(name, body), None))
        app.on_response_prepare.append(_add_safety_headers)
        app.on_shutdown.append(_end_event_streams)

        runner = web.AppRunner(app, access_log=None, shutdown_timeout=5, auto_decompress=False)
        await runner.setup()
        try:
            await web.SockSite(runner, self._listener, backlog=1024).start()
            yield
        finally:
            await runner.cleanup()


def _documents(topic_prefix: str) -> dict[str, tuple[str, bytes]]:
    """By path, the file name and content of everything that never changes."""
    documents = dict(_files_under(files("streams.web") / "dashboard", "/dashboard"))
    documents["/"] = documents.pop("/dashboard/index.html")
    documents["/dashboard/control-kinds.js"] = "control-kinds.js", _control_kinds_module()
    for name, document in (("openapi.json", openapi()), ("asyncapi.json", asyncapi(topic_prefix))):
        documents[f"/{name}"] = name, orjson.dumps(document)
    return documents


def _control_kinds_module() -> bytes:
    """The dashboard's forms and words follow from this, so a new control needs no script."""
    kinds = [{"field": each.field, "unit": each.unit, "label": each.label} for each in KINDS]
    return b"export const KINDS = %b;\n" % orjson.dumps(kinds)


def _files_under(folder: Traversable, path: str) -> Iterator[tuple[str, tuple[str, bytes]]]:
    """Each file gets a route of its own, so no path from a request ever reaches the disk."""
    for each in folder.iterdir():
        if each.is_dir():
            yield from _files_under(each, f"{path}/{each.name}")
        elif PurePath(each.name).suffix in _MEDIA_TYPES:
            yield f"{path}/{each.name}", (each.name, each.read_bytes())


def _fixed(name: str, body: bytes) -> Handler:
    async def handler(request: web.Request) -> web.Response:
        return web.Response(
            body=body, content_type=_MEDIA_TYPES[PurePath(name).suffix], charset="utf-8"
        )

    return handler


def _guarded(handler: Handler, roles: Collection[Role] | None, work: Work | None = None) -> Handler:
    async def guarded(request: web.Request) -> web.StreamResponse:
        request.app[ACCESS].admit(request, roles)
        if roles is None or work is None:
            return await handler(request)
        # Before the body is read, so that a refusal costs next to nothing.
        with request.app[ROOMS][work].place(request[CALLER]):
            before = REQUEST.set(request)
            try:
                return await handler(request)
            finally:
                REQUEST.reset(before)

    return guarded


@web.middleware
async def _json_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        return refusal.response
    except web.HTTPNotFound:
        return Refusal(404, "not_found", "there is no such route; see /openapi.json").response
    except web.HTTPMethodNotAllowed as error:
        allow = {"Allow": error.headers["Allow"]}
        return Refusal(405, "wrong_method", f"use {allow['Allow']}", headers=allow).response


async def _add_safety_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SAFETY_HEADERS)


async def _end_event_streams(app: web.Application) -> None:
    for listener in app[DISPATCHER].service.broadcast.listeners:
        listener.close()
