import datetime
import io
from decimal import Decimal

import pytest

from schemas.files import delimited
from schemas.files.csv_output import write_csv
from schemas.files.tables import Column, TableOptions, read_table
from schemas.refusals import Refused
from tests.support.examples import REFERENCE_DATA, needs_reference_data
from tests.support.workbooks import Formatted, percent, xls, xlsx

COLUMNS = [
    Column("id", "name", ("konto",)),
    Column("date", "date", ("data",)),
    Column("close", "number", ("zamknięcie",)),
]
PLAIN = "id,date,close\n0901,2026-04-03,1234.5\nŁódź,2026-04-17,-7\n"
POLISH = "Konto;Data;Zamknięcie\n0901;03.04.2026;1 234,5\nŁódź;17.04.2026;-7\n"
APRIL_3, APRIL_17 = datetime.date(2026, 4, 3), datetime.date(2026, 4, 17)
VALUES = [("0901", APRIL_3, Decimal("1234.5")), ("Łódź", APRIL_17, -7)]
SHEET = [["id", "date", "close"], [Formatted(901, "0000"), APRIL_3, 1234.5], ["Łódź", APRIL_17, -7]]


def read(content, columns=COLUMNS, **options):
    data = content.encode() if isinstance(content, str) else content
    table = read_table(io.BytesIO(data), "f", columns, TableOptions(**options))
    return [tuple(getattr(row, each.kind)(each.name) for each in columns) for row in table]


def column(kind, *cells, heading="x", **options):
    text = f"n;{heading}\n" + "".join(f"n{row};{cell}\n" for row, cell in enumerate(cells))
    return [value for _, value in read(text, [Column("n"), Column("x", kind)], **options)]


