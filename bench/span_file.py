"""Loading a clearing house's SPAN XML file, as a user does it."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.measure import Figure, peak_memory_mb
from tests.support import messages, span_xml
from tests.support.process import COMMAND, write_lines

FEW, MANY, ROUNDS = 25_000, 100_000, 3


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
        start_s = min(_replay(accounts)[0] for _ in range(ROUNDS))
        for classes in (200, 1):
            few, many, later = (folder / name for name in ("few", "many", "later"))
            few.write_text(span_xml.large(FEW, classes))
            many.write_text(span_xml.large(MANY, classes))
            later.write_text(span_xml.large(MANY, classes, "20270317"))
            runs = [[_replay(accounts, each) for each in (few, many)] for _ in range(ROUNDS)]
            # The best round, since taking the start away magnifies a noisy moment.
            (few_s, _), (many_s, memory_mb) = np.min(runs, axis=0).tolist()
            what = f"{MANY:,} series in {classes} classes"
            yield Figure(f"{what} / {FEW:,}", many_s - start_s, "s", few_s - start_s, at_most=5)
            yield Figure(f"{what}, peak memory", memory_mb, "MB", at_most=500)
            _, memory_mb = _replay(accounts, many, later)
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
