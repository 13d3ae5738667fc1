"""Runs the fund commands in this process, on files in the current folder."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from streams.cli import main

both_funds = pytest.mark.parametrize("kind", ["guarantee", "quota"])


def file(text, name="days.csv", encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


def lines(records):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in records)


def fund(*arguments):
    return CliRunner().invoke(main, ["fund", *map(str, arguments)], catch_exceptions=False)


def column(name, *arguments):
    result = fund(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return [each[name] for each in json.loads(result.stdout)]