SAVED = {
    "plain": PLAIN,
    "polish": POLISH,
    **{name: POLISH.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1250")},
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "dos end": PLAIN + "\x1a",
    "tabs": PLAIN.replace(",", "\t"),
    "declared delimiter": "sep=~\r\n" + PLAIN.replace(",", "~"),
    "padded": PLAIN.replace(",", " , "),
    "bracketed headings": PLAIN.replace("id,date,close", "<ID>,<DATE>,<CLOSE>"),
    "no diacritics": POLISH.replace("Zamknięcie", "ZAMKNIECIE (zł)"),
    "title": '"Close" prices, by date\nDate;2026-04-17\n\n' + POLISH,
    "blank rows": PLAIN.replace("\n", "\n\n,,\n  \n"),
    "header again": PLAIN.replace("\nŁ", "\n\ufeffID,Date,Close\nŁ"),
    "no last field": PLAIN.replace("close", "close,volume").replace(".5", ".5,10"),
    "trailing delimiters": PLAIN.replace(".5", ".5,").replace("-7", "-7,"),
    "row numbers": ",id,date,close\n0,0901,20260403,1234.5\n1,Łódź,20260417,-7\n",
    "quoted": 'id,date,close\n"=""0901""",04/03/2026,"1,234.50"\nŁódź,04/17/2026,(7)\n',
    "day first": POLISH.replace(".", "/").replace("-7", "7-").replace("0901", "'0901"),
    "xlsx": xlsx({"Notes": [["Read me"]], "Data": [["Prices"], [], *SHEET]}),
    "xls": xls({"Data": SHEET}),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_same_values(form):
    assert read(SAVED[form]) == VALUES


REFUSED = {
    "f: is empty": "\n",
    "f: found no header row with columns such as id, date, close": "a,b\n1,2\n",
    "row 1: no column close or zamknięcie; the header has id, date": "id,date\n",
    "row 1: columns date and Data both give date": "id,date,close,Data\n",
    "row 1: looks like data, but stands above the header in row 2": "A,20260101,5\n" + PLAIN,
    "row 2: has 4 fields, but the header has 3": PLAIN.replace("1234.5", "1234,5"),
    "row 2: has 5 fields": "id,date,close,note\nA,20260101,1,5,\nB,20260101,2,\n",
    "row 2: '5' stands in column 4, which has no heading": "id,date,close,\nA,20260101,1,5\n",
    "row 4: looks like a row of totals": PLAIN + "Razem:,2026-04-17,1227.5\n",
    "row 4: a second header with other columns": PLAIN + "close,date,id\n5,20260101,7\n",
    "row 4: lacks fields and a line end": PLAIN + "B,2026-04-1",
    "row 4: a quotation mark is never closed": PLAIN + 'B,20260101,"12\n',
    "row 4, column close: is empty": PLAIN + "B,20260101,\n",
    "row 3, column Zamknięcie: expected a number, got 'brak'": POLISH.replace("-7", "brak"),
    "row 3: neither UTF-8 nor Polish Windows-1250; give its --enc": PLAIN.encode("iso-8859-2"),
    "not valid utf-16 text; it is damaged or cut short": PLAIN.encode("utf-16")[:-1],
    "column id: '1.23457E\\+15' looks like a number": PLAIN.replace("0901", "1.23457E+15"),
    "column id: '01-sty' looks like a date": PLAIN.replace("0901", "01-sty"),
    "column id: '#N/A' looks like a spreadsheet's error": PLAIN.replace("0901", "#N/A"),
    "holds a line break": PLAIN.replace("0901", '"A\nB"'),
    "sheet S, row 4, column id: 902 is a number": xlsx({"S": [*SHEET, [902, APRIL_3, 1]]}),
    "Excel has turned a name into 2026-04-03": xlsx({"S": [*SHEET, [APRIL_3, APRIL_3, 1]]}),
    "has tables on sheets A, B; choose one with --sheet": xlsx({"A": SHEET, "B": SHEET}),
    "f: damaged": xlsx({"S": SHEET})[:-40],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_the_place_and_the_cause(message):
    with pytest.raises(Refused, match=message):
        read(REFUSED[message])


def test_options_name_the_encoding_and_the_sheet():
    assert read(PLAIN.encode("iso-8859-2"), encoding="iso-8859-2") == VALUES
    assert read(xlsx({"A": SHEET[:2], "Marzec": SHEET}), sheet="marzec") == VALUES


@pytest.mark.parametrize(
    ("kind", "cells", "options", "first"),
    [
        ("number", ["1,234", "2,5"], {}, Decimal("1.234")),
        ("number", ["1,234", "2.5"], {}, 1234),
        ("number", ["1.234", "1.000.000"], {}, 1234),
        ("number", ["1,234"], {"decimal_mark": "."}, 1234),
        ("number", ["2.782E+03"], {}, 2782),
        ("number", ["2,782E+03"], {}, 2782),
        ("integer", ["1,000"], {"decimal_mark": ","}, 1),
        ("date", ["03/04/2026", "13/04/2026"], {}, APRIL_3),
        ("date", ["04/03/2026", "04/13/2026"], {}, APRIL_3),
        ("date", ["04.03.2026", "04.13.2026"], {}, APRIL_3),
        ("date", ["04/03/2026"], {"date_order": "month-first"}, APRIL_3),
        ("date", ["46115"], {}, APRIL_3),
        ("date", ["46115,75", "46116"], {}, APRIL_3),
        ("date", ["40317", "46115"], {}, datetime.date(2010, 5, 19)),
        ("date", ["2026-04-03 00:00:00-05:00"], {}, APRIL_3),
        ("rate", ["7,4%"], {}, Decimal("0.074")),
        ("rate", ["0.074"], {}, Decimal("0.074")),
        ("rate", ["0,5"], {"heading": "x (%)"}, Decimal("0.005")),
        ("boolean", ["PRAWDA"], {}, True),
        ("boolean", ["FAŁSZ"], {}, False),
    ],
)
def test_cell_is_read_by_the_evidence_or_the_option(kind, cells, options, first):
    assert column(kind, *cells, **options)[0] == first


@pytest.mark.parametrize(
    ("kind", "cells", "options", "message"),
    [
        ("number", ["1,234", "7"], {}, "row 2, column x: '1,234' may mean .* --decimal-mark"),
        ("number", ["1,234", "2,5", "2.5"], {}, "--decimal-mark"),
        ("number", ["2.5"], {"decimal_mark": ","}, "with the decimal mark ','"),
        ("integer", ["2,5"], {}, "expected a whole number"),
        ("date", ["03/04/2026"], {}, "may mean 2026-03-04 or 2026-04-03; give --date-order"),
        ("date", ["03/04/2026", "13/04/2026", "04/13/2026"], {}, "--date-order"),
        ("date", ["40317", "40318"], {}, "may be Excel's number for 2010-05-19"),
        ("date", ["46115", "2026-04-04"], {}, "may be Excel's number for 2026-04-03"),
        ("date", ["270317"], {}, "expected a date"),
        ("date", ["2026-04-03 23:00:00+00:00"], {}, "expected a date"),
        ("rate", ["0,5", "7,4%"], {}, "may mean 0.5% or 50%"),
        ("boolean", ["maybe"], {}, "expected true or false"),
    ],
)
def test_cell_that_nothing_settles_is_refused(kind, cells, options, message):
    with pytest.raises(Refused, match=message):
        column(kind, *cells, **options)


def test_other_numbers_settle_a_column_but_names_do_not():
    text = "a;b\n1,234;2,5\n"

    assert read(text, [Column("a", "number"), Column("b", "number")])[0][0] == Decimal("1.234")
    with pytest.raises(Refused, match="may mean"):
        read(text, [Column("a", "number"), Column("b", "name")])


def test_workbook_gives_percentages_and_booleans():
    workbook = xlsx({"S": [["r", "b"], [percent(7.4), False]]})

    assert read(workbook, [Column("r", "rate"), Column("b", "boolean")]) == [
        (Decimal("0.074"), False)
    ]


def test_too_many_rows_are_refused_before_any_is_parsed(monkeypatch):
    monkeypatch.setattr(delimited, "MAX_TEXT_ROWS", 2)

    assert read(PLAIN) == VALUES
    with pytest.raises(Refused, match="over the limit of 2 rows"):
        read(PLAIN + '"\n')


def test_written_text_is_no_formula_and_reads_back():
    names = ["=1+1", "-5", "@A", "+x", "a;=b", "'q", "0901"]
    write_csv(out := io.StringIO(), ["id", "close"], [[name, Decimal("-1.234")] for name in names])

    written = ["'=1+1", "'-5", "'@A", "'+x", "a;'=b", "''q", "0901"]
    assert out.getvalue().splitlines()[1:] == [f"{name},-1.2340" for name in written]
    assert read(out.getvalue(), COLUMNS[::2]) == [(name, Decimal("-1.234")) for name in names]


@needs_reference_data
def test_every_real_price_history_reads_as_a_plain_split_does():
    columns = [Column("date", "date", ("data", "dtyyyymmdd")), COLUMNS[2]]
    paths = [*REFERENCE_DATA.glob("data/**/*.csv"), *REFERENCE_DATA.glob("data/**/*.mst")]

    assert paths
    for path in paths:
        position = 5 if path.suffix == ".mst" else 4
        lines = path.read_text().replace(";", ",").split()[1:]
        dates, closes = zip(*read(path.read_bytes(), columns), strict=True)
        assert list(closes) == [Decimal(line.split(",")[position]) for line in lines], path
        assert list(dates) == sorted(dates), path
