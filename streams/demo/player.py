"""Plays the story into a running service."""

import asyncio
import logging
from collections.abc import Callable

import orjson

from schemas.outputs import Caution, Error
from streams.demo.market import Message
from streams.demo.story import Story
from streams.service.interface import Service
from streams.service.questions import Unavailable

log = logging.getLogger(__name__)

MESSAGES_AT_ONCE = 2_000


async def open_market(service: Service, story: Story) -> None:
    while not service.is_ready:  # noqa: ASYNC110 - readiness is a state, with no event
        await asyncio.sleep(0.05)
    for start in range(0, len(story.opening), MESSAGES_AT_ONCE):
        await _submit(service, story.opening[start : start + MESSAGES_AT_ONCE])


async def play(service: Service, story: Story, speed: float, say: Callable[[str], None]) -> None:
    for narration, messages in story.seconds():
        if narration:
            say(narration)
        await asyncio.gather(_submit(service, messages), asyncio.sleep(1 / speed))


async def _submit(service: Service, messages: list[Message]) -> None:
    try:
        results = await service.submit([orjson.dumps(each) for each in messages], "demo")
    except (Unavailable, TimeoutError) as reason:
        log.warning("the demo skipped some messages", extra={"cause": repr(reason)})
        return
    for output in (each for outputs in results for each in outputs):
        if isinstance(output, Error | Caution):
            log.warning("the demo sent a bad message", extra={"cause": output.message})
