"""`limitwatch examples`."""

from collections import Counter
from pathlib import Path
from typing import Literal

import click

from streams.process.failures import Failure
from streams.reports.terminal import printable

# In a checkout this is a link to examples/, which a wheel holds as a real folder.
SHIPPED = Path(__file__).parents[1] / "examples"


@click.command()
@click.argument("folder", default="examples", type=click.Path(file_okay=False, path_type=Path))
def examples(folder: Path) -> None:
    """Copy the manual's example files into FOLDER, by default ./examples.

    A file that is already there is never overwritten. Delete it to get the original again.
    """
    if not SHIPPED.is_dir():
        raise Failure("this installation has no examples: it was built without symbolic links")
    folder.mkdir(parents=True, exist_ok=True)
    outcomes: Counter[str] = Counter()
    for source in sorted(filter(Path.is_file, SHIPPED.iterdir())):
        target = folder / source.name
        outcome = _copy_if_missing(source.read_bytes(), target)
        outcomes[outcome] += 1
        if outcome == "differs":
            click.echo(printable(f"Kept your {target}, which differs from the example."), err=True)
    there = outcomes["same"] + outcomes["differs"]
    summary = f"The examples are in {folder}: {outcomes['copied']} copied, {there} already there."
    click.echo(printable(summary), err=True)


def _copy_if_missing(content: bytes, target: Path) -> Literal["copied", "same", "differs"]:
    try:
        file = target.open("xb")
    except FileExistsError:
        same_size = target.is_file() and target.stat().st_size == len(content)
        return "same" if same_size and target.read_bytes() == content else "differs"
    try:
        with file:
            file.write(content)
    except BaseException:
        target.unlink()  # Half a file would pass for the user's own the next time.
        raise
    return "copied"
