"""The command behind `make chaos`."""

import logging
import signal
import tempfile
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import click

from bench.workload import STANDARD_ACCOUNTS
from tests.chaos import checks, faults, figures
from tests.chaos.run import Scenario, Unfinished, run

VIOLATIONS_SHOWN = 5


@click.command(context_settings={"show_default": True})
@click.option("--seed", default=1, help="Of the load and the faults; timing still varies.")
@click.option(
    "--faults",
    default=100,
    type=click.IntRange(1, 1_000),
    help=f"The first {len(faults.FULL)} are one of each kind.",
)
@click.option(
    "--accounts",
    default=STANDARD_ACCOUNTS,
    type=click.IntRange(1, 1_000_000),
    help="Of the standard book.",
)
@click.option("--brokers", default=3, type=click.Choice([1, 3]), help="Each has every partition.")
@click.option("--history/--no-history", default=True, help="The workers share its folder.")
@click.option("--rate", default=250, type=click.IntRange(50, 20_000), help="Messages a second.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="Leave the logs and Kafka's data in a new folder inside this one.",
)
def main(keep, **options):
    """Break workers and real brokers under load, then check every answer."""
    logging.disable(logging.WARNING)  # This process's own clients retry through each outage.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)  # Cleans up, as Ctrl-C does.
    outcome = _run(Scenario(mix=faults.FULL, **options), keep)
    click.echo("\n".join(["", *figures.lines(outcome)]))

    click.echo("\nCorrectness")
    violations = checks.violations(outcome.evidence)
    for check in checks.CHECKS:
        _show(check.__name__.replace("_", " "), violations.get(check.__name__, []))

    click.echo("\nTiming")
    aim = f"a killed worker costs under {figures.KILL_AIM_S} s (an aim: it does not fail the run)"
    _show(aim, figures.slow_kills(outcome.longest_waits), "missed")
    slow = figures.slow_failovers(outcome.longest_waits)
    _show(f"any fault of a worker costs under {figures.FAILOVER_LIMIT_S} s", slow)

    if violations or slow:
        wrong = sum(map(len, violations.values()))
        raise click.ClickException(f"{wrong:,} violations, {len(slow or ())} slow failovers")


def _run(scenario, keep):
    with ExitStack() as stack:
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
            folder = tempfile.mkdtemp(prefix="chaos-", dir=keep)
        else:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="chaos-"))
        click.echo(
            f"Seed {scenario.seed}, {scenario.brokers}-node Kafka, {scenario.accounts:,} accounts, "
            f"{scenario.rate:,} messages a second, in {folder}"
        )
        try:
            return run(Path(folder), scenario, _announce)
        except Unfinished as cause:
            logs = (
                f"The logs are in {folder}" if keep else "Run with --keep FOLDER to keep the logs"
            )
            raise click.ClickException(f"{cause}\n{logs}") from cause


def _announce(text):
    """With the time as the workers log it."""
    click.echo(f"{datetime.now(UTC):%H:%M:%S} {text}")


def _show(name, found, failure="FAILED"):
    verdict = "untried" if found is None else failure if found else "ok"
    click.echo(f"{verdict:<8}{name}")
    for line in (found or [])[:VIOLATIONS_SHOWN]:
        click.echo(f"          {line}")
    if found and len(found) > VIOLATIONS_SHOWN:
        click.echo(f"          and {len(found) - VIOLATIONS_SHOWN:,} more")


main()
