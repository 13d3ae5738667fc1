import io
import itertools
import json
import unicodedata
from datetime import date

import pytest

from schemas.files.workbooks import read_workbook
from schemas.ps.parameter_set import read_parameter_set
from schemas.refusals import Refused
from tests.support.ps_sample import POLISH, SAMPLE, sample
from tests.support.workbooks import Formatted, percent, xls, xlsx


def read(sheets, write=xlsx, unit=None, file="f"):
    workbook = read_workbook(io.BytesIO(write(sheets)), file)
    return [json.loads(raw) for _, raw in read_parameter_set(workbook, file, unit)]


EXPECTED = read(sample())


def part(kind, name=None, stress=False):
    (found,) = (
        {key: value for key, value in each.items() if key not in ("type", "class", "set", "stress")}
        for each in EXPECTED
        if (each["type"], each.get("class"), each.get("stress", False)) == (kind, name, stress)
    )
    return found


def with_cells(change):
    return {
        name: [[change(value) for value in row] for row in rows] for name, rows in sample().items()
    }


def with_rates(change):
    return with_cells(lambda each: change(each.value) if isinstance(each, Formatted) else each)


def with_value(sheet, address, value):
    sheets = sample()
    row, column = sheets[sheet][int(address[1:]) - 1], ord(address[0]) - ord("A")
    row += [None] * (column + 1 - len(row))
    row[column] = value
    return sheets


def blocks(rows):
    return [list(block) for filled, block in itertools.groupby(rows, bool) if filled]


def without(sheet, title):
    kept = [block for block in blocks(sample()[sheet]) if title not in block[0][0]]
    return sample() | {sheet: [row for block in kept for row in block]}


def test_shipped_sample_is_what_its_generator_writes():
    assert SAMPLE.read_bytes() == xls(sample())


def test_every_table_reaches_its_message():
    def legs(key, first, second):
        return [{key: first, "side": "A"}, {key: second, "side": "B"}]

    def weighted(pair, *deltas):
        return [leg | {"deltas": each} for leg, each in zip(pair, deltas, strict=True)]

    assert part("span_class", "W20") == {
        "price_scan_range": 0.074,
        "intraday_price_scan_range": 0.05,
        "volatility_scan_range": 0.045,
        "short_option_minimum": 25,
        "levels": [
            {"level": 1, "instruments": ["FW20M27", "OW20F27*"]},
            {"level": 2, "instruments": ["2027-09-17", "FW20Z27"]},
        ],
        "spreads": [
            {"priority": 1, "margin": 300, "legs": weighted(legs("level", 1, 2), 1, 1)},
            {
                "priority": 2,
                "margin": 180,
                "legs": weighted(legs("level", 2, 2), 1, 2),
            },
        ],
        "option_rates": [
            {"expiry": "2027-06-18", "interest_rate": 0.0425, "dividend_yield": 0.015},
            {"expiry": "2027-09-17", "interest_rate": 0.041, "dividend_yield": 0.03},
        ],
    }
    risks = {"specific_risk": 0.003, "market_risk": 0.008, "spread_margin": 0.0025}
    marking = {"move_threshold": 0.01, "cd1": 0.002, "cu1": 0.003, "cd2": 0.005, "cu2": 0.006}
    assert part("cash_class", "DR2") == {"kind": "duration"} | risks | marking
    assert part("cash_credits")["credits"] == [
        {"priority": 1, "rate": 0.04, "legs": legs("class", "LQ1", "LQ2")},
        {"priority": 1, "rate": 0.004, "legs": legs("class", "DR1", "DR2")},
    ]
    assert part("span_credits", stress=True)["credits"] == [
        {"priority": 1, "rate": 0.3, "legs": legs("class", "W20", "W40")}
    ]
    assert part("span_class", "KGH", stress=True)["spreads"][0]["margin"] == 191
    assert part("cash_class", "LQ1", stress=True)["market_risk"] == 0.14


def test_set_is_counted_and_named_by_its_number_and_content():
    (name,) = {each["set"] for each in EXPECTED}

    whole = {"type": "parameter_set", "set": name, "parts": 2 * (4 + 4 + 2), "date": "2027-03-17"}
    assert EXPECTED[-1] == whole
    assert len(EXPECTED) == 21
    assert name.startswith("12/PS/27-")
    assert read(with_value("PTER_PL", "B7", percent(7.5)))[-1]["set"] != name


NUMBER = ["Message PS no.: 12/PS/27"]


