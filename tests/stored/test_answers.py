"""Under the first rules, the book answers as the first release did, byte for byte."""

import gzip
import json
import subprocess
import sys

import pytest

from calc.book import Book
from calc.book.views import reports
from schemas import additions
from schemas.decoding import MESSAGE_TYPES
from tests.stored.answers import FILE, STRETCH, digests
from tests.support.process import environment

RECORDED = json.loads(gzip.decompress(FILE.read_bytes()))


def answers(stream, rules_version=1, count=None):
    book = Book()
    book.use_rules(rules_version)
    return list(digests(book, stream["messages"][:count], reports.account))


@pytest.mark.parametrize("number", range(len(RECORDED)))
def test_outputs_and_figures_are_the_first_releases(number):
    assert answers(RECORDED[number]) == RECORDED[number]["digests"]


def test_the_streams_have_every_message_type_of_that_release_and_show_a_change_of_rules():
    types = {message["type"] for stream in RECORDED for message in stream["messages"]}

    assert types >= set(MESSAGE_TYPES) - set(additions.TYPES)
    assert answers(RECORDED[-1], rules_version=3) != RECORDED[-1]["digests"]


def test_the_same_rules_run_as_plain_python_where_numpy_would_warn_of_an_overflow():
    script = f"from {__name__} import *; print(*answers(RECORDED[-1], count={12 * STRETCH}))"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]

    printed = subprocess.check_output(command, env=environment(NUMBA_DISABLE_JIT="1"), text=True)

    assert printed.split() == RECORDED[-1]["digests"][:12]
