import csv
import json
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from streams.cli import main
from tests.support.examples import REFERENCE_DATA, needs_reference_data
from tests.support.process import ROOT

# +1%, −10%, 0.
CLOSES = "date,close\n2027-03-01,100\n2027-03-02,101\n2027-03-03,90.9\n2027-03-04,90.9\n"


def rates(*arguments, **variables):
    words = ["rates", *map(str, arguments)]
    return CliRunner().invoke(main, words, env=variables, catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    def write(text=CLOSES, name="closes.csv"):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return path

    return write


def test_ewma_takes_its_parameters_as_people_write_them(file):
    options = ["--lambda", "0,5", "--z", "2,000", "--json"]

    days = json.loads(rates("ewma", file(), *options, LIMITWATCH_MIN_RATE="7,4%").stdout)

    assert [day["date"] for day in days] == ["2027-03-02", "2027-03-03", "2027-03-04"]
    assert [day["rate"] for day in days] == pytest.approx(
        [0.074, 2 * 0.00505**0.5, 2 * 0.002525**0.5]
    )


def test_the_back_test_as_csv_and_in_the_tables(file):
    (row,) = csv.DictReader(rates("ewma", file(), "--csv", "--backtest").stdout.splitlines())

    assert (row["date"], row["previous_rate"]) == ("2027-03-03", "0.05")
    assert "exceeded on 1 of 2 days" in rates("ewma", file()).stdout


def test_newest_first_in_polish_reads_the_same(file):
    polish = "Data;Zamknięcie\n04.03.2027;90,9\n03.03.2027;90,9\n02.03.2027;101\n01.03.2027;100\n"

    result = rates("max-return", file(polish), "--json")

    assert [day["rate"] for day in json.loads(result.stdout)] == pytest.approx([0.01, 0.1, 0.1])
    assert "closes.csv: a short history, with 3 of the 256 returns" in result.stderr


def test_the_series_can_set_the_rate_and_its_early_end_is_told(file):
    series = file("date,close\n2027-03-01,100\n2027-03-02,120\n", "series.csv")

    result = rates("max-return", file(), "--series", series, "--window", 3, "--class", "W20")

    assert json.loads(result.stdout) == {"type": "class", "class": "W20", "margin_rate": 0.2}
    assert "series.csv: ends on 2027-03-02" in result.stderr


@pytest.mark.parametrize("method", ["ewma", "max-return"])
def test_a_short_history_gives_no_class_message(file, method):
    result = rates(method, file(), "--class", "W20")

    assert (result.exit_code, result.stdout) == (1, "")
    assert "closes.csv: too short a history to set a class's rate: 3 of the" in result.stderr


def test_the_class_message_changes_the_monitors_margin(file, tmp_path):
    message = file(
        rates("max-return", file(), "--window", 3, "--class", "W20").stdout, "class.jsonl"
    )
    report = tmp_path / "report.json"

    arguments = ["replay", ROOT / "examples/first-trades.jsonl", message, "--report", report]
    CliRunner().invoke(main, list(map(str, arguments)))

    assert json.loads(report.read_text())[0]["margin"] == pytest.approx(2 * 2450.5 * 20 * 0.1)


@pytest.mark.parametrize("closes", [CLOSES, "date,close\n2027-03-01,5\n2027-03-02,5\n"])
def test_the_chart_has_a_dot_a_day_and_keeps_a_name_as_text(file, tmp_path, closes):
    chart = tmp_path / "rate.svg"

    rates("max-return", file(closes, "<script>Łódź&.csv"), "--chart", chart)

    svg = ElementTree.parse(chart)
    assert len(svg.findall(".//{*}circle")) == closes.count("\n") - 2
    assert svg.find("{*}title").text.startswith("<script>Łódź&.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLOSES + "2027-03-02,101\n", ", row 6: 2027-03-02 is given twice, first in row 3"),
        (CLOSES.replace("03-03", "02-03"), ", row 4: dates are out of order"),
        (CLOSES.replace("101", "0"), ", row 3, column close: expected a close above 0"),
        (CLOSES.replace("101", "-1"), ", row 3, column close: expected a close above 0"),
        (CLOSES.replace("101", ""), ", row 3, column close: is empty"),
        (
            "ticker,date,close\nA,20270301,1\nB,20270301,2\n",
            ": has 2 tickers (A, B); choose one with --ticker",
        ),
        ("date,close\n2027-03-01,1\n", ": too short a history"),
    ],
)
def test_a_bad_history_is_one_line_with_file_and_row(file, text, message):
    result = rates("ewma", file(text))

    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert f"closes.csv{message}" in result.stderr