@pytest.mark.parametrize(
    ("top", "file", "expected"),
    [
        ([NUMBER, ["Dated: 2026-03-18"]], "270317KM.ZRS", "2026-03-18"),
        ([NUMBER, ["z dnia:", None, "18.03.2026"]], "f", "2026-03-18"),
        ([["Komunikat PS nr 12/PS/26 z dnia 18 marca 2026 r."]], "f", "2026-03-18"),
        ([["dated 19 June 2015"], NUMBER, ["Dated:", date(2026, 3, 18)]], "f", "2026-03-18"),
        ([NUMBER], "in/260318km (1).zrs", "2026-03-18"),
        ([NUMBER, ["Dated: 03/04/2026"]], "260403KM.ZRS", "2026-04-03"),
        ([NUMBER, ["Dated:"], [date(2026, 3, 18)]], "260318KM/latest.ZRS", None),
        ([NUMBER], "261318KM.ZRS", None),
    ],
)
def test_date_is_read_from_the_sheets_or_else_from_the_file_name(top, file, expected):
    sheets = {name: top + rows[3:] for name, rows in sample().items()}

    assert read(sheets, file=file)[-1].get("date") == expected


def test_set_is_as_old_as_its_oldest_sheet():
    assert read(with_value("PTER_PL", "B3", date(2026, 3, 18)))[-1]["date"] == "2026-03-18"


def shouted_ascii(text):
    decomposed = unicodedata.normalize("NFKD", text.replace("ł", "l"))
    return decomposed.encode("ascii", "ignore").decode().upper().replace(" ", "\n")


def rearranged(arrange):
    return {name: arrange(rows) for name, rows in reversed(sample().items())}


def side_by_side(rows):
    padded = [[row + [None] * (10 - len(row)) for row in block] for block in blocks(rows)]
    return [
        list(itertools.chain(*row)) for row in itertools.zip_longest(*padded, fillvalue=[None] * 10)
    ]


def with_prose(rows):
    prose = [["2.1", "Section title"], ["PSR", "price scan range"], ["Dated:", "17.03.2027"], []]
    return [row for block in blocks(rows) for row in prose + block]


SAME_CONTENT = {
    "as it is": sample(),
    "Polish": with_cells(lambda each: POLISH.get(each, each)),
    "Polish in ASCII": with_cells(
        lambda each: shouted_ascii(POLISH[each]) if each in POLISH else each
    ),
    "text with a comma": with_rates(lambda rate: f"{rate * 100:.3f} %".replace(".", ",")),
    "plain fractions": with_rates(lambda rate: rate),
    "numbers as text": with_cells(
        lambda each: str(each).replace(".", ",") if type(each) in (int, float) else each
    ),
    "shifted": rearranged(lambda rows: [[]] * 7 + [[None] * 3 + row for row in rows]),
    "spaced out": rearranged(lambda rows: [each for row in rows for each in (row, [])]),
    "narrow columns between": rearranged(
        lambda rows: [[each for value in row for each in (value, None)] for row in rows]
    ),
    "reversed, with no gaps": rearranged(lambda rows: list(itertools.chain(*blocks(rows)[::-1]))),
    "side by side": rearranged(side_by_side),
    "no titles": rearranged(lambda rows: [row for each in blocks(rows) for row in each[1:]]),
    "prose between": rearranged(with_prose),
    "another sheet": sample() | {"Notes": [[1, 2]]},
}


@pytest.mark.parametrize("write", [xls, xlsx])
@pytest.mark.parametrize("form", SAME_CONTENT)
def test_same_content_in_another_form_gives_the_same_messages(form, write):
    assert read(SAME_CONTENT[form], write) == EXPECTED


def test_plain_rates_on_both_sides_of_1_need_their_unit_stated():
    points = with_rates(lambda rate: rate * 100)

    assert read(points, unit="percent") == EXPECTED
    with pytest.raises(Refused, match=r"PKAS_PL, cell B12: 0.2 may mean 0.2% or 20%"):
        read(points)


def test_plain_rate_that_cannot_be_a_fraction_is_a_percentage():
    assert read(with_value("PTER_PL", "B7", "7,4")) == EXPECTED


