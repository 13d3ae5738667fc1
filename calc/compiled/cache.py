"""Where compiled code is kept between runs. This is all the input and output that `calc` does."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

LOCATOR = f"{__name__}.Locator"
SOURCES = Path(__file__).parents[1]

before_compiling: list[Callable[[], object]] = []
"""Each is called once, when a function turns out not to be in the cache."""


class Locator:
    """Tells Numba where the cache is. Its own locators refuse a folder that is read-only."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(folder())

    def ensure_cache_path(self) -> None:
        """`folder` has made it."""

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "0"


@cache
def folder() -> Path | None:
    """The first that holds all the code already, or that can be written to."""
    for parent in _parents():
        candidate = parent / f"compiled-{_fingerprint()}"
        try:
            if not (candidate / "complete").exists():
                candidate.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=candidate).close()
        except OSError:
            continue
        return candidate
    return None


def mark_complete() -> None:
    """Lets those who cannot write to the folder read it."""
    if (chosen := folder()) and any(chosen.glob("*.nbi")) and not (chosen / "complete").exists():
        (chosen / "complete").touch()


def announce() -> None:
    while before_compiling:
        before_compiling.pop()()


def _parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield SOURCES / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if home.is_absolute():  # It is not for a user who has no home.
        yield home / "limitwatch"


@cache
def _fingerprint() -> str:
    """Numba would notice a change only in the file of the function that Python calls."""
    import numba
    from llvmlite import binding

    processor = numba.config.CPU_NAME or (
        binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    )
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor}".encode())
    for path in sorted(SOURCES.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
