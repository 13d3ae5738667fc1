"""Opens a data folder: for the one process that writes it, or for any number that read it."""

import fcntl
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO

from streams.embedded.archive import JOURNAL_FILE, FolderArchive, sync_folder
from streams.process.failures import Failure

LOCK_FILE = "lock"
BACKUP_FILE = "backup.json"
_SET_UP = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    CREATE TABLE IF NOT EXISTS journal (
        "offset" INTEGER PRIMARY KEY, record BLOB NOT NULL, crc32 INTEGER NOT NULL
    );
"""


@contextmanager
def open_for_writing(folder: Path, number: int = 0) -> Iterator[FolderArchive]:
    if (folder / BACKUP_FILE).exists():
        raise Failure(f"{folder} is a backup: serve what `limitwatch restore` makes of it")
    (folder / "snapshots").mkdir(parents=True, exist_ok=True)
    with (folder / LOCK_FILE).open("a") as lock:
        if not _take(lock, fcntl.LOCK_EX):
            time.sleep(0.2)  # A reader holds it for an instant.
            if not _take(lock, fcntl.LOCK_EX):
                raise Failure(f"another limitwatch is already serving from {folder}")
        with _open(folder, number, folder / JOURNAL_FILE, "mode=rwc", _SET_UP) as archive:
            sync_folder(folder)
            yield archive


@contextmanager
def open_for_reading(folder: Path, number: int = 0) -> Iterator[FolderArchive]:
    """Safe beside a running service. Needs no right to write, and leaves a stopped one as it is.

    Left to itself, even a read-only SQLite makes or rewrites the files beside the database.
    """
    path = folder / JOURNAL_FILE
    if not path.is_file():
        raise Failure(f"there is no journal in {folder}")
    log, index = (path.with_name(path.name + suffix) for suffix in ("-wal", "-shm"))
    with ExitStack() as stack:
        if _is_served(folder):
            options = "mode=ro"
        elif not (log.exists() and log.stat().st_size):
            options = "immutable=1"
        elif index.exists():  # A crash left the latest records in the log.
            options = "mode=ro&readonly_shm=1"
        else:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="limitwatch-"))
            shutil.copyfile(log, Path(scratch, log.name))
            path, options = shutil.copyfile(path, Path(scratch, path.name)), "mode=ro"
        yield stack.enter_context(_open(folder, number, path, options, ""))


def _is_served(folder: Path) -> bool:
    try:
        with (folder / LOCK_FILE).open() as lock:
            return not _take(lock, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _take(lock: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(lock, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def _open(
    folder: Path, number: int, path: Path, options: str, set_up: str
) -> Iterator[FolderArchive]:
    try:
        address = f"{path.resolve().as_uri()}?{options}"
        database = sqlite3.connect(address, uri=True, check_same_thread=False)
        database.executescript(set_up)
    except sqlite3.Error as error:
        raise Failure(f"{folder / JOURNAL_FILE}: {error}") from None
    with closing(database), ThreadPoolExecutor(1, "journal") as thread:
        yield FolderArchive(folder, number, database, thread)
