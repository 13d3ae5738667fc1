"""Margin rates for a person to read."""

from collections.abc import Sequence

from calc.margin_rates import DailyRate
from streams.reports.terminal import Cell, Percent, print_table, say


def print_rates(title: str, estimate: str, days: Sequence[DailyRate], rows: int) -> None:
    """`estimate` is what the method calls one history's rate. 0 `rows` are all."""
    columns = {"Return": "underlying_return", estimate: "underlying_rate"}
    if days[-1].series_rate is not None:
        columns |= {"Series return": "series_return", f"Series {estimate}": "series_rate"}
    columns |= {"Computed": "computed", "Rate before": "previous_rate", "Rate": "rate"}

    def show(name: str, chosen: Sequence[DailyRate]) -> None:
        shown = chosen[-rows:]
        count = f": the last {len(shown)} of {len(chosen):,}" if len(shown) < len(chosen) else ""
        if shown:
            print_table(name + count, ["Date", *columns], (cells(day) for day in shown))

    def cells(day: DailyRate) -> list[Cell]:
        rates = (getattr(day, field) for field in columns.values())
        return [str(day.date), *(None if rate is None else Percent(100 * rate) for rate in rates)]

    say(title, "bold")
    say("")
    show("Days", days)
    show("Changes of the rate", [day for day in days if day.previous_rate not in (None, day.rate)])
    show("Moves beyond the rate of the day before", [day for day in days if day.exceeded])
    _print_summary(days)


def _print_summary(days: Sequence[DailyRate]) -> None:
    highest = max(days, key=lambda day: day.rate)
    tested = sum(day.previous_rate is not None for day in days)
    exceeded = sum(day.exceeded for day in days)
    say(f"Returns: {len(days):,}, from {days[0].date} to {days[-1].date}")
    if tested:
        say(f"Back-test: exceeded on {exceeded:,} of {tested:,} days ({exceeded / tested:.2%})")
    say(f"Highest rate: {highest.rate:.2%}, from {highest.date}")
    say(f"Rate in force after {days[-1].date}: {days[-1].rate:.2%}", "bold")
