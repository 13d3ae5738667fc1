"""`limitwatch template`."""

from pathlib import Path

import click

from streams.commands.results import require_folder_of


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, writable=True, path_type=Path))
# Not an environment variable too, so that nobody's book is overwritten unasked.
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
def template(file: Path, force: bool) -> None:
    """Write an Excel workbook to fill in, with a sheet and an example for each kind of message.

    `send` and `replay` load its sheets in the right order, and pass over its examples.
    """
    from schemas.files.template.workbook import template_workbook

    name = click.format_filename(file)
    if file.suffix.lower() != ".xlsx":
        raise click.BadParameter("must end in .xlsx, or Excel will not open it", param_hint="FILE")
    require_folder_of(file, "FILE")
    content = template_workbook()
    try:
        with file.open("wb" if force else "xb") as stream:
            stream.write(content)
    except FileExistsError:
        raise click.ClickException(f"{name} exists; give --force to overwrite it") from None
    click.echo(f"Wrote {name}. Its first sheet says how to fill it in.", err=True)
