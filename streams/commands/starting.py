"""Lets a command be run straight after the service or broker that it talks to was started."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import click

from streams.commands.options import option
from streams.kafka.settings import KafkaSettings
from streams.process.patience import START_TIMEOUT_S, Patience, await_listener

PORT_TIMEOUT_S = 15
"""A service takes its port before it compiles, so a wrong address need not cost the whole wait."""

start_timeout_option: Callable[[Any], Any] = option(
    "--start-timeout",
    "start_timeout_s",
    type=click.FloatRange(0, 86_400),
    metavar="SECONDS",
    help="How long to wait for a service or broker that is still starting.  "
    f"[default: {START_TIMEOUT_S}, or {PORT_TIMEOUT_S} while nothing listens at a service's port]",
)


def _tell(notice: str) -> None:
    click.echo(notice, err=True)


def patience_for(timeout_s: float | None, announce: Callable[[str], object] = _tell) -> Patience:
    return Patience(START_TIMEOUT_S if timeout_s is None else timeout_s, announce)


def await_service(url: str, timeout_s: float | None) -> None:
    from streams.web.client import await_ready

    if timeout_s is None:
        for_port, for_book = Patience(PORT_TIMEOUT_S, _tell), Patience(START_TIMEOUT_S, _tell)
    else:
        for_port = for_book = Patience(timeout_s, _tell)
    with suppress(ValueError):  # The request itself says what is wrong with the address.
        parts = urlsplit(url)
        port = parts.port or (443 if parts.scheme == "https" else 80)
        await_listener([(parts.hostname or "", port)], url, for_port)
    asyncio.run(await_ready(url, for_book))


def await_broker(
    kafka: KafkaSettings, timeout_s: float | None, announce: Callable[[str], object] = _tell
) -> None:
    from aiokafka.conn import collect_hosts

    addresses = [(host, port) for host, port, _ in collect_hosts(kafka.broker)]
    await_listener(addresses, kafka.broker, patience_for(timeout_s, announce))
