"""`limitwatch token`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from schemas.fields import Role
from streams.commands.options import matching, option
from streams.reports.terminal import print_table
from streams.web.tokens import Grant, digest, new_token, read_grants, write_grants

_file_option: Callable[[Any], Any] = option(
    "--tokens",
    "path",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file of token hashes that `serve` is given.",
)


@click.group()
def token() -> None:
    """Manage bearer tokens. A running service follows the file within a second."""


@token.command()
@click.argument("name", callback=matching(r"[A-Za-z0-9._@-]{1,64}", "letters, digits and ._@-"))
@option("--role", required=True, type=click.Choice(get_args(Role)))
@option("--participant", help="Whose data the participant role reaches.")
@_file_option
def add(name: str, role: Role, participant: str | None, path: Path) -> None:
    """Print a new token, once. The journal records NAME as the sender of its messages."""
    grants = read_grants(path) if path.exists() else []
    if any(grant.name == name for grant in grants):
        raise click.ClickException(f"there is already a token named {name}")
    secret = new_token()
    try:
        grant = Grant(name, role, participant, sha256=digest(secret))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    write_grants(path, [*grants, grant])
    click.echo(secret)


@token.command()
@click.argument("name")
@_file_option
def revoke(name: str, path: Path) -> None:
    """Remove a token."""
    grants = read_grants(path)
    if not any(grant.name == name for grant in grants):
        raise click.ClickException(f"there is no token named {name}")
    write_grants(path, [grant for grant in grants if grant.name != name])


@token.command("list")
@_file_option
def list_tokens(path: Path) -> None:
    """Show the names and roles."""
    rows = [[grant.name, grant.role, grant.participant] for grant in read_grants(path)]
    print_table("Tokens", ["Name", "Role", "Participant"], rows)
