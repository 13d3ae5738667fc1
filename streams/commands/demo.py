"""`limitwatch demo`."""

import asyncio
import datetime
import sys
import tempfile
import uuid
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import click

from streams.commands.options import BROKER_ADDRESS, option, web_options
from streams.commands.serve import open_service
from streams.history.settings import HistorySettings
from streams.journal.settings import JournalSettings
from streams.kafka.settings import KafkaSettings
from streams.process.lifetime import Lifetime
from streams.web.settings import WebSettings

RETENTION_DAYS = 0.125


@click.command()
@web_options
@option(
    "--broker", metavar="HOST:PORT", callback=BROKER_ADDRESS, help="Run two workers on this Kafka."
)
@option("--seed", default=1, help="The same seed gives the same market.")
@option("--accounts", default=2_400, type=click.IntRange(100, 1_000_000), help="About how many.")
@option("--speed", default=1.0, type=click.FloatRange(0.1, 100), help="Simulated seconds a second.")
def demo(web: WebSettings, broker: str | None, seed: int, accounts: int, speed: float) -> None:
    """Serve a simulated market, and print the dashboard's address.

    It keeps its data in a temporary folder, or in topics named limitwatch-demo-*.
    """
    from streams.demo.player import open_market, play
    from streams.demo.story import Story
    from streams.process.runtime import run_service
    from streams.web.server import Site

    kafka = None
    if broker:
        kafka = KafkaSettings(broker=broker, prefix=f"limitwatch-demo-{uuid.uuid4().hex[:6]}")
        web = replace(web, topic_prefix=kafka.prefix)
    site = Site(web)
    story = Story(seed, accounts, datetime.datetime.now().astimezone().date())

    async def run() -> None:
        async with Lifetime() as lifetime, AsyncExitStack() as stack:
            lifetime.stop_on_signals()
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="limitwatch-")))
            journal = JournalSettings(retention_days=RETENTION_DAYS)
            history = HistorySettings(str(folder / "history"), RETENTION_DAYS)
            service = await stack.enter_async_context(
                open_service(kafka, folder, journal, history, lifetime)
            )
            if kafka:
                await stack.enter_async_context(_second_worker(kafka, folder))
            await stack.enter_async_context(site.serving(service))

            async def tell() -> None:
                await open_market(service, story)
                click.echo(f"The dashboard is at {site.url}/ (Ctrl-C stops it)")
                await play(service, story, speed, click.echo)

            stack.callback(lifetime.spawn(tell()).cancel)
            await lifetime.until_stopped()

    run_service(run())


@asynccontextmanager
async def _second_worker(kafka: KafkaSettings, folder: Path) -> AsyncIterator[None]:
    options = ["--broker", kafka.broker, "--topic-prefix", kafka.prefix, "--port", "0"]
    options += ["--history", "--data-dir", str(folder), "--retention-days", str(RETENTION_DAYS)]
    worker = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "limitwatch", "serve", *options
    )
    try:
        yield
    finally:
        # It holds nothing worth a clean stop, and may already have had the terminal's Ctrl-C.
        with suppress(ProcessLookupError):
            worker.kill()
        await worker.wait()
