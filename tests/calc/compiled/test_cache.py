import shutil
import subprocess
import sys

import pytest

from calc.compiled import cache, native
from calc.margin.positions import Fill
from calc.records import Rows, block
from tests.support.process import ROOT, environment, limitwatch, new_interpreters

CALLER = """
from calc.compiled import native
from calc.other import rule

def answer(value: int) -> int:
    return rule(value)
"""
RULE = "from calc.compiled import compiled\n@compiled\ndef rule(value): return value + {}\n"
RUN = """
from calc.compiled import cache, native
from calc.caller import answer
cache.before_compiling.append(lambda: print("compiling"))
print(native(answer)(1))
"""


def test_code_is_compiled_once_and_again_after_a_change_in_any_file(tmp_path):
    """In a package of its own, with just the machinery and one rule."""
    package = tmp_path / "calc"
    shutil.copytree(ROOT / "calc/compiled", package / "compiled")
    shutil.copy(ROOT / "calc/records.py", package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    # Neither the package's own cache folder nor the one chosen can be made.
    (package / "__pycache__").touch()
    variables = environment(
        PYTHONPATH=str(tmp_path),
        NUMBA_CACHE_DIR=str(package / "caller.py"),
        XDG_CACHE_HOME=str(tmp_path / "home"),
    )

    def run(added):
        (package / "other.py").write_text(RULE.format(added))
        command = [sys.executable, "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    assert [run(1), run(1), run(2)] == [["compiling", "2"], ["2"], ["compiling", "3"]]
    assert len(list(tmp_path.glob("home/limitwatch/compiled-*"))) == 2


def test_compile_names_the_folder_and_marks_it_for_users_who_cannot_write_to_it():
    with new_interpreters():
        assert limitwatch("compile").stdout.strip() == str(cache.folder())
    assert (cache.folder() / "complete").exists()


@pytest.mark.parametrize("command", ["--help", "send", "status", "rates", "fund"])
def test_commands_that_need_no_book_do_not_import_numba(command):
    arguments = {
        "send": ["examples/first-trades.jsonl", "--url", "not a url"],
        "status": ["--url", "not a url"],
        "rates": ["ewma", "examples/index-closes.csv"],
        "fund": ["guarantee", "examples/fund-margins.csv"],
    }.get(command, [])
    python = [sys.executable, "-X", "importtime", "-m", "limitwatch", command, *arguments]

    imports = subprocess.run(python, cwd=ROOT, env=environment(), capture_output=True).stderr

    assert b"click" in imports
    assert b"numba" not in imports


def last_loss(fills: Rows[Fill], start: int, count: int) -> int:
    return block(fills, start, count)[count - 1].loss


def test_a_block_outside_its_table_raises(monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: None)
    fills, compiled = Fill.zeros(4), native(last_loss)
    fills["loss"] = [1, 2, 3, 4]

    assert compiled(fills, 1, 3) == 4
    for start, count in [(2, 3), (-1, 2), (5, 0), (1, -1), (1, 0)]:
        with pytest.raises(IndexError):
            compiled(fills, start, count)
