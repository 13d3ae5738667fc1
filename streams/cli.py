"""The `limitwatch` command. Exit status: 0 done, 1 bad input or a failure, 2 bad usage."""

import atexit
import gc
import io
import sys
from typing import Any

import click
from aiokafka.errors import KafkaError

from schemas.refusals import Refused
from streams.commands.audit import explain, export
from streams.commands.compile import announce_with, compile_core
from streams.commands.demo import demo
from streams.commands.examples import examples
from streams.commands.fund import fund
from streams.commands.parameters import parameters
from streams.commands.rates import rates
from streams.commands.reconcile import reconcile
from streams.commands.recovery import backup, restore
from streams.commands.replay import replay
from streams.commands.schema import schema
from streams.commands.send import send
from streams.commands.serve import serve
from streams.commands.status import status
from streams.commands.template import template
from streams.commands.token import token
from streams.process import logs, loop_threads
from streams.process.failures import Failure
from streams.reports.terminal import printable


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().__call__(*arguments, **options)
        except SystemExit as ending:
            logs.mute_leftovers()
            loop_threads.leave_if_any_runs(int(ending.code or 0))
            raise

    def invoke(self, ctx: click.Context) -> Any:
        """An expected failure is one line, not a traceback."""
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except Refused as error:  # It may quote a file's text.
            raise click.ClickException(printable(str(error))) from None
        except (Failure, OSError) as error:
            raise click.ClickException(str(error)) from None
        except KafkaError as error:
            raise click.ClickException(f"Kafka: {error}") from None


@click.group(
    cls=_Commands,
    commands=[
        demo,
        examples,
        serve,
        send,
        replay,
        template,
        parameters,
        rates,
        fund,
        status,
        reconcile,
        explain,
        export,
        backup,
        restore,
        token,
        schema,
        compile_core,
    ],
)
@click.version_option(package_name="limitwatch")
def main() -> None:
    """Real-time margin and limit monitor for derivatives clearing."""
    # Most commands spend their time importing, which makes many objects and no garbage.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A user's names, or σ, may not be in the encoding of the terminal that they are printed on.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    announce_with(lambda notice: click.echo(notice, err=True))
