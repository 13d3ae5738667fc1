"""The OpenAPI document, from the route table and the message types."""

import inspect
import re
from importlib.metadata import version
from typing import Any

import msgspec

from schemas.json_schema import components
from streams.web.replies import Problem
from streams.web.route import Route
from streams.web.routes import ROUTES

_REFUSALS = {
    "400": "The request is malformed.",
    "401": "A token is needed.",
    "403": "The token does not allow this.",
    "404": "There is no such participant, account or series.",
    "413": "The body is too large.",
    "415": "The body is not application/json.",
    "429": "The token has used its share, so the request was not taken. See Retry-After.",
    "503": "The request was not taken. Send it again after Retry-After.",
    "504": "The outcome is unknown. Resending a trade with the same id is safe.",
}
_RETRY_AFTER = {
    "Retry-After": {
        "description": "Seconds to wait before sending it again.",
        "schema": {"type": "integer"},
    }
}


def openapi() -> dict[str, Any]:
    routes = [route for route in ROUTES if route.is_public]
    types = [Problem, *(route.body for route in routes if route.body)]
    types += [route.gives for route in routes if not isinstance(route.gives, str)]
    schemas, definitions = components(types)
    return {
        "openapi": "3.1.0",
        "info": {"title": "limitwatch", "version": version("limitwatch")},
        "paths": {
            route.path: {route.method.lower(): _operation(route, schemas)} for route in routes
        },
        "components": {
            "schemas": definitions,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schemas: dict[Any, Any]) -> dict[str, Any]:
    def content(kind: Any) -> dict[str, Any]:
        if isinstance(kind, str):
            return {"content": {kind: {"schema": {"type": "string"}}}}
        return {"content": {"application/json": {"schema": schemas[kind]}}}

    operation: dict[str, Any] = {
        "operationId": route.handler.__name__,
        "summary": inspect.getdoc(route.handler),
        "parameters": _parameters(route),
        "responses": {"200": {"description": "Done.", **content(route.gives)}},
    }
    if "format" in getattr(route.query, "__struct_fields__", ()):
        operation["responses"]["200"]["content"] |= content("text/csv")["content"]
    if route.body:
        operation["requestBody"] = {"required": True, **content(route.body)}
    if route.roles:
        operation["description"] = f"Roles: {', '.join(route.roles)}."
        operation["security"] = [{"token": []}]
        for status, description in _REFUSALS.items():
            if route.body or status not in ("413", "415"):
                operation["responses"][status] = {"description": description, **content(Problem)}
        for status in ("429", "503"):
            operation["responses"][status]["headers"] = _RETRY_AFTER
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", route.path)
    ]
    for field in msgspec.structs.fields(route.query) if route.query else ():
        schema = msgspec.json.schema(field.type)
        parameters.append(
            {"name": field.encode_name, "in": "query", "required": field.required, "schema": schema}
        )
    return parameters
