import json

import pytest

from tests.support.process import limitwatch, patched

# A service that warns, and then fails with a client's unfinished business left for the collector.
UNTIDY_FAILURE = """
import logging, warnings
from streams.embedded import service
from streams.process.failures import Failure

class Connection:
    def __del__(self, log=logging.getLogger("asyncio")):
        log.error("Unclosed connection")
        raise RuntimeError("Event loop is closed")

async def restore(archive):
    warnings.warn("a library's advice")
    error = Failure("the book cannot be restored")
    error.leftovers = Connection(), archive.bounds()
    raise error

service.restore = restore
"""


@pytest.fixture
def log_of_failure(tmp_path):
    def run(*options):
        with patched(UNTIDY_FAILURE):
            ended = limitwatch("serve", "--port", 0, "--data-dir", tmp_path, *options, timeout=60)
        assert ended.returncode == 1
        return ended.stderr

    return run


def test_a_failure_is_the_last_line_and_all_before_it_is_json(log_of_failure):
    *earlier, last = log_of_failure().splitlines()

    assert last == "Error: the book cannot be restored"
    assert any("a library's advice" in each["message"] for each in list(map(json.loads, earlier)))


def test_the_debug_level_shows_what_was_left_open(log_of_failure):
    log = log_of_failure("--log-level", "debug")

    for complaint in ("Unclosed connection", "Event loop is closed", "was never awaited"):
        assert complaint in log
