"""The route from which `send --dry-run` gets its copy of the book."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from aiokafka.errors import KafkaError

from streams.kafka.settings import KafkaSettings
from streams.kafka.side_loop import aside
from streams.process.failures import Failure
from streams.recovery.live_copy import MEDIA_TYPE, encode_part, read_parts
from streams.service.side_jobs import Source
from streams.web.dispatcher import DISPATCHER, unavailable
from streams.web.replies import Refusal

log = logging.getLogger(__name__)

READ_TIMEOUT_S = WRITE_TIMEOUT_S = 120


async def get_book_copy(request: web.Request) -> web.StreamResponse:
    """Every partition's book, in a form that only `limitwatch send --dry-run` reads."""
    service = request.app[DISPATCHER].service
    # The input that waits is part of the copy, and in a stall it grows without bound.
    if not service.is_ready:
        raise unavailable(service.stall or "the service is starting")
    try:
        async with asyncio.timeout(READ_TIMEOUT_S):
            parts = await aside(_read(service.history.source))
    except TimeoutError:
        raise Refusal(504, "timeout", f"the book was not read in {READ_TIMEOUT_S} s") from None
    except (Failure, KafkaError, OSError) as error:
        log.error("the book could not be copied", extra={"cause": error})
        raise Refusal(500, "internal", f"the book could not be copied: {error}") from None
    response = web.StreamResponse(headers={"Content-Type": MEDIA_TYPE})
    response.content_length = sum(map(len, parts))
    # A caller that goes away or stops reading gives up its place, and gets a body that is short.
    with suppress(ConnectionError, TimeoutError):
        async with asyncio.timeout(WRITE_TIMEOUT_S):
            await response.prepare(request)
            for part in parts:
                await response.write(part)
    response.force_close()
    return response


async def _read(source: Source) -> list[bytes]:
    kafka = KafkaSettings(**source.kafka) if source.kafka else None
    return [encode_part(part) async for part in read_parts(kafka, Path(source.data_dir))]
