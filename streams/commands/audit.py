"""`limitwatch export` and `limitwatch explain`."""

import asyncio
import datetime
from pathlib import Path
from urllib.parse import quote

import click
import msgspec
from click.core import ParameterSource

from streams.commands.options import (
    data_dir_option,
    kafka_options,
    option,
    token_option,
    url_option,
)
from streams.kafka.settings import KafkaSettings

# A service answers 503 every few seconds, for up to ten minutes, while it replays its journal.
EXPLAIN_ATTEMPTS = 70


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@data_dir_option
@kafka_options
@option(
    "--since",
    type=click.DateTime(["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M%z", "%Y-%m-%dT%H:%M:%S%z"]),
    metavar="TIME",
    help="Start from the last snapshot before this, such as 2027-03-17T09:00.  [default: oldest]",
)
def export(
    folder: Path, data_dir: Path, kafka: KafkaSettings | None, since: datetime.datetime | None
) -> None:
    """Write the journal into FOLDER, a file for each partition, for `replay` to reproduce."""
    from streams.audit.export import export
    from streams.recovery.archives import open_archives

    async def run() -> None:
        async with open_archives(kafka, data_dir) as archives:
            for archive in archives:
                path = folder / f"partition-{archive.number}.jsonl"
                with path.open("wb") as file:
                    start, end = await export(
                        archive, round(since.timestamp() * 1000) if since else 0, file
                    )
                click.echo(f"{path}: {end - start:,} records from offset {start:,}")

    folder.mkdir(parents=True, exist_ok=True)
    asyncio.run(run())


@click.command()
@click.argument("participant")
@click.argument("trade_id", metavar="ID")
@data_dir_option
@kafka_options
@url_option(default=None)
@token_option
@option("--json", "as_json", is_flag=True, help="Print a JSON list, with every detail.")
def explain(
    participant: str,
    trade_id: str,
    data_dir: Path,
    kafka: KafkaSettings | None,
    url: str | None,
    token: str | None,
    as_json: bool,
) -> None:
    """Show the positions, prices, parameters and limits that a trade was decided on.

    It reads the journal itself, or with --url asks a running service.
    """
    from streams.audit.explain import Explanation, explain
    from streams.audit.narrative import print_explanation
    from streams.journal.routing import partition_of
    from streams.recovery.archives import open_archives
    from streams.web.client import connect

    async def run() -> list[Explanation]:
        async with open_archives(kafka, data_dir) as archives:
            archive = archives[partition_of(participant, len(archives))]
            return [each async for each in explain(archive, participant, trade_id)]

    async def ask(url: str) -> list[Explanation]:
        path = "/v1/participants/{}/decisions/{}/explanation"
        names = (quote(each, safe="") for each in (participant, trade_id))
        async with connect(url, token) as client:
            answer = await client.get(path.format(*names), attempts=EXPLAIN_ATTEMPTS)
        return msgspec.convert(answer, list[Explanation])

    # LIMITWATCH_URL may be set for other commands, and must not override a journal that is named.
    source_of = click.get_current_context().get_parameter_source
    names_journal = kafka or source_of("data_dir") != ParameterSource.DEFAULT
    if names_journal and source_of("url") == ParameterSource.ENVIRONMENT:
        url = None
    if not (explanations := asyncio.run(ask(url) if url else run())):
        raise click.ClickException(f"the retained journal has no trade {trade_id} of {participant}")
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(explanations)))
        return
    for explanation in explanations:
        print_explanation(explanation)
