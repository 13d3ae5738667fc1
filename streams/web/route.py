"""What is known of a route."""

from dataclasses import dataclass
from typing import Any

from aiohttp.typedefs import Handler

from schemas.fields import Role
from streams.web.shares import Work

READERS: tuple[Role, ...] = ("operator", "monitor", "participant")
READERS_AND_GATEWAY: tuple[Role, ...] = (*READERS, "gateway")


@dataclass(frozen=True)
class Route:
    path: str
    handler: Handler
    gives: Any
    """A type, or the media type of an answer that is not JSON."""
    roles: tuple[Role, ...] | None = READERS
    """None if it needs no token."""
    body: Any = None
    query: Any = None
    work: Work | None = "reads"
    """The room where it holds a place throughout. None if it never waits, or takes its own."""
    is_public: bool = True
    """Otherwise it is the dashboard's own, and is not in the OpenAPI document."""

    @property
    def method(self) -> str:
        return "POST" if self.body else "GET"
