"""What must hold after any faults. Each check yields a line for each thing that is wrong."""

import json
from collections import Counter, defaultdict

from tests.chaos.load import TWO_SIDED, holder
from tests.chaos.traffic import identity

FUNDS = "deposited_margin", "initial_deposit", "credit_allowance"


def each_trade_has_one_first_decision(evidence):
    firsts = Counter(identity(each) for each in _first_decisions(evidence))
    yield from _differences(dict.fromkeys(map(identity, evidence.trades), 1), firsts)


def each_resend_gets_the_first_verdict(evidence):
    decisions = evidence.outputs("decisions")
    verdicts = {identity(each): _verdict(each) for each in _first_decisions(evidence)}
    for each in decisions:
        if each["duplicate"] and _verdict(each) != verdicts.get(identity(each)):
            yield f"{each} disagrees with {verdicts.get(identity(each))}"
    yield from _differences(
        Counter(map(identity, evidence.trades)), Counter(map(identity, decisions))
    )


def aborted_trades_are_never_decided(evidence):
    aborted = set(map(identity, evidence.aborted))
    yield from (str(each) for each in evidence.outputs("decisions") if identity(each) in aborted)


def repeats_are_identical(evidence):
    versions = defaultdict(set)
    for records in evidence.records.values():
        for raw in records:
            versions[json.loads(raw)["event_id"]].add(raw)
    yield from (f"{name}: {sorted(raws)}" for name, raws in versions.items() if len(raws) > 1)


def nothing_is_refused_as_bad(evidence):
    yield from map(str, evidence.outputs("errors"))


def replay_gives_the_published_outputs(evidence):
    published = [
        each
        for topic in ("decisions", "notifications", "day-ends")
        for each in evidence.outputs(topic)
    ]
    yield from _differences(_by("event_id", evidence.replayed), _by("event_id", published))


def replay_gives_the_served_figures(evidence):
    yield from _differences(_figures(evidence.report), _figures(evidence.served))
    yield from _differences(_by_account(evidence.report), _by_account(evidence.details))


def replay_gives_the_published_figures(evidence):
    in_order = sorted(
        evidence.outputs("utilisation"),
        key=lambda each: [int(part) for part in each["event_id"].split("-")],
    )
    yield from _differences(_figures(evidence.report), _figures(in_order))


def positions_are_the_accepted_trades(evidence):
    trades = {identity(each): each for each in evidence.trades}
    expected = Counter(
        {(*holder(each), each["series"]): each["quantity"] for each in evidence.opening_positions}
    )
    for decision in _first_decisions(evidence):
        if decision["status"] == "accepted" and (trade := trades.get(identity(decision))):
            for side, quantity in _sides(trade):
                expected[*holder(side), trade["series"]] += quantity
    booked = {
        (*holder(account), each["series"]): quantity
        for account in evidence.accounts
        for each in account["positions"]
        if (quantity := each["settled"] + each["today"])
    }
    yield from _differences({key: total for key, total in expected.items() if total}, booked)


def matched_positions_sum_to_zero(evidence):
    positions = [each for account in evidence.accounts for each in account["positions"]]
    if net := sum(
        each["settled"] + each["today"] for each in positions if each["series"] == TWO_SIDED
    ):
        yield f"{TWO_SIDED} sums to {net}"


def no_hold_is_left(evidence):
    for account in evidence.accounts:
        yield from (str(each) for each in account["orders"] if each["subject"] != "order")


CHECKS = (
    each_trade_has_one_first_decision,
    each_resend_gets_the_first_verdict,
    aborted_trades_are_never_decided,
    repeats_are_identical,
    nothing_is_refused_as_bad,
    replay_gives_the_published_outputs,
    replay_gives_the_served_figures,
    replay_gives_the_published_figures,
    positions_are_the_accepted_trades,
    matched_positions_sum_to_zero,
    no_hold_is_left,
)


def violations(evidence):
    """By the name of each check that fails."""
    return {check.__name__: found for check in CHECKS if (found := list(check(evidence)))}


def _sides(message):
    if message["type"] == "matched_trade":
        return [(message["buyer"], message["quantity"]), (message["seller"], -message["quantity"])]
    if message["type"] == "trade":
        return [(message, message["quantity"] * (1 if message["side"] == "buy" else -1))]
    return []


def _first_decisions(evidence):
    return [each for each in evidence.outputs("decisions") if not each["duplicate"]]


def _verdict(decision):
    of_the_moment = "event_id", "duplicate", "open_quantity"
    return {key: value for key, value in decision.items() if key not in of_the_moment}


def _figures(reports):
    """By participant, the last of each, without what only some of the views carry."""
    extras = "event_id", "status", "limits", "collateral_accounts", "page", *FUNDS
    return {
        each["participant"]: {key: value for key, value in each.items() if key not in extras}
        for each in reports
    }


def _by_account(reports):
    """Reports taken apart, so that a difference shows one account and not thousands."""
    parts = {}
    for report in reports:
        name, groups = report["participant"], report["collateral_accounts"]
        parts[name] = report | {"collateral_accounts": [each["account"] for each in groups]}
        for group in groups:
            accounts = _by("account", group["clearing_accounts"])
            names = [each["account"] for each in group["clearing_accounts"]]
            parts[name, group["account"]] = group | {"clearing_accounts": names}
            parts |= {(name, group["account"], key): each for key, each in accounts.items()}
    return parts


def _by(key, items):
    return {each[key]: each for each in items}


def _differences(expected, found):
    for key in {**expected, **found}:
        if expected.get(key) != found.get(key):
            yield f"{key}: expected {expected.get(key)}, found {found.get(key)}"
