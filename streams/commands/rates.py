"""`limitwatch rates`."""

import datetime
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import orjson

from calc.rulebook_defaults import RateDefaults
from schemas.files.columns import TableOptions
from schemas.refusals import Refused
from streams.commands.figure_options import FACTOR, RATE
from streams.commands.files import INPUT_FILE, opened
from streams.commands.options import matching, option
from streams.commands.results import (
    csv_option,
    json_option,
    require_at_most_one,
    require_folder_of,
    require_stdin_once,
    stacked,
    warn,
)
from streams.commands.table_options import table_options
from streams.reports.formats import percent, print_csv, print_json

if TYPE_CHECKING:
    from calc.margin_rates import DailyRate

_shared_options = stacked(
    option("--series", type=INPUT_FILE, help="The history of the class's most liquid series."),
    option("--ticker", metavar="NAME", help="The one to read, where FILE has several."),
    option("--series-ticker", metavar="NAME", help="The same for the file of --series."),
    json_option,
    csv_option,
    option(
        "--class",
        "class_name",
        metavar="NAME",
        callback=matching(r"\S(.{0,126}\S)?", "a name of up to 128 characters"),
        help="Print the latest rate as a message for this class, ready for `send`.",
    ),
    option("--backtest", is_flag=True, help="Keep only the days beyond the rate in JSON and CSV."),
    option(
        "--chart",
        type=click.Path(dir_okay=False, writable=True, path_type=Path),
        help="Also draw the rate against the returns, in this SVG file.",
    ),
    option("--rows", default=20, type=click.IntRange(0), help="Of each table; 0 shows all."),
    table_options,
)


class _Method(NamedTuple):
    title: str
    estimate: str
    calibrate: Callable[..., list["DailyRate"]]
    returns_wanted: tuple[int, int]
    """Of the underlying and the series, for a rate that more history would not change."""


class _History(NamedTuple):
    file: str
    closes: dict[datetime.date, Decimal]


@click.group()
def rates() -> None:
    """Calibrate a class's margin rate from daily closes (Resolution 75/09, part A)."""


@rates.command()
@click.argument("file", type=INPUT_FILE)
@option(
    "--lambda",
    "--decay",
    "decay",
    default=RateDefaults.decay,
    type=RATE,
    help="Weight of the previous variance.",
)
@option("--z", default=RateDefaults.z, type=FACTOR, help="Standard deviations to cover.")
@option("--min-rate", default=percent(RateDefaults.min_rate), type=RATE, help="The lowest rate.")
@option(
    "--step",
    default=percent(RateDefaults.step),
    type=RATE,
    help="The smallest change of the rate, in percentage points.",
)
@option("--initial-rate", type=RATE, help="The rate in force before the first return.")
@_shared_options
def ewma(
    decay: Decimal,
    z: Decimal,
    min_rate: Decimal,
    step: Decimal,
    initial_rate: Decimal | None,
    **shared: Any,
) -> None:
    """By the exponentially weighted average of squared returns, as for WIG20.

    FILE is the underlying's history: a table with a date and a close. - is standard input.
    """
    from calc.margin_rates import ewma_rates

    calibrate = partial(
        ewma_rates,
        decay=float(decay),
        z=float(z),
        min_rate=float(min_rate),
        step=float(step),
        initial_rate=None if initial_rate is None else float(initial_rate),
    )
    title = f"EWMA, lambda {decay}, z {z}, minimum {percent(min_rate)}, step {percent(step)}"
    # Until then the first return, which starts the average, carries over 1% of its weight.
    warm_up = math.ceil(math.log(0.01) / math.log(decay)) if 0 < float(decay) < 1 else 1
    _Run(**shared).carry_out(_Method(title, "z × σ", calibrate, (warm_up, warm_up)))


