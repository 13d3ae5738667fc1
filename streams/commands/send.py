"""`limitwatch send`."""

import asyncio
import tempfile
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

import click
import msgspec
from click.core import ParameterSource

from schemas.decoding import Invalid, decode
from schemas.refusals import describe
from streams.commands.answers import Answers
from streams.commands.files import MessageFiles, message_files
from streams.commands.options import kafka_options, option, token_option, url_option
from streams.commands.starting import (
    await_broker,
    await_service,
    patience_for,
    start_timeout_option,
)
from streams.kafka.settings import KafkaSettings
from streams.process.failures import Failure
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
@option(
    "--dry-run",
    is_flag=True,
    help="Send nothing. Try the files on a copy of the live book, and print its answers and the "
    "limits that would change state.",
)
@option("--wait", is_flag=True, help="With --broker, wait for the book's answers and print them.")
@option(
    "--wait-timeout",
    "wait_timeout_s",
    default=120,
    type=click.FloatRange(0.1, 86_400),
    metavar="SECONDS",
    help="With --wait, fail once no answer has come for this long.",
)
@url_option(default=None)
@token_option
@kafka_options
@start_timeout_option
def send(
    files: MessageFiles,
    dry_run: bool,
    wait: bool,
    wait_timeout_s: float,
    url: str | None,
    token: str | None,
    kafka: KafkaSettings | None,
    start_timeout_s: float | None,
) -> None:
    """Publish files of messages to Kafka, or post them to a service. They take effect in order.

    A FILE is JSON Lines, a table (CSV, xlsx or xls), SPAN XML or a PS workbook; - is standard
    input. Every one is checked first: if a message is malformed, nothing is sent. The book may
    still refuse some and take the rest, so try --dry-run first. With --url, --wait or --dry-run,
    the decisions, errors and warnings are printed as JSON Lines.
    """
    from streams.commands.progress import ProgressBar

    if url and kafka:
        source_of = click.get_current_context().get_parameter_source
        url = None if source_of("url") is ParameterSource.ENVIRONMENT else url
        kafka = None if source_of("broker") is ParameterSource.ENVIRONMENT else kafka
    if bool(url) == bool(kafka):
        raise click.UsageError("give either --broker or --url")

    unanswered: list[str] = []
    with tempfile.TemporaryFile() as spool, ProgressBar() as bar:
        count, answers = _check_into(spool, files, bar), Answers(bar)
        with bar.hidden():
            partition_count = _await_start(url, kafka, start_timeout_s, dry_run, wait)
        spool.seek(0)
        messages = map(msgspec.json.Decoder(tuple[str, bytes]).decode, spool)
        if dry_run:
            from streams.commands import dry_run as dry

            bar.begin("Copying the book", None)
            copy = dry.copy_from_kafka(kafka) if kafka else dry.copy_from_service(url or "", token)
            bar.begin("Trying", count)
            changes = dry.rehearse(copy, _batches(messages), answers, bar)
        else:
            bar.begin("Sending", count)
            if url:
                asyncio.run(_post(url, token, messages, answers, bar))
            elif kafka and wait:
                unanswered = asyncio.run(
                    _publish_and_wait(
                        kafka, partition_count, wait_timeout_s, messages, answers, bar
                    )
                )
            elif kafka:
                from streams.kafka.sending import publish

                asyncio.run(publish(kafka, (raw for _, raw in messages), bar.advance))
    if dry_run:
        dry.conclude(count, answers, changes)
    elif unanswered:
        raise Failure(
            f"all {count:,} messages were published, but {len(unanswered):,} had no answer within "
            f"{wait_timeout_s:g} s, starting at {printable(unanswered[0])}. They take effect when "
            "a worker reads them, so do not send them again; check that the workers are running"
        )
    elif url or wait:
        _conclude(count, answers)
    else:
        click.echo(
            f"Published {_messages(count)}. The book has not checked them yet, and may refuse "
            "some; --wait shows its answers.",
            err=True,
        )


def _conclude(count: int, answers: Answers) -> None:
    click.echo(f"Sent {_messages(count)}.", err=True)
    if answers.warnings:
        click.echo(
            f"Check the warnings ({answers.warnings:,}): those messages took effect.", err=True
        )
    if answers.failed:
        rejected = f", and {answers.rejected:,} got a rejection" if answers.rejected else ""
        raise click.ClickException(
            f"{answers.failed} of them could not be used; see the errors. "
            f"{count - answers.failed - answers.rejected:,} took effect{rejected}. "
            "--dry-run finds such errors before anything changes."
        )


def _messages(count: int) -> str:
    return "1 message" if count == 1 else f"{count:,} messages"


def _await_start(
    url: str | None, kafka: KafkaSettings | None, timeout_s: float | None, dry_run: bool, wait: bool
) -> int:
    """Returns the journal's partition count, where that is needed."""
    if kafka is None:
        await_service(url or "", timeout_s)
        return 0
    await_broker(kafka, timeout_s)
    if not (dry_run or wait):
        return 0
    from streams.kafka import topics
    from streams.kafka.receipts import await_topics

    stored = (*topics.SEQUENCED, topics.JOURNAL, topics.SNAPSHOTS, topics.CATALOGUE)
    needed = stored if dry_run else (topics.EXCHANGE,)
    try:
        return asyncio.run(await_topics(kafka, needed, patience_for(timeout_s)))
    except Failure as failure:
        raise Failure(f"{failure}; nothing was sent") from None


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


async def _publish_and_wait(
    kafka: KafkaSettings,
    partition_count: int,
    timeout_s: float,
    messages: Messages,
    answers: Answers,
    bar: "ProgressBar",
) -> list[str]:
    """Returns the sources of the messages that had no answer in time."""
    from streams.kafka.receipts import listen
    from streams.kafka.sending import publish

    sources: list[str] = []

    def raws() -> Iterator[bytes]:
        for source, raw in messages:
            sources.append(source)
            yield raw

    async with listen(kafka, partition_count) as receipts:
        await publish(kafka, raws(), bar.advance, receipts.ticket_for)
        bar.begin("Waiting for the book", len(sources))
        await receipts.collect(timeout_s, bar.advance)
    answers.add_outputs(sources, outputs := receipts.outputs())
    return [source for source, each in zip(sources, outputs, strict=True) if each is None]


async def _post(
    url: str, token: str | None, messages: Messages, answers: Answers, bar: "ProgressBar"
) -> None:
    from streams.web.client import connect

    async with connect(url, token) as client:
        for sources, raws in _batches(messages):
            try:
                outputs = await client.post("/v1/messages", b"[" + b",".join(raws) + b"]")
            except Failure as failure:
                raise Failure(
                    f"stopped at {sources[0]}; all before it is in force: {failure}"
                ) from None
            answers.add(sources, ((_place(each.get("source")), each) for each in outputs))
            bar.advance(len(raws))


def _place(source: str | None) -> int | None:
    return None if source is None else int(source.partition(":")[2]) - 1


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
