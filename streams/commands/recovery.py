"""`limitwatch backup` and `limitwatch restore`."""

import asyncio
import datetime
import re
import sys
from pathlib import Path
from typing import Any

import click

from streams.commands.options import data_dir_option, kafka_options, option
from streams.kafka.settings import KafkaSettings

_EPOCH = datetime.datetime.fromtimestamp(0, datetime.UTC)


def _time_or_event(context: Any, parameter: Any, text: str | None) -> int | tuple[int, ...] | None:
    if text is None:
        return None
    is_date = re.fullmatch(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}", text)
    if not is_date and re.fullmatch(r"[0-9]{1,4}-[0-9]{1,20}-[0-9]{1,20}", text):
        return tuple(map(int, text.split("-")))
    try:
        if ":" in text:
            moment = datetime.datetime.fromisoformat(text).astimezone()
            return (moment - _EPOCH) // datetime.timedelta(milliseconds=1)
    except (ValueError, OverflowError):
        pass
    raise click.BadParameter(
        f"expected a time such as 2027-03-17T09:41:05+01:00, or an event id such as 2-1507-0; "
        f"got {text!r}"
    )


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@data_dir_option
@kafka_options
def backup(folder: Path, data_dir: Path, kafka: KafkaSettings | None) -> None:
    """Copy the journal and the snapshots into a new FOLDER. The service may be running."""
    from streams.recovery.backup import back_up

    manifest = asyncio.run(back_up(kafka, data_dir, folder))
    partitions = f"{manifest.partitions} partition{'s' * (manifest.partitions > 1)}"
    click.echo(f"{folder}: {partitions}, as of {manifest.taken_at.isoformat(timespec='seconds')}")


@click.command()
@click.argument(
    "source", metavar="BACKUP", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@data_dir_option
@kafka_options
@option(
    "--until",
    metavar="TIME|EVENT_ID",
    callback=_time_or_event,
    help="The last moment, or the last event, to keep. A time without an offset is local.",
)
def restore(source: Path, data_dir: Path, kafka: KafkaSettings | None, until: Any) -> None:
    """Make a new --data-dir or --topic-prefix that holds the book of BACKUP as it stood.

    BACKUP is only read, and may also be a data folder. The inputs that came later are printed as
    JSON Lines: keep them in a file, take out the wrong one, and `send` the rest.
    """
    from streams.recovery.restore import restore

    restored = asyncio.run(restore(source, until, kafka, data_dir, sys.stdout.buffer))
    target = f"--topic-prefix {kafka.prefix}" if kafka else f"--data-dir {data_dir}"
    left_out = f", and {restored.malformed:,} malformed ones left out" * bool(restored.malformed)
    click.echo(
        f"Restored; serve it with {target}. {restored.listed:,} later inputs are listed{left_out}.",
        err=True,
    )
