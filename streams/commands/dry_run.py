"""`limitwatch send --dry-run`. The work is done in this process, so the service only reads."""

import asyncio
from collections.abc import Iterable
from pathlib import Path

import click
import msgspec

from schemas.views import LimitChange
from streams.commands.answers import Answers
from streams.commands.compile import load_core
from streams.commands.progress import ProgressBar
from streams.commands.results import warn
from streams.kafka.settings import KafkaSettings
from streams.process.failures import Failure
from streams.recovery.live_copy import MEDIA_TYPE, Part, decode_parts, read_parts
from streams.recovery.rehearsal import Rehearsal
from streams.reports.terminal import printable
from streams.web.client import connect

MOST_NAMED = 20


def copy_from_service(url: str, token: str | None) -> Rehearsal:
    async def fetch() -> bytes:
        async with connect(url, token) as client:
            if (role := (await client.get("/v1/whoami"))["role"]) != "operator":
                raise Failure(
                    f"a dry run copies the whole book, which the {role} role may not; "
                    "use an operator's token"
                )
            return await client.download("/v1/book-copy", MEDIA_TYPE)

    load_core()  # First, or the copy would age while this compiles.
    return Rehearsal(decode_parts(asyncio.run(fetch())))


def copy_from_kafka(kafka: KafkaSettings) -> Rehearsal:
    async def fetch() -> list[Part]:
        return [part async for part in read_parts(kafka, Path())]

    load_core()
    return Rehearsal(asyncio.run(fetch()))


def rehearse(
    rehearsal: Rehearsal,
    batches: Iterable[tuple[list[str], list[bytes]]],
    answers: Answers,
    bar: ProgressBar,
) -> list[LimitChange]:
    if rehearsal.has_earlier_rules:
        with bar.hidden():
            warn("the book runs under an earlier release's rules, so its own answers may differ")
    for sources, raws in batches:
        outputs = rehearsal.submit(raws)
        for many in outputs:
            for each in many:
                each.event_id = msgspec.UNSET  # The real events will have others.
        answers.add_outputs(sources, outputs)
        bar.advance(len(raws))
    changes = rehearsal.limit_changes()
    answers.print(msgspec.to_builtins(changes))
    return changes


def conclude(count: int, answers: Answers, changes: list[LimitChange]) -> None:
    click.echo(
        f"Dry run of {count:,} messages; nothing was sent. Errors: {answers.failed:,}. "
        f"Warnings: {answers.warnings:,}. Rejected: {answers.rejected:,}. "
        f"Limits that would change state: {len(changes):,}.",
        err=True,
    )
    for each in changes[:MOST_NAMED]:
        name = " ".join(filter(None, (each.participant, each.level, each.account)))
        use = "removed" if each.limit is None else f"{each.used:,.2f} of {each.limit:,.2f}"
        click.echo(printable(f"  {name}: {each.before} -> {each.after} ({use})"), err=True)
    if len(changes) > MOST_NAMED:
        click.echo(f"  and {len(changes) - MOST_NAMED:,} more, on standard output", err=True)
    if answers.failed:
        raise click.ClickException(f"{answers.failed} of them could not be used; see the errors")
