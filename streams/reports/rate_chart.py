"""The rate against the returns that it had to cover, as one SVG file with no script or link."""

import datetime
import math
from collections.abc import Sequence
from xml.etree import ElementTree

import leather

from calc.margin_rates import DailyRate
from streams.reports.terminal import printable

_WIDTH, _HEIGHT = 1200, 600
_MOST_TICKS = 8
_STYLE = "text { font-family: sans-serif; fill: #333 }"


def rate_chart(title: str, days: Sequence[DailyRate]) -> bytes:
    chart = leather.Chart(printable(title))
    _add_date_axis(chart, days[0].date, days[-1].date)
    _add_percent_axis(chart, max(max(abs(d.move), d.rate, d.previous_rate or 0) for d in days))
    covered = [(day.date.toordinal(), 100 * day.move) for day in days if not day.exceeded]
    exceeded = [(day.date.toordinal(), 100 * day.move) for day in days if day.exceeded]
    name = "Daily return" if days[-1].series_rate is None else "Larger of the two daily returns"
    if covered:
        chart.add_dots(covered, name=name, fill_color="#8794a1", radius=1 if days[500:] else 2.5)
    chart.add_line(_band(days), name="± rate of the day before", stroke_color="#1f5fa8", width=1.5)
    if exceeded:
        name = f"Beyond the rate ({len(exceeded):,})"
        chart.add_dots(exceeded, name=name, fill_color="#d1342b", radius=3.5)

    size = {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "xmlns": "http://www.w3.org/2000/svg"}
    svg = ElementTree.Element("svg", size, role="img")
    ElementTree.SubElement(svg, "title").text = printable(title)
    ElementTree.SubElement(svg, "style").text = _STYLE
    svg.append(chart.to_svg_group(_WIDTH, _HEIGHT))
    return bytes(ElementTree.tostring(svg, encoding="utf-8"))


def _band(days: Sequence[DailyRate]) -> list[tuple[float, float | None]]:
    """Steps that fall between days, so that each return stands under the rate it is tested by."""
    steps: list[tuple[float, float]] = []
    for day in days:
        ordinal = day.date.toordinal()
        if not steps:
            steps.append(
                (ordinal - 0.5, day.rate if day.previous_rate is None else day.previous_rate)
            )
        if day.rate != steps[-1][1]:
            steps += [(ordinal + 0.5, steps[-1][1]), (ordinal + 0.5, day.rate)]
    steps.append((days[-1].date.toordinal() + 1, days[-1].rate))
    above, below = ([(x, scale * rate) for x, rate in steps] for scale in (100, -100))
    return [*above, (steps[0][0], None), *below]


def _add_date_axis(chart: leather.Chart, first: datetime.date, last: datetime.date) -> None:
    """In day numbers, so that a step can fall between two days."""
    dates = [datetime.date.fromordinal(n) for n in range(first.toordinal(), last.toordinal() + 1)]
    months = [date for date in dates if date.day == 1]
    years = [date for date in months if date.month == 1]
    ticks, length = (years, 4) if years[3:] else (months, 7) if months[3:] else (dates, 10)
    labels = {
        date.toordinal(): str(date)[:length]
        for date in ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
    }
    chart.add_x_scale(first.toordinal() - 1, last.toordinal() + 1)
    chart.add_x_axis(list(labels), lambda value, *_: labels[value])


def _add_percent_axis(chart: leather.Chart, largest: float) -> None:
    reach = max(100 * largest, 1.0)
    magnitude = 10 ** math.floor(math.log10(reach / 4))
    step = next(each * magnitude for each in (1, 2, 5, 10) if 4 * each * magnitude >= reach)
    count = math.floor(reach / step) + 1
    chart.add_y_scale(-count * step, count * step)
    chart.add_y_axis([n * step for n in range(-count, count + 1)], lambda value, *_: f"{value:g}%")