def test_a_rate_that_no_class_can_have_is_refused(file):
    result = rates("max-return", file(), "--window", 1, "--class", "W20")

    assert (result.exit_code, result.stdout) == (1, "")


@pytest.mark.parametrize(
    "options",
    ["--min-rate 5", "--step 1", "--z 99%", "--lambda nan", "--json --csv", "--chart a.png"],
)
def test_bad_usage_exits_2(file, options):
    assert rates("ewma", file(), *options.split()).exit_code == 2


@needs_reference_data
def test_wig20_since_2000():
    path = REFERENCE_DATA / "data/stooq/wig20_d_2000_2026.csv"

    days = json.loads(rates("ewma", path, "--json").stdout)

    assert (len(days), sum(day["exceeded"] for day in days)) == (6548, 18)
    assert round(max(day["rate"] for day in days), 4) == 0.1144


@needs_reference_data
def test_every_real_history_gives_a_rate_for_each_return():
    paths = [path for kind in ("csv", "mst") for path in REFERENCE_DATA.glob(f"data/**/*.{kind}")]
    assert paths
    for path in paths:
        returns = len(path.read_text().split()) - 2
        result = rates("max-return", path, "--json")
        if returns:
            assert len(json.loads(result.stdout)) == returns, path
        else:
            assert f"{path.name}: too short a history" in result.stderr


DAYS = [line.split(",") for line in CLOSES.split()[1:]]
SEVERAL = {
    "a row each": "Ticker,Date,Close\n" + "".join(f"A,{d},5\nB,{d},{c}\n" for d, c in DAYS),
    "a column each": "Date,A,B\n2027-02-26,5,\n" + "".join(f"{d},5,{c}\n" for d, c in DAYS),
    "yfinance": "Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,\n2027-02-26,5,,6,\n"
    + "".join(f"{d},5,{c},6,200\n" for d, c in DAYS),
    "yfinance by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    + "".join(f"{d},6,5,200,{c}\n" for d, c in DAYS),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_one_of_several_tickers_is_chosen(file, form):
    path = file(SEVERAL[form], "several.csv")

    chosen = rates("ewma", path, "--ticker", "b", "--json")
    as_series = rates("ewma", file(), "--series", path, "--series-ticker", "B", "--json")

    assert chosen.stdout == rates("ewma", file(), "--json").stdout
    assert as_series.stdout == rates("ewma", file(), "--series", file(), "--json").stdout
    for refused in (rates("ewma", path), rates("ewma", path, "--ticker", "C")):
        assert refused.exit_code == 1
        assert "A, B" in refused.stderr


def test_a_ticker_that_the_file_does_not_name_is_refused(file):
    assert "has no ticker B; it names none" in rates("ewma", file(), "--ticker", "B").stderr


def test_yahoos_rows_of_null_are_skipped_with_one_warning(file):
    lines = [f"{d},1,{c},{c},0\n" for d, c in DAYS]
    holidays = [f"2027-02-{day},null,null,null,null\n" for day in (25, 26)]
    path = file("".join(["Date,Open,Close,Adj Close,Volume\n", *holidays, *lines]), "yahoo.csv")

    result = rates("ewma", path, "--json")

    assert result.stdout == rates("ewma", file(), "--json").stdout
    assert "yahoo.csv, row 2: has no close, and is skipped, as are 1 more" in result.stderr


def test_tables_print_on_a_terminal_that_has_only_ascii(file):
    arguments = ["rates", "ewma", str(file(name="Łódź.csv"))]

    result = CliRunner(charset="ascii").invoke(main, arguments, catch_exceptions=False)

    assert r"\u0141\xf3d\u017a.csv" in result.stdout


def test_a_ticker_that_is_also_a_heading_still_gives_its_closes(file):
    path = file("Ticker,Date,Low,Close\n" + "".join(f"LOW,{d},5,{c}\n" for d, c in DAYS), "l.csv")

    result = rates("ewma", path, "--ticker", "LOW", "--json")

    assert result.stdout == rates("ewma", file(), "--json").stdout
