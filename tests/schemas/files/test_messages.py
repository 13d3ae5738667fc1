import io
import json
import os
import re

import pytest

from schemas.decoding import Invalid, decode
from schemas.files.columns import TableOptions
from schemas.files.kinds import sniff
from schemas.files.message_columns import COLUMNS
from schemas.files.message_sheets import read_sheets
from schemas.files.messages import MessageTable, read_messages
from schemas.files.tables import read_table
from schemas.files.workbooks import read_workbook
from schemas.refusals import Refused
from tests.support.workbooks import xlsx

LIMIT = {"type": "limit", "participant": "0901", "level": "PA"}


def rows(text, default_type=None, **options):
    table = read_table(io.BytesIO(text.encode()), "f", COLUMNS, TableOptions(**options))
    _, messages = read_messages([MessageTable(table, default_type)], lambda warning: None)
    return [fault or decode(raw) for _, raw, fault in messages]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Type;Participant;Level;Amount;Binding\nLIMIT;0901;pa;;tak", LIMIT | {"binding": True}),
        (
            "Typ;Id;Uczestnik;Konto;Seria;K/S;Ilość;Cena\nTransakcja;1;0901;A;F;SPRZEDAŻ;2;2,5",
            {"type": "trade", "id": "1", "participant": "0901", "account": "A", "series": "F"}
            | {"side": "sell", "quantity": 2, "price": 2.5},
        ),
        (
            "typ;uczestnik;konto zabezpieczeń;rodzaj\nkonto zabezpieczeń;0901;H;Własne",
            {"type": "collateral_account", "participant": "0901", "account": "H", "kind": "house"},
        ),
        ("typ;seria;kurs\ncena;F;2,5", {"type": "price", "symbol": "F", "price": 2.5}),
        ("type,participant,level,amount\nlimit,0901,PA,null", LIMIT | {"amount": None}),
        (
            "type;class;Margin rate;futures_factor\nclass;007;7,4%;1,2",
            {"type": "class", "class": "007", "margin_rate": 0.074, "futures_factor": 1.2},
        ),
        (
            "Type;Participant;Initial deposit;Initial deposit was\nparticipant;0901;25 000,50;0",
            {"type": "participant", "participant": "0901", "initial_deposit": 25_000.5}
            | {"initial_deposit_was": 0},
        ),
        (
            f"type;event_id;note\nacknowledgement;0-12-1;{'Called them. ' * 20}Twice.",
            {"type": "acknowledgement", "event_id": "0-12-1"}
            | {"note": f"{'Called them. ' * 20}Twice."},
        ),
        (
            "type,warning,critical\nthresholds,80%,95",
            {"type": "thresholds", "warning": 80, "critical": 95},
        ),
        (
            "Type;Participant;Class;Max order value (PLN);Price collar (%);Max long;Restricted\n"
            "Control;0901;W20;1 250 000,50;2,5;NULL;tak",
            {"type": "control", "participant": "0901", "class": "W20", "max_order_value": 1250000.5}
            | {"price_collar": 0.025, "max_long": None, "restricted": True},
        ),
        (
            "type;participant;level;on_overrun;until\nlimit;0901;credit;Reduce only;18.03.2027",
            LIMIT | {"level": "credit", "on_overrun": "reduce_only", "until": "2027-03-18"},
        ),
        (
            f"type;series;expiry;risk_array\nseries;F;18.06.2027;{[1.5] * 16}",
            {"type": "series", "series": "F", "expiry": "2027-06-18", "risk_array": [1.5] * 16},
        ),
        (
            "type,symbol,price,time,venue,level\nprice,F,2.5,2027-03-17T09:00:00Z,GPW,1",
            {"type": "price", "symbol": "F", "price": 2.5, "time": "2027-03-17T09:00:00Z"},
        ),
        (
            "type,id,series,quantity,price,buyer.participant,buyer.account,"
            "seller.participant,seller.account\nmatched trade,01,F,2,5,0901,A,0902,B",
            {"type": "matched_trade", "id": "01", "series": "F", "quantity": 2, "price": 5}
            | {"buyer": {"participant": "0901", "account": "A"}}
            | {"seller": {"participant": "0902", "account": "B"}},
        ),
    ],
)
def test_row_gives_the_same_message_as_json(text, message):
    expected = decode(json.dumps(message).encode())

    assert not isinstance(expected, Invalid)
    assert rows(text) == [expected]


DEAL = {"participant": "0901", "account": "A", "series": "F", "side": "buy", "price": 2.5}
DAY = {"trade_date": "2027-03-17"}
A_REAL_DAY = [
    {"type": "session", "date": "2027-03-17", "confirm": True, "credit_carried_gains": False},
    {"type": "class", "class": "W20", "order_price_band": 0.25},
    {"type": "parameter_set", "set": "S", "parts": 2, "date": "2027-03-16"},
    {"type": "position", "participant": "0901", "account": "A", "series": "F"}
    | {"quantity": -3, "net": True},
    {"type": "class", "class": "W20", "max_price_move": None},
    {"type": "control", "participant": "0901", "max_order_quantity": 0, "max_daily_value": 1e6},
    {"type": "control", "participant": "0901", "account": "A", "class": "W20", "restricted": None}
    | {"price_collar": 0.05, "max_short": None, "max_open_orders": 9, "max_orders_per_second": 5},
    LIMIT | {"account": "A", "ceiling": 5000.5, "until": "2027-03-18"},
    LIMIT | {"account": "A", "ceiling": None},
    {"type": "thresholds", "participant": "0901", "warning": 70},
    {"type": "thresholds", "participant": "0901", "reset": True},
    {"type": "order", "id": "1", **DEAL, **DAY, "quantity": 5, "good_till": "2027-03-19"},
    {"type": "amend", "id": "2", "participant": "0901", **DAY, "order": "1", "quantity": 4},
    {"type": "trade", "id": "3", **DEAL, **DAY, "quantity": 1, "order": "1", "executed": True},
    {"type": "correction", "id": "4", "participant": "0901", **DAY, "trade": "3", "price": 2.25},
    {"type": "clearing_account", "participant": "0901", "account": "B", "closed": True},
    {"type": "collateral_account", "participant": "0901", "account": "C", "closed": True},
]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_one_table_carries_a_whole_day(form):
    headings = list(dict.fromkeys(name for message in A_REAL_DAY for name in message))
    grid = [headings, *([message.get(name, "") for name in headings] for message in A_REAL_DAY)]
    grid = [["null" if cell is None else cell for cell in row] for row in grid]
    expected = [decode(json.dumps(message).encode()) for message in A_REAL_DAY]

    if form == "csv":
        read = rows("".join(",".join(map(str, row)) + "\n" for row in grid))
    else:
        workbook = read_workbook(io.BytesIO(xlsx({"S": grid})), "f")
        _, messages = read_sheets(workbook, "f", None, TableOptions(), lambda warning: None)
        read = [fault or decode(raw) for _, raw, fault in messages]

    assert not any(isinstance(each, Invalid) for each in expected)
    assert read == expected


