"""Calls a running service, for the commands that take --url."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import aiohttp
import orjson

from streams.process.failures import Failure
from streams.process.patience import PAUSE_S, Patience

ATTEMPTS = 10
LONGEST_PAUSE_S = 30
PROBE_TIMEOUT_S = 2


class Client:
    def __init__(self, session: aiohttp.ClientSession, url: str) -> None:
        self._session = session
        self._url = url.rstrip("/")

    async def get(self, path: str, attempts: int = ATTEMPTS) -> Any:
        return await self._call("GET", path, None, attempts)

    async def post(self, path: str, body: bytes) -> Any:
        return await self._call("POST", path, body, ATTEMPTS)

    async def download(self, path: str, media_type: str) -> bytes:
        if not isinstance(body := await self._call("GET", path, None, ATTEMPTS, media_type), bytes):
            raise Failure(f"{self._url} answered 200, but not as limitwatch")
        return body

    async def _call(
        self, method: str, path: str, body: bytes | None, attempts: int, raw_type: str = ""
    ) -> Any:
        """Tries again only after a 429 or 503, which mean that the request was not taken."""
        for attempts_left in reversed(range(attempts)):
            try:
                async with self._session.request(
                    method, self._url + path, data=body, allow_redirects=False
                ) as response:
                    status, content = response.status, await response.read()
                    is_raw = raw_type and response.content_type == raw_type
                    answer: Any = content if is_raw else orjson.loads(content)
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


async def await_ready(url: str, patience: Patience) -> None:
    """Waits while a service starts. Any other trouble is left for the real request to report."""
    async with aiohttp.ClientSession() as session:
        probe = asyncio.create_task(_is_starting(session, url))
        try:
            while patience.timeout_s:
                # While it compiles, a service takes connections and does not answer them.
                await asyncio.wait([probe], timeout=PROBE_TIMEOUT_S)
                if probe.done() and not probe.result():
                    return
                if not patience.allows_another_try(f"{url} is not ready yet"):
                    cause = f"it was not ready in {patience.timeout_s:g} s; see --start-timeout"
                    raise Failure(f"no answer from {url}: {cause}")
                if probe.done():
                    probe = asyncio.create_task(_is_starting(session, url, after_s=PAUSE_S))
        finally:
            probe.cancel()


async def _is_starting(session: aiohttp.ClientSession, url: str, after_s: float = 0) -> bool:
    """One that gives a cause is stalled, not starting, and `status` must show that at once."""
    await asyncio.sleep(after_s)
    try:
        async with session.get(f"{url.rstrip('/')}/readyz", allow_redirects=False) as response:
            return bool(orjson.loads(await response.read()) == {"ready": False})
    except TimeoutError:
        return True
    except (aiohttp.ClientError, orjson.JSONDecodeError):
        return False


@asynccontextmanager
async def connect(url: str, token: str | None = None) -> AsyncIterator[Client]:
    headers = {"Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    async with aiohttp.ClientSession(headers=headers) as session:
        yield Client(session, url)