@pytest.mark.parametrize(
    ("sheet", "address", "value", "cause"),
    [
        ("PTER_PL", "B7", 0.074, "may mean 0.074% or 7.4%"),
        ("PTER_PL", "B7", percent(740), "740% is not between 0% and 100%"),
        ("PTER_PL", "B7", "-", "must be above 0%"),
        ("PTER_PL", "B7", "high", "expected a percentage, got 'high'"),
        ("PTER_PL", "C7", "=B7/2", "no saved value"),
        ("PTER_PL", "D7", None, "empty"),
        ("PTER_PL", "D7", "#REF!", "holds the error #REF!"),
        ("PTER_PL", "E7", "1,250", "may mean 1250"),
        ("PTER_PL", "E7", -1, ">= 0"),
        ("PTER_PL", "E7", percent(5), "marked as a percentage"),
        ("PTER_PL", "A8", "W20", "W20 is given twice; see also A7"),
        ("PTER_PL", "A8", None, "expected a name"),
        ("PTER_PL", "A8", "W" * 129, "length <= 128"),
        ("PTER_PL", "A8", "LQ1", "LQ1 is a liquidity class in PKAS_PL, cell A7"),
        ("PTER_PL", "D6", "Vol", "'Vol' is not a known heading"),
        ("PTER_PL", "H7", 12, "in no known table"),
        ("PTER_PL", "A4", "Add-on for W20: 2%", "in no known table"),
        ("PTER_PL", "A12", "W30", "no row in a table of main parameters"),
        ("PTER_PL", "C12", None, "expected series"),
        ("PTER_PL", "C13", "all other series", "expected series"),
        ("PTER_PL", "C13", "FW20U27-FW20Z27", "expected series"),
        ("PTER_PL", "C13", "FW20M27", "given twice"),
        ("PTER_PL", "C13", "03/09/2027", "may mean"),
        ("PTER_PL", "D13", "FW20H28", "belong in one cell"),
        ("PTER_PL", "C17", "Level – leg 2", "out of place"),
        ("PTER_PL", "F18", 3, "W20 has no level 3"),
        ("PTER_PL", "H18", "C", "expected A or B"),
        ("PTER_PL", "D18", 0, ">= 0.001"),
        ("PTER_PL", "B19", 1, "priority 1 is given twice"),
        ("PTER_PL", "H19", "A", "same level and side"),
        ("PTER_PL", "B46", "2027-06-18", "given twice"),
        ("PTER_PL", "E50", "LQ1", "no parameters in this market"),
        ("PTER_PL", "E50", "W20", "same class"),
        ("PKAS_PL", "C22", "cu1", "does not match the heading above"),
        ("PKAS_PL", "C22", "cd2", "out of place"),
        ("PSTR_PL", "B7", percent(-1), "not between 0% and 100%"),
    ],
)
def test_fault_is_named_with_its_sheet_and_cell(sheet, address, value, cause):
    with pytest.raises(Refused) as refusal:
        read(with_value(sheet, address, value))

    assert refusal.value.field == f"f, sheet {sheet}, cell {address}"
    assert cause in refusal.value.cause


@pytest.mark.parametrize(
    ("sheet", "title"),
    [
        (sheet, block[0][0])
        for sheet, rows in sample().items()
        for block in blocks(rows)[1:]
        if "credits" not in block[0][0]
        and block[0][0]
        not in (f"Currency derivatives: {each}" for each in ("main parameters", "levels"))
    ],
)
def test_table_that_margins_depend_on_cannot_be_left_out(sheet, title):
    with pytest.raises(Refused, match=rf"sheet {sheet}.*no (table|row|level)"):
        read(without(sheet, title))


def test_table_of_credits_left_out_grants_none():
    messages = read(without("PTER_PL", "credits"))

    assert next(each for each in messages if each["type"] == "span_credits")["credits"] == []


def test_cash_class_needs_a_row_in_each_of_its_tables():
    sheets = sample()
    del sheets["PKAS_PL"][17]

    with pytest.raises(Refused, match="DR2 has no row in the table of margins for the duration"):
        read(sheets)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Delivery add-on"], ["Product", "Charge"], ["KGH", 40]], "in no known table"),
        ([["Class", "PSR"], ["PKN", percent(9)]], "make no known table"),
        ([["Duration class", "Margin"]], "does not belong here"),
    ],
)
def test_unknown_block_is_refused(rows, cause):
    sheets = sample()
    sheets["PTER_PL"] += rows

    with pytest.raises(Refused, match=cause):
        read(sheets)


@pytest.mark.parametrize("sheet", sample())
def test_every_sheet_is_needed(sheet):
    with pytest.raises(Refused, match=f"needs one sheet {sheet}"):
        read({name: rows for name, rows in sample().items() if name != sheet})


def test_headings_alone_are_no_set():
    with pytest.raises(Refused, match="defines no class"):
        read(rearranged(lambda rows: [block[1] for block in blocks(rows)]))


def test_class_too_large_for_one_message_is_refused():
    sheets = sample()
    sheets["PTER_PL"][14:14] = [
        [None, None, " ".join(f"FW20X{row}N{n}" for n in range(1000))] for row in range(6)
    ]

    with pytest.raises(Refused, match=r"cell A7: .* over the limit of 64 KiB"):
        read(sheets)
