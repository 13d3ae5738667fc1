"""`limitwatch send`."""

import asyncio
import getpass
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, TYPE_CHECKING

import click
import msgspec
import orjson
from click.core import ParameterSource

from schemas.decoding import Invalid, decode
from schemas.refusals import describe
from streams.commands.files import MessageFiles, message_files
from streams.commands.options import kafka_options, token_option, url_option
from streams.commands.starting import await_broker, await_service, start_timeout_option
from streams.kafka.settings import KafkaSettings
from streams.reports.terminal import printable

if TYPE_CHECKING:
    from streams.commands.progress import ProgressBar

MAX_FAULTS_SHOWN = 20
MESSAGES_PER_UPDATE = 1_000
MESSAGES_PER_REQUEST = 1_000
BYTES_PER_REQUEST = 1024 * 1024

Messages = Iterator[tuple[str, bytes]]


@click.command()
@message_files
@url_option(default=None)
@token_option
@kafka_options
@start_timeout_option
def send(
    files: MessageFiles,
    url: str | None,
    token: str | None,
    kafka: KafkaSettings | None,
    start_timeout_s: float | None,
) -> None:
    """Publish files of messages to Kafka, or post them to a service. They take effect in order.

    A FILE is JSON Lines, a table (CSV, xlsx or xls), SPAN XML or a PS workbook; - is standard
    input. Every one is checked first: if a message is malformed, nothing is sent. With --url,
    the decisions, errors and warnings are printed as JSON Lines.
    """
    from streams.commands.progress import ProgressBar

    if url and kafka:
        source_of = click.get_current_context().get_parameter_source
        url = None if source_of("url") is ParameterSource.ENVIRONMENT else url
        kafka = None if source_of("broker") is ParameterSource.ENVIRONMENT else kafka
    if bool(url) == bool(kafka):
        raise click.UsageError("give either --broker or --url")

    answers: Counter[str] = Counter()
    with tempfile.TemporaryFile() as spool, ProgressBar() as bar:
        count = _check_into(spool, files, bar)
        with bar.hidden():
            if kafka:
                await_broker(kafka, start_timeout_s)
            elif url:
                await_service(url, start_timeout_s)
        bar.begin("Sending", count)
        spool.seek(0)
        messages = map(msgspec.json.Decoder(tuple[str, bytes]).decode, spool)
        if kafka:
            asyncio.run(_publish(kafka, messages, bar))
        elif url:
            answers = asyncio.run(_post(url, token, messages, bar))
    click.echo(f"Sent {count:,} messages.", err=True)
    if warnings := answers["warning"]:
        click.echo(f"Check the warnings ({warnings:,}): those messages took effect.", err=True)
    if errors := answers["error"]:
        raise click.ClickException(f"{errors} of them could not be used; see the errors")


def _check_into(spool: IO[bytes], files: MessageFiles, bar: "ProgressBar") -> int:
    """The copy makes sure that what is sent is what was checked, even from a pipe."""
    count = faults = 0
    for source, raw, fault in files.read(lambda file, total: bar.begin(f"Checking {file}", total)):
        count += 1
        if count % MESSAGES_PER_UPDATE == 0:
            bar.advance(MESSAGES_PER_UPDATE)
        if isinstance(message := fault or decode(raw), Invalid):
            faults += 1
            if faults <= MAX_FAULTS_SHOWN:
                with bar.hidden():
                    cause = describe(message.field, message.cause)
                    click.echo(printable(f"{source}: {cause}"), err=True)
        spool.write(msgspec.json.encode((source, raw)) + b"\n")
    if faults:
        raise click.ClickException(f"{faults} of {count} messages are malformed; none was sent")
    return count


async def _publish(kafka: KafkaSettings, messages: Messages, bar: "ProgressBar") -> None:
    from streams.kafka import clients, headers, topics
    from streams.kafka.publisher import publish_in_order

    signature = []
    with suppress(KeyError, OSError):  # A container's user may have no name.
        signature = [(headers.ACTOR, (kafka.sasl_username or getpass.getuser()).encode())]
    await topics.create_missing(kafka, topics.INPUTS)
    async with clients.producer(kafka) as producer:
        decoded = ((decode(raw), raw) for _, raw in messages)
        records = (
            (message.topic, (None, raw, signature + headers.ordering(message)))
            for message, raw in decoded
        )
        await publish_in_order(producer, kafka, records, bar.advance)


async def _post(
    url: str, token: str | None, messages: Messages, bar: "ProgressBar"
) -> Counter[str]:
    """Returns how many answers there were of each type."""
    from streams.process.failures import Failure
    from streams.web.client import connect

    answers: Counter[str] = Counter()
    async with connect(url, token) as client:
        for sources, raws in _batches(messages):
            try:
                outputs = await client.post("/v1/messages", b"[" + b",".join(raws) + b"]")
            except Failure as failure:
                raise Failure(
                    f"stopped at {sources[0]}; all before it is in force: {failure}"
                ) from None
            for output in outputs:
                answers[output["type"]] += 1
                if "source" in output:
                    output["source"] = sources[int(output["source"].partition(":")[2]) - 1]
            if outputs:
                with bar.hidden():
                    sys.stdout.buffer.writelines(orjson.dumps(each) + b"\n" for each in outputs)
                    sys.stdout.buffer.flush()
            bar.advance(len(raws))
    return answers


def _batches(messages: Messages) -> Iterator[tuple[list[str], list[bytes]]]:
    sources, raws, size = [], [], 0
    for source, raw in messages:
        sources.append(source)
        raws.append(raw)
        size += len(raw)
        if len(raws) == MESSAGES_PER_REQUEST or size > BYTES_PER_REQUEST:
            yield sources, raws
            sources, raws, size = [], [], 0
    if raws:
        yield sources, raws