@rates.command("max-return")
@click.argument("file", type=INPUT_FILE)
@option(
    "--window",
    default=RateDefaults.window,
    type=click.IntRange(1),
    help="The underlying's returns to look at.",
)
@option(
    "--series-window",
    default=RateDefaults.series_window,
    type=click.IntRange(1),
    help="The series' returns to look at.",
)
@_shared_options
def max_return(window: int, series_window: int, **shared: Any) -> None:
    """By the largest absolute return in a window, as for every other class.

    FILE is the underlying's history: a table with a date and a close. - is standard input.
    """
    from calc.margin_rates import max_return_rates

    calibrate = partial(max_return_rates, window=window, series_window=series_window)
    title = f"largest of {window} returns"
    if shared["series"]:
        title += f" and the series' {series_window}"
    _Run(**shared).carry_out(_Method(title, "Largest", calibrate, (window, series_window)))


@dataclass(frozen=True)
class _Run:
    file: str
    series: str | None
    ticker: str | None
    series_ticker: str | None
    as_json: bool
    as_csv: bool
    class_name: str | None
    backtest: bool
    chart: Path | None
    rows: int
    tables: TableOptions

    def carry_out(self, method: _Method) -> None:
        self._check_usage()
        histories = [self._read(self.file, self.ticker, "--ticker")]
        if self.series:
            histories.append(self._read(self.series, self.series_ticker, "--series-ticker"))
        try:
            days = method.calibrate(*(history.closes for history in histories))
        except Refused as refusal:  # The reader has checked each file, so they do not overlap.
            raise Refused(histories[-1].file, refusal.cause) from None
        message = self.class_name and _class_message(self.class_name, days[-1], histories[0].file)
        if message and (returns := len(histories[0].closes) - 1) < method.returns_wanted[0]:
            cause = f"{returns} of the {method.returns_wanted[0]} returns wanted"
            raise Refused(histories[0].file, f"too short a history to set a class's rate: {cause}")
        _warn_of_gaps(histories, method)
        title = f"{' and '.join(Path(each.file).name for each in histories)}: {method.title}"
        if self.chart:
            from streams.reports.rate_chart import rate_chart

            self.chart.write_bytes(rate_chart(title, days))
        chosen = [day for day in days if day.exceeded or not self.backtest]
        if message:
            sys.stdout.buffer.write(message)
        elif self.as_json:
            print_json(chosen)
        elif self.as_csv:
            print_csv(type(days[0]), chosen)
        else:
            from streams.reports.rate_tables import print_rates

            print_rates(title, method.estimate, days, self.rows)

    def _check_usage(self) -> None:
        outputs = {"--json": self.as_json, "--csv": self.as_csv, "--class": self.class_name}
        require_at_most_one(outputs)
        require_stdin_once([self.file, self.series])
        if self.series_ticker and not self.series:
            raise click.UsageError("--series-ticker needs --series, which may be the same file")
        if self.chart and self.chart.suffix.lower() != ".svg":
            raise click.BadParameter("the file's name must end in .svg", param_hint="--chart")
        require_folder_of(self.chart, "--chart")

    def _read(self, name: str, ticker: str | None, flag: str) -> _History:
        from schemas.price_history import read_closes
        from schemas.tickers import Ticker

        with opened(name) as (label, stream):
            closes = read_closes(stream, label, self.tables, Ticker(ticker, flag), warn)
        return _History(f"{label} ({ticker})" if ticker else label, closes)


def _class_message(name: str, latest: "DailyRate", file: str) -> bytes:
    rate = round(latest.rate, 12)
    if not 0 < rate <= 1:
        cause = f"the latest rate is {rate:.2%}; a class's must be above 0 and at most 100%"
        raise Refused(file, cause)
    return orjson.dumps({"type": "class", "class": name, "margin_rate": rate}) + b"\n"


def _warn_of_gaps(histories: list[_History], method: _Method) -> None:
    end = max(histories[0].closes)
    for (file, closes), wanted in zip(histories, method.returns_wanted, strict=False):
        if (returns := sum(date <= end for date in closes) - 1) < wanted:
            warn(f"{file}: a short history, with {returns} of the {wanted} returns wanted")
        if (last := max(closes)) < end:
            warn(f"{file}: ends on {last}, and its last rate is carried on to {end}")
        elif last > end:
            warn(f"{file}: its closes after {end}, the underlying's last, are not used")
