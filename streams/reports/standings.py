"""The participants' lines of the overview. Each percentage has the two amounts that give it."""

from collections.abc import Sequence

from msgspec import Struct
from rich.text import Text

from schemas.fields import State, Status
from schemas.views import Standing
from streams.reports.terminal import Percent, print_table, say
from streams.reports.words import limit_name

_STATE_STYLES = {
    "ok": "green",
    "warning": "yellow",
    "critical": "bold red",
    "overrun": "bold reverse red",
}


class Line(Struct):
    """Its fields are the headings of the CSV."""

    participant: str
    status: Status
    state: State
    worst_limit: str
    worst_used_percent: float | None
    worst_used: float
    worst_out_of: float
    requirement: float
    available_limit: float
    transaction_used_percent: float | None
    transaction_used: float
    transaction_out_of: float


def line_of(standing: Standing) -> Line:
    worst = standing.worst
    transaction = next(each for each in standing.limits if each.level == "transaction")
    return Line(
        standing.participant,
        standing.status,
        standing.state,
        limit_name(worst),
        worst.pressure,
        worst.pressure_used,
        worst.pressure_limit,
        standing.requirement,
        standing.available_limit,
        transaction.pressure,
        transaction.pressure_used,
        transaction.pressure_limit,
    )


def print_lines(title: str, lines: Sequence[Line]) -> None:
    """In two tables, since one would fold its figures in a terminal of 80 columns."""
    print_table(
        title,
        ["Participant", "State", "Worst limit", "Utilisation", "Used", "Out of"],
        (
            [
                each.participant + ("" if each.status == "active" else f" ({each.status})"),
                Text(each.state, _STATE_STYLES[each.state]),
                each.worst_limit,
                Percent.of(each.worst_used_percent),
                each.worst_used,
                each.worst_out_of,
            ]
            for each in lines
        ),
    )
    print_table(
        "Available collateral limit, and the transaction limit",
        ["Participant", "Available", "Transaction limit", "Used", "Out of"],
        (
            [
                each.participant,
                each.available_limit,
                Percent.of(each.transaction_used_percent),
                each.transaction_used,
                each.transaction_out_of,
            ]
            for each in lines
        ),
    )
    say("Amounts are in PLN.", "dim")
    say("Collateral: the requirement that clients do not cover, out of house collateral.", "dim")
    say("Credit: the same, with the credit allowance.", "dim")
    say("Transaction: margin and today's loss, out of deposits.", "dim")
