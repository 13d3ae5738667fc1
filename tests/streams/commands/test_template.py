import json
import random

import openpyxl
import pytest
from click.testing import CliRunner

from schemas.decoding import MESSAGE_TYPES
from schemas.files.message_columns import FIELDS, type_named
from schemas.files.template.help import meaning
from streams.cli import main
from tests.support.process import json_lines


def run(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "book.xlsx"
    assert run("template", path).exit_code == 0
    return path


def replay(book, path):
    book.save(path)
    result = run("replay", path, "--report", report := path.with_suffix(".json"))
    return result, json.loads(report.read_text()) if report.exists() else None


def warnings(result):
    return [line for line in result.stderr.splitlines() if line.startswith("Warning")]


def append(sheet, **cells):
    sheet.append([cells.get(heading.value) for heading in sheet[1]])


def test_every_type_has_a_sheet_and_every_field_a_column_with_help(path):
    sheets = openpyxl.load_workbook(path).worksheets[1:]

    assert sorted(type_named(sheet.title) for sheet in sheets) == sorted(MESSAGE_TYPES)
    for sheet in sheets:
        tag, headings = type_named(sheet.title), sheet[1][1:]
        assert {each.value for each in headings} == set(FIELDS[tag])
        for each in headings:
            assert meaning(tag, each.value), (tag, each.value)
            assert meaning(tag, each.value) in each.comment.text
            if each.value in ("id", "participant", "account", "series"):
                assert sheet.column_dimensions[each.column_letter].number_format == "@"


def test_untouched_template_loads_nothing_and_says_so(path):
    result = run("replay", path)

    assert (result.exit_code, result.stdout) == (0, "")
    (warning,) = warnings(result)
    assert "holds only the template's examples" in warning


@pytest.mark.parametrize("seed", range(3))
def test_unmarked_examples_are_a_book_that_loads_in_any_order_of_sheets(path, seed):
    book = openpyxl.load_workbook(path)
    for sheet in book.worksheets[1:]:
        sheet["A2"] = None
    random.Random(seed).shuffle(book._sheets)

    result, (member,) = replay(book, path)

    assert (result.exit_code, warnings(result)) == (0, [])
    decisions = [each for each in json_lines(result.stdout) if each["type"] == "decision"]
    assert [each["status"] for each in decisions] == ["accepted"] * 7
    assert member["margin"] == pytest.approx(4 * 20 * 2490.5 * 0.074, abs=0.01)


def test_forgotten_examples_stay_out_of_the_book(path):
    book = openpyxl.load_workbook(path)
    append(book["Participants"], participant="0901")
    append(book["Collateral accounts"], participant="0901", account="H", kind="house", collateral=7)
    append(book["Classes"], margin_rate="7,4%", **{"class": "W20"})
    book["Limits"].delete_rows(2)

    result, report = replay(book, path)

    assert (result.exit_code, result.stdout, warnings(result)) == (0, "", [])
    assert [(each["participant"], each["collateral_limit"]) for each in report] == [("0901", 7)]


def test_example_that_was_typed_over_is_neither_loaded_nor_dropped(path):
    book = openpyxl.load_workbook(path)
    book["Sessions"]["B2"], book["Participants"]["B2"] = "2027-03-17", "0901"

    result, _ = replay(book, path)

    assert (result.exit_code, result.stdout) == (1, "")
    assert "sheet Sessions, row 2: is marked as an example, but has been changed" in result.stderr
    assert "also sheet Participants, row 2" in result.stderr


def test_existing_file_is_overwritten_only_by_force(path):
    path.write_text("mine")

    refused = run("template", path, env={"LIMITWATCH_FORCE": "1"})

    assert (refused.exit_code, path.read_text()) == (1, "mine")
    assert run("template", path, "--force").exit_code == 0
    assert "Positions" in openpyxl.load_workbook(path).sheetnames
    assert run("template", path.with_suffix(".csv")).exit_code == 2


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (b"", "export: is empty"),
        (b"\xef\xbb\xbf\r\n", "export: is empty"),
        (b"type,participant\n", "export: has no rows under its header"),
    ],
)
def test_file_with_no_messages_gets_a_warning(tmp_path, content, warning):
    (empty := tmp_path / "export").write_bytes(content)

    result = run("replay", empty)

    assert (result.exit_code, result.stdout) == (0, "")
    assert warning in result.stderr