def test_a_trade_ignores_a_column_that_only_other_messages_read():
    (trade,) = rows(
        "id,participant,account,series,side,quantity,price,net,closed,good_till,until,restricted\n"
        "T,P,A,F,buy,1,2.5,1234.50,16:50,GTC,noon,144A\n",
        "trade",
    )

    assert (trade.id, trade.quantity, trade.price) == ("T", 1, 2.5)


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("binding", "null", "expected true or false, got null"),
        ("time", "2027-03-17 09:00:00", "timezone"),
    ],
)
def test_bad_parameter_row_names_its_field(heading, cell, cause):
    (fault,) = rows(f"participant,level,{heading}\n0901,PA,{cell}\n", "limit")

    assert fault.field == heading
    assert cause in fault.cause


def test_among_prices_a_parameter_row_must_leave_an_unknown_column_empty():
    text = "type,symbol,price,participant,venue\nprice,F,1,,GPW\n,,,P,\n"

    tick, participant = rows(text, "participant")

    assert (tick.symbol, participant.participant) == ("F", "P")
    with pytest.raises(Refused, match="f, row 1: unknown column for participant: venue"):
        rows(text + ",,,P,GPW\n", "participant")


def test_cell_under_another_rows_column_is_a_fault_of_its_row_alone():
    _, fault = rows("type,participant,level\nlimit,P,PA\nparticipant,P,PA\n")

    assert (fault.field, fault.cause) == ("level", "unknown field")


HEADER_FAULTS = {
    "bindng (did you mean binding?)": ("participant,level,bindng\nP,PA,true\n", "limit"),
    "for limit: bindng": ("participant,level,bindng\nP,PA,\n", "limit"),
    "for limit: Ilość; to pass over it": ("participant,level,Ilość\nP,PA,5\n", "limit"),
    "--ignore-column Remarks --ignore-column 'Entered by'": (
        "participant,level,Remarks,Entered by\nP,PA,a,b\nP,PB,,\n",
        "limit",
    ),
    "no column quantity or ilość, which every position needs": (
        "uczestnik;konto;seria;sztuki\nP;A;F;1\n",
        "position",
    ),
    "(its columns fit limit)": ("participant,account,level,amount\nP,A,PA,1\n", "position"),
    "give --type (its columns fit position)": ("uczestnik;konto;seria;ilość\nP;A;F;1\n", None),
}


@pytest.mark.parametrize("message", HEADER_FAULTS)
def test_fault_of_a_column_is_told_once_for_the_file(message):
    with pytest.raises(Refused, match=f"^f, row 1: .*{re.escape(message)}"):
        rows(*HEADER_FAULTS[message])


def test_ignored_column_is_passed_over_whether_it_is_known_or_not():
    text = "participant,level,Remarks,#,time\n0901,PA,call them,1,noon\n"

    (limit,) = rows(text, "limit", ignored_columns=("remarks", "#", "Time", "absent"))

    assert limit == decode(json.dumps(LIMIT).encode())


def test_totals_in_a_templates_first_column_are_not_taken_for_an_example():
    with pytest.raises(Refused, match="row 3: looks like a row of totals"):
        rows("example,symbol,price\n,F,1\nTotal,,1\n", "price")


def test_polish_heading_yields_to_the_fields_own():
    (tick,) = rows("symbol,price,kurs\nF,2.5,4.31\n", "price")

    assert tick.price == 2.5


def test_table_needs_a_type():
    with pytest.raises(Refused, match="f, row 1: no column type; add one, or give --type"):
        rows("symbol,price\nF,1\n")


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"", "json_lines"),
        ('\n {"type": "price"}'.encode("utf-16"), "json_lines"),
        (b'damaged\n{"type": "price"}', "json_lines"),
        (b"id,price\n{4F-A1},2\n", "text_table"),
        (b"id,price\n" + b"T,2\n" * 100_000, "text_table"),
        (xlsx({"S": [["id"]]}), "workbook"),
    ],
    ids=range(6),
)
def test_kind_is_told_by_content_and_no_byte_is_lost(data, kind):
    found, stream = sniff(io.BufferedReader(io.BytesIO(data)))

    assert (found, stream.read()) == (kind, data)


def test_json_lines_are_given_while_the_pipe_is_still_open():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe, os.fdopen(writing, "wb", 0) as feed:
        feed.write(b'{"a": 1}\n')
        kind, stream = sniff(pipe)

        assert (kind, stream.readline()) == ("json_lines", b'{"a": 1}\n')
