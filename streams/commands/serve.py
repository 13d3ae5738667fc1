"""`limitwatch serve`."""

import logging
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streams.commands.compile import announce_with, load_core
from streams.commands.options import data_dir_option, kafka_options, option, web_options
from streams.commands.starting import await_broker, start_timeout_option
from streams.history.settings import HistorySettings
from streams.journal.settings import JournalSettings
from streams.kafka.settings import KafkaSettings
from streams.process.lifetime import Lifetime, cancel_and_wait
from streams.web.settings import WebSettings

if TYPE_CHECKING:
    from streams.service.interface import Service

log = logging.getLogger(__name__)

WORKER_EXIT_S = 55


@click.command()
@web_options
@data_dir_option
@kafka_options
@start_timeout_option
@option(
    "--partitions",
    type=click.IntRange(1, 1024),
    help="Of a new Kafka journal: the most workers that can share it, for good.  [default: 4]",
)
@option(
    "--session-timeout",
    "session_timeout_s",
    default=KafkaSettings.session_timeout_s,
    type=click.FloatRange(1, 300),
    help="Seconds of silence before Kafka gives a worker's partitions to the others.",
)
@option(
    "--conflation-ms",
    default=JournalSettings.conflation_ms,
    type=click.IntRange(0, 10_000),
    help="How long a price from Kafka may be held back, to share a sweep with others.",
)
@option(
    "--max-conflation-ms",
    default=JournalSettings.max_conflation_ms,
    type=click.IntRange(0, 10_000),
    help="How long a price may be held back when the service is short of processor time.",
)
@option(
    "--snapshot-interval",
    default=JournalSettings.snapshot_interval_s,
    type=click.FloatRange(0.1, 3600),
    help="Seconds between snapshots, at most. A busy book takes them sooner.",
)
@option(
    "--retention-days",
    default=JournalSettings.retention_days,
    type=click.FloatRange(0, 36_500),
    help="How far back the history, `explain` and `export` reach.",
)
@click.option(
    "--history/--no-history",
    "keeps_history",
    default=True,
    envvar="LIMITWATCH_HISTORY",
    show_default=True,
    show_envvar=True,
    help="Index past decisions, notifications and changes, in a second process.",
)
@option(
    "--history-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to keep that index, which can always be rebuilt.  [default: DATA_DIR/history]",
)
@option(
    "--history-reserve-mb",
    default=HistorySettings.reserve_mb,
    type=click.IntRange(0),
    help="The history waits while its disk has less than this free, to leave the journal room.",
)
def serve(
    web: WebSettings,
    data_dir: Path,
    kafka: KafkaSettings | None,
    start_timeout_s: float | None,
    conflation_ms: int,
    max_conflation_ms: int,
    snapshot_interval: float,
    retention_days: float,
    keeps_history: bool,
    history_dir: Path | None,
    history_reserve_mb: int,
) -> None:
    """Run the embedded service, or with --broker one Faust worker. Start more to share the load."""
    from streams.process.runtime import exit_within, run_service
    from streams.web.server import Site

    site = Site(replace(web, topic_prefix=kafka.prefix) if kafka else web)
    journal = JournalSettings(snapshot_interval, retention_days, conflation_ms, max_conflation_ms)
    folder = (history_dir or data_dir / "history") / (kafka.prefix if kafka else "")
    history = HistorySettings(str(folder), retention_days, history_reserve_mb)

    async def run() -> None:
        async with Lifetime() as lifetime:
            lifetime.stop_on_signals()
            async with (
                open_service(
                    kafka, data_dir, journal, history if keeps_history else None, lifetime
                ) as service,
                site.serving(service),
            ):
                log.info("serving", extra={"url": site.url})
                try:
                    await lifetime.until_stopped()
                finally:
                    if kafka:
                        exit_within(WORKER_EXIT_S)

    # Before joining the group: a worker that compiled later would hold its partitions up.
    announce_with(log.warning)
    load_core()
    if kafka:
        await_broker(kafka, start_timeout_s, log.warning)
    run_service(run())


@asynccontextmanager
async def open_service(
    kafka: KafkaSettings | None,
    data_dir: Path,
    journal: JournalSettings,
    history_settings: HistorySettings | None,
    lifetime: Lifetime,
) -> AsyncIterator["Service"]:
    from streams.service.history import History
    from streams.service.side_jobs import Source

    level = logging.getLevelName(logging.getLogger().level).lower()
    history = History(
        Source(str(data_dir), asdict(kafka) if kafka else None, level), history_settings
    )
    opening: AbstractAsyncContextManager[Service]
    if kafka:
        from streams.kafka.worker import run_worker

        opening = run_worker(kafka, journal, history, lifetime)
    else:
        from streams.embedded.service import run_embedded

        opening = run_embedded(data_dir, journal, history, lifetime)
    async with opening as service:
        keeping = lifetime.spawn(history.run(service.stored_partitions))
        try:
            yield service
        finally:
            await cancel_and_wait([keeping])
