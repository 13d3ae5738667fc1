import io
import json
import re

import openpyxl
import pytest

from schemas.files.columns import TableOptions
from schemas.files.message_sheets import read_sheets, warn_of_messages_in
from schemas.files.workbooks import read_workbook
from schemas.refusals import Refused
from tests.support.workbooks import xls, xlsx

POSITIONS = [["participant", "account", "series", "quantity"], ["P", "A", "F", 10]]
LIMITS = [["participant", "level", "binding"], ["P", "credit", True]]
SESSION = [["date"], ["2027-03-17"]]
TRADES = [
    ["id", "participant", "account", "series", "side", "quantity", "price"],
    ["T", "P", "A", "F", "buy", 1, 2],
]
TYPED = [["type", "participant"], ["participant", "P"]]


def load(sheets, default_type=None, write=xlsx, **options):
    """The messages' types, and the warnings."""
    workbook, warnings = read_workbook(io.BytesIO(write(sheets)), "f"), []
    count, messages = read_sheets(
        workbook, "f", default_type, TableOptions(**options), warnings.append
    )
    types = [json.loads(each.raw)["type"] for each in messages]
    assert count == len(types)
    return " ".join(types), warnings


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    "names",
    [
        ("Limits", "Positions", "Session"),
        ("LIMITY", "pozycje", "Sesja"),
        ("1. limit", "Positions (2)", "_sessions"),
    ],
)
def test_sheets_are_known_by_name_and_put_in_order(names, write):
    sheets = dict(zip(names, (LIMITS, POSITIONS, SESSION), strict=True))

    assert load(sheets | {"Blank": [], "# Notes": LIMITS}, write=write) == (
        "session position limit",
        [],
    )


def test_sheet_of_several_types_is_sorted_in_but_what_follows_a_trade_stays_after_it():
    types = ["limit", "clearing_account", "participant", "trade", "price", "order"]
    mixed = [["type", "id"], *([tag] for tag in types)]

    assert load({"Positions": POSITIONS, "Book": mixed})[0] == (
        "participant clearing_account position limit trade price order"
    )


def test_set_comes_whole_before_what_rests_on_it():
    sheets = {
        "Series": [["series", "set"], ["SHARE"], ["F", "S"]],
        "SPAN classes": [["class", "price_scan_range"], ["W20", 0.1]],
        "Parameter set": [["set", "parts"], ["S", 2]],
        "Cash classes": [["class", "set"], ["LQ1", "S"]],
    }

    assert load(sheets) == ("series cash_class parameter_set span_class series", [])


def test_accounts_close_after_their_positions_and_from_the_bottom_up():
    closed = [["participant", "account", "closed"], ["P", "A", True]]
    sheets = {"Collateral accounts": closed, "Clearing accounts": closed, "Positions": POSITIONS}

    assert load(sheets)[0] == "position clearing_account collateral_account"


def test_one_table_keeps_its_order_and_takes_its_type_from_the_option_before_its_name():
    mixed = [["type", "participant"], ["report_request", "P"], ["participant", "P"]]

    assert load({"S": mixed})[0] == "report_request participant"
    assert load({"Trades": TRADES}, "order")[0] == "order"
    assert load({"Trades": TRADES})[0] == "trade"
    assert load({"Limits": LIMITS, "Trades": TRADES}, "order")[0] == "limit trade"
    assert load({"Limits": LIMITS, "Trades": TRADES}, sheet="limits") == ("limit", [])
    assert load({"Sheet1": SESSION}, "session") == ("session", [])


REFUSED = {
    "f, sheet Old: its name is no type of message (its columns fit position)": {"Old": POSITIONS},
    "f, sheet Prices, row 1: no column symbol": {"Prices": [["Name", "price"], ["F", 1]]},
    "no header row with columns such as symbol, price": {"Prices": [["a", "b"], ["F", 1]]},
    "f, sheet Pozycje, row 2: account A of P already has a position in F, in sheet Positions, "
    "row 2": {"Pozycje": POSITIONS},
    "sheet Limits, row 1: unknown column for limit: Remarks": {
        "Limits": [[*row, "Remarks"] for row in LIMITS]
    },
    "row 3: opens 2027-03-18, but row 2 opens 2027-03-17": {"Session": [*SESSION, ["2027-03-18"]]},
}


@pytest.mark.parametrize("message", REFUSED)
def test_fault_of_the_workbook_comes_before_its_first_message(message):
    workbook = read_workbook(io.BytesIO(xlsx({"Positions": POSITIONS} | REFUSED[message])), "f")

    with pytest.raises(Refused, match=re.escape(message)):
        read_sheets(workbook, "f", None, TableOptions(), print)


WARNED = {
    "f, sheet Notes: is not loaded": {"Notes": [["a", "b"], [1, 2]]},
    "f, sheet Limits: has no rows under its header": {"Limits": LIMITS[:1]},
    "waits for the parameter_set S": {"Series": [["series", "set"], ["F", "S"]]},
    "they count twice": {"Pozycje": [[*POSITIONS[0], "net"], ["P", "A", "G", 1, True]]},
}


@pytest.mark.parametrize("message", WARNED)
def test_doubtful_sheet_gets_a_warning(message):
    _, (warning,) = load({"Positions": POSITIONS, "Trades": TRADES} | WARNED[message])

    assert message in warning


@pytest.mark.parametrize(
    "other",
    [{"Prices": [["Date", "Close"], [1, 2]]}, {"Waluty": [["Data", "Kurs"], ["2027-03-17", 4.3]]}],
)
def test_working_sheets_cannot_stop_a_workbook_of_one_typed_table(other):
    types, (warning,) = load(other | {"Data": TYPED})

    assert types == "participant"
    assert f"sheet {next(iter(other))}: is not loaded" in warning


def test_hidden_sheet_is_loaded_with_a_warning():
    def with_hidden(sheets):
        book = openpyxl.load_workbook(io.BytesIO(xlsx(sheets)))
        book["Limits"].sheet_state = "hidden"
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    types, (warning,) = load({"Positions": POSITIONS, "Limits": LIMITS}, write=with_hidden)

    assert types == "position limit"
    assert "sheet Limits: is hidden" in warning


def test_messages_in_a_ps_workbook_are_named_as_not_loaded():
    workbook = read_workbook(io.BytesIO(xlsx({"PKAS_PL": [["x"]], "Limits": LIMITS})), "f")

    warn_of_messages_in(workbook, (warnings := []).append)

    assert warnings == ["f, sheet Limits: is not loaded, since this is a PS workbook"]
