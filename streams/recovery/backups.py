"""A backup's folder. It is stored for good: change it only with a new version.

`partition-N/` is laid out as a data folder. `waiting/` is too, and holds the input that the
sequencer had not yet committed. `backup.json` is written last, and marks the backup as whole.
"""

import datetime
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from streams.embedded.archive import JOURNAL_FILE
from streams.embedded.folder import BACKUP_FILE, open_for_reading
from streams.journal.archive import Archive
from streams.process.failures import Failure

BACKUP_VERSION = 1
WAITING = "waiting"


class Manifest(Struct):
    version: int
    taken_at: datetime.datetime
    partitions: int


class Store(NamedTuple):
    archives: list[Archive]
    """One for each partition, in order."""
    waiting: Archive | None


def partition_folder(backup: Path, number: int) -> Path:
    return backup / f"partition-{number}"


def require_empty(folder: Path, source: Path | None) -> None:
    if source and folder.resolve().is_relative_to(source.resolve()):
        raise Failure(f"{folder} is not outside {source}; name a new folder")
    # The root of a new volume has lost+found.
    if folder.exists() and any(each.name != "lost+found" for each in folder.iterdir()):
        raise Failure(f"{folder} is not empty; name a new folder")


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """A backup or a data folder, for reading only."""
    with ExitStack() as stack:
        if (folder / JOURNAL_FILE).exists() or not partition_folder(folder, 0).exists():
            yield Store([stack.enter_context(open_for_reading(folder))], None)
            return
        archives: list[Archive] = [
            stack.enter_context(open_for_reading(partition_folder(folder, number), number))
            for number in range(_read_manifest(folder).partitions)
        ]
        yield Store(archives, stack.enter_context(open_for_reading(folder / WAITING)))


def _read_manifest(folder: Path) -> Manifest:
    try:
        manifest = msgspec.json.decode((folder / BACKUP_FILE).read_bytes(), type=Manifest)
    except FileNotFoundError:
        raise Failure(f"{folder} has no {BACKUP_FILE}: the backup was not finished") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Failure(f"{folder / BACKUP_FILE} is damaged: {error}") from None
    if manifest.version > BACKUP_VERSION:
        raise Failure(f"{folder} is a backup of version {manifest.version}, by a later release")
    return manifest
