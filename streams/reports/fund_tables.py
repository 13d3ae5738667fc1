"""Fund contributions for a person to read, step by step."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from calc.funds.default_fund import Quota
from calc.funds.guarantee_fund import Contribution
from streams.reports.formats import cents
from streams.reports.terminal import Cell, print_table, say


def print_contributions(terms: str, results: Sequence[Contribution]) -> None:
    say(f"Guarantee fund on {results[0].date}: {terms}", "bold")
    say("")
    daily = {
        "Date": "date",
        "Margin WDZ": "margin",
        "Purchases K": "premium_purchases",
        "Sales S": "premium_sales",
        "1. Balance SO": "premium_balance",
        "2. Obligation W": "obligation",
    }
    _print("Obligations", daily, ((each.participant, day) for each in results for day in each.days))
    steps = {
        "3. Highest": "highest",
        "3. Second": "second_highest",
        "4. Preliminary": "preliminary",
        "5. Calculated": "calculated",
        "Previous M": "previous",
        "6. Contribution": "contribution",
    }
    _print("Contributions", steps, ((each.participant, each) for each in results))
    say(f"Total: {sum(cents(each.contribution) for each in results):,.2f}", "bold")


def print_quotas(terms: str, results: Sequence[Quota]) -> None:
    first, rows = results[0], [(each.participant, each) for each in results]
    say(f"Default fund: {terms}", "bold")
    say(f"From {first.window_start} to {first.window_end}; days averaged: {first.days_averaged}")
    say("")
    averages = {
        "Days": "days_reported",
        "House": "house_average",
        "Client": "client_average",
        "Together MIx": "average_margin",
        "Calculated QCx": "calculated",
    }
    _print("Average margins and allotment", averages, rows)
    steps = {"Previous": "previous", "Intermediate QIx": "intermediate", "Quota due QDx": "quota"}
    if any(each.general_member for each in results):
        steps |= {"General member": "general_member", "Deposits": "total"}
    _print("Quotas", steps, rows)
    say(f"Total: {sum(cents(each.total) for each in results):,.2f}", "bold")


def _print(title: str, columns: Mapping[str, str], rows: Iterable[tuple[str, object]]) -> None:
    print_table(
        title,
        ["Participant", *columns],
        ([name, *(_cell(getattr(row, field)) for field in columns.values())] for name, row in rows),
    )


def _cell(value: object) -> Cell:
    if isinstance(value, Decimal):
        return float(cents(value))
    return value if value is None or isinstance(value, int) else str(value)
