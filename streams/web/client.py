"""Calls a running service, for the commands that take --url."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import aiohttp
import orjson

from streams.process.failures import Failure

ATTEMPTS = 10
LONGEST_PAUSE_S = 30


class Client:
    def __init__(self, session: aiohttp.ClientSession, url: str) -> None:
        self._session = session
        self._url = url.rstrip("/")

    async def get(self, path: str, attempts: int = ATTEMPTS) -> Any:
        return await self._call("GET", path, None, attempts)

    async def post(self, path: str, body: bytes) -> Any:
        return await self._call("POST", path, body, ATTEMPTS)

    async def _call(self, method: str, path: str, body: bytes | None, attempts: int) -> Any:
        """Tries again only after a 429 or 503, which mean that the request was not taken."""
        for attempts_left in reversed(range(attempts)):
            try:
                async with self._session.request(
                    method, self._url + path, data=body, allow_redirects=False
                ) as response:
                    status, answer = response.status, orjson.loads(await response.read())
            except (aiohttp.ClientError, TimeoutError) as error:
                raise Failure(f"no answer from {self._url}: {error or 'timed out'}") from None
            except orjson.JSONDecodeError:
                raise Failure(
                    f"{self._url} answered {response.status}, but not as limitwatch"
                ) from None
            if status not in (429, 503) or not attempts_left:
                break
            await asyncio.sleep(_pause_s(response.headers.get("Retry-After", "")))
        if status != 200:
            cause = answer.get("message") if isinstance(answer, dict) else answer
            raise Failure(f"{self._url} answered {status}: {cause}")
        return answer


def _pause_s(retry_after: str) -> float:
    """A proxy may give a date instead, or nothing."""
    return min(float(retry_after), LONGEST_PAUSE_S) if retry_after.isdecimal() else 1


@asynccontextmanager
async def connect(url: str, token: str | None = None) -> AsyncIterator[Client]:
    headers = {"Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    async with aiohttp.ClientSession(headers=headers) as session:
        yield Client(session, url)
