"""Prints an explanation for a person."""

from msgspec import UNSET, Struct
from msgspec.structs import asdict

from calc.market.span_parameters import Tables
from schemas.views import AccountReport, ControlReport, Figures
from streams.audit.explain import Explanation, Grounds
from streams.reports.terminal import Cell, print_table, say
from streams.reports.words import figure_name, limit_name


def print_explanation(explanation: Explanation) -> None:
    decision, grounds = explanation.decision, explanation.grounds
    verdict = f"rejected ({decision.reason})" if decision.reason else "accepted"
    repeat = ", as the first time it was sent" if decision.duplicate else ""
    if decision.message and not decision.reason:
        verdict = "booked as executed, though it failed a check"
    failed = f" on the {decision.side}'s side" if decision.side else ""
    subject = "" if decision.subject == "trade" else f"The {decision.subject.replace('_', ' ')} "
    say(f"{subject}{decision.id} of {decision.participant} was {verdict}{failed}{repeat}", "bold")
    if decision.message:
        say(decision.message)
    if decision.open_quantity is not UNSET:
        say(f"Open afterwards: {decision.open_quantity:,}")
    sender = f", sent by {explanation.actor}" if explanation.actor else ""
    event = f"Event {decision.event_id}" if decision.event_id else "Checked"
    say(f"{event} at {explanation.sequenced_at:%Y-%m-%d %H:%M:%S} UTC{sender}")
    say(
        f"Business day {explanation.business_date}; input {explanation.source}: {explanation.input}"
    )
    say("")
    if grounds.account and grounds.before and grounds.after and not decision.duplicate:
        _print_effect(grounds.before, grounds.after)
        _print_controls(grounds.controls)
        _print_account(grounds.account)
        _print_components(grounds.account)
        _print_parameters(grounds)


def _print_effect(before: Figures, after: Figures) -> None:
    kind = "informational", "binding"
    print_table(
        "Limits",
        ["Limit", "Kind", "Amount", "Used before", "With the trade", "State before"],
        [
            [limit_name(old), kind[old.binding], new.limit, old.used, new.used, old.state]
            for old, new in zip(before.limits, after.limits, strict=True)
        ],
    )
    for each in before.limits:
        if each.ceiling is not UNSET:
            say(f"{limit_name(each)} has a ceiling of {each.ceiling:,.2f}")
    old, new = asdict(before.clearing_accounts[0]), asdict(after.clearing_accounts[0])
    rows = [
        [figure_name(name), old[name], new[name]] for name in old if isinstance(old[name], float)
    ]
    print_table("The account", ["Figure", "Before", "With the trade"], rows)


def _print_controls(reports: list[ControlReport]) -> None:
    rows: list[list[Cell]] = [
        [
            report.account or "all",
            report.class_name or "all",
            each.control,
            str(each.bound),
            each.used,
        ]
        for report in reports
        for each in report.controls
    ]
    if rows:
        print_table("Controls", ["Account", "Class", "Control", "Bound", "Used before"], rows)


def _print_account(account: AccountReport) -> None:
    if account.orders:
        print_table(
            "Open orders and holds before",
            ["Id", "Kind", "Series", "Side", "Quantity", "Price"],
            [
                [each.id, each.subject, each.series, each.side, each.quantity, str(each.price)]
                for each in account.orders
            ],
        )
    print_table(
        "Positions before",
        ["Series", "Settled", "Today", "Cost today"],
        [[each.series, each.settled, each.today, each.cost] for each in account.positions],
    )
    rows: list[list[Cell]] = [
        [
            each.class_name,
            each.method,
            "yes" if each.intraday else "no",
            each.worst_scenario,
            each.delivery_margin,
            each.margin,
        ]
        for each in account.classes
    ]
    print_table(
        "Margin before",
        ["Class", "Method", "Intraday", "Worst scenario", "Delivery", "Margin"],
        rows,
    )


def _print_components(account: AccountReport) -> None:
    span = {each.class_name: asdict(each.span) for each in account.classes if each.span}
    cash = {each.class_name: asdict(each.cash) for each in account.classes if each.cash}
    for title, classes in (("SPAN", span), ("Cash market", cash)):
        if classes:
            rows = [
                [figure_name(component), *(figures[component] for figures in classes.values())]
                for component in next(iter(classes.values()))
            ]
            print_table(f"{title} components before", ["Component", *classes], rows)


def _print_parameters(grounds: Grounds) -> None:
    for title, records in (("Class", grounds.classes), ("Series", grounds.series)):
        for record in records:
            say(f"{title} {record.name}: {_terms(record, 'name')}")
    _print_span_tables(grounds.span)
    say("")


def _print_span_tables(tables: Tables) -> None:
    for name, terms in tables.classes.items():
        say(f"SPAN class {name}: {_terms(terms, 'levels', 'spreads', 'option_rates')}")
        for level in terms.levels:
            say(f"  Level {level.level}: {', '.join(level.instruments)}")
        for spread in terms.spreads:
            legs = (f"{leg.deltas:g} of level {leg.level} on {leg.side}" for leg in spread.legs)
            say(f"  Spread {spread.priority}: margin {spread.margin} for {', '.join(legs)}")
        for rates in terms.option_rates:
            say(f"  Options: {_terms(rates)}")
    for name, cash in tables.cash_classes.items():
        say(f"Cash class {name}: {_terms(cash)}")
    for title, credits in (("SPAN", tables.credits), ("Cash", tables.cash_credits)):
        for credit in credits:
            legs = (f"{leg.deltas:g} of {leg.class_name} on {leg.side}" for leg in credit.legs)
            say(f"{title} credit {credit.priority}: rate {credit.rate} for {', '.join(legs)}")


def _terms(record: Struct, *left_out: str) -> str:
    return ", ".join(
        key.removeprefix("is_").replace("_", " ") if value is True else f"{key} {value}"
        for key, value in asdict(record).items()
        if key not in left_out and value not in (None, UNSET) and value is not False
    )
