"""Bearer tokens. The file holds only their hashes, one JSON object to a line.

A token is 256 random bits, so one round of SHA-256 is enough: there is nothing to guess.
"""

import hashlib
import logging
import os
import secrets
import tempfile
import time
from pathlib import Path

import msgspec

from schemas.views import Identity
from streams.process.failures import Failure

log = logging.getLogger(__name__)

RELOAD_S = 1.0


class Grant(Identity, kw_only=True, forbid_unknown_fields=True):
    sha256: str

    def __post_init__(self) -> None:
        if (self.role == "participant") != bool(self.participant):
            raise ValueError("the participant role, and no other, needs a participant")


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def new_token() -> str:
    return f"lw_{secrets.token_urlsafe(32)}"


def read_grants(path: Path) -> list[Grant]:
    grants = []
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            grants += [msgspec.json.decode(line, type=Grant)] if line.strip() else []
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise Failure(f"{path}:{number}: {error}") from None
    return grants


def write_grants(path: Path, grants: list[Grant]) -> None:
    """Replaces the file in one step, since a service may be reading it."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(msgspec.json.Encoder().encode_lines(grants))
        if path.exists():
            os.fchmod(file.fileno(), path.stat().st_mode)
    Path(file.name).replace(path)


class Tokens:
    """Follows the file, so that a token can be added or revoked while the service runs."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._grants = {grant.sha256: grant for grant in read_grants(path)}
        self._read_at = time.monotonic()

    def identify(self, token: str) -> Identity | None:
        if time.monotonic() - self._read_at > RELOAD_S:
            self._reload()
        grant = self._grants.get(digest(token))
        return grant and Identity(grant.name, grant.role, grant.participant)

    def _reload(self) -> None:
        self._read_at = time.monotonic()
        try:
            self._grants = {grant.sha256: grant for grant in read_grants(self._path)}
        except (OSError, Failure) as error:
            log.error("the tokens cannot be read, so none is accepted", extra={"cause": error})
            self._grants = {}
