"""Loading a clearing house's SPAN XML file, as a user does it."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bench.measure import Figure, peak_memory_mb
from tests.support import messages, span_xml
from tests.support.process import COMMAND, write_lines

FEW, MANY = 25_000, 100_000


def span_file() -> Iterator[Figure]:
    """`replay` reads the file, and prices every series for an account that is under SPAN."""
    with tempfile.TemporaryDirectory(prefix="bench-") as name:
        folder = Path(name)
        opening = [
            messages.session(),
            *messages.member("P"),
            messages.clearing_account(method="span"),
        ]
        accounts = write_lines(folder / "accounts.jsonl", opening)
        start_s, _ = _replay(accounts)
        for classes in (200, 1):
            runs = []
            for count in (FEW, MANY):
                (file := folder / "file.spn").write_text(span_xml.large(count, classes))
                runs.append(_replay(accounts, file))
            (few_s, _), (many_s, memory_mb) = runs
            what = f"{MANY:,} series in {classes} classes"
            yield Figure(f"{what} / {FEW:,}", many_s - start_s, "s", few_s - start_s, at_most=5)
            yield Figure(f"{what}, peak memory", memory_mb, "MB", at_most=500)
            (later := folder / "later.spn").write_text(span_xml.large(MANY, classes, "20270317"))
            _, memory_mb = _replay(accounts, file, later)
            yield Figure("The same, replaced by the next day's", memory_mb, "MB")


def _replay(*files: Path) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB."""
    started, memory_mb = time.perf_counter(), 0.0
    with subprocess.Popen([*COMMAND, "replay", *files], stdout=subprocess.DEVNULL) as process:
        # What a parent is told of an ended child's memory includes the parent's own.
        while process.poll() is None:
            with suppress(StopIteration, OSError):
                memory_mb = peak_memory_mb(process.pid)
            time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - started, memory_mb
