import json
import pickle

import pytest

from streams.journal.routing import partition_of
from tests.chaos import checks, faults, figures
from tests.chaos.cluster import PARTITIONS
from tests.chaos.load import TWO_SIDED
from tests.chaos.run import Scenario, run
from tests.support.process import new_interpreters
from tests.support.tools import require


@pytest.fixture(scope="module")
def evidence(tmp_path_factory):
    require("java", "mvn")
    scenario = Scenario(
        mix=faults.SHORT, faults=len(faults.SHORT), accounts=100, rate=200, snapshot_interval_s=2
    )
    with new_interpreters():
        return run(tmp_path_factory.mktemp("chaos"), scenario).evidence


def test_no_fault_loses_doubles_or_changes_an_answer(evidence):
    violations = checks.violations(evidence)

    assert violations == {}, json.dumps({name: each[:3] for name, each in violations.items()})


def test_load_reaches_what_the_checks_are_about(evidence):
    counts = figures.counts(evidence)
    partitions = {partition_of(each["participant"], PARTITIONS) for each in evidence.accounts}

    assert 0.1 < counts["rejected by a limit"] / counts["trades"] < 0.9
    assert counts["resent by the gateway"] > 0
    assert counts["on the standard book"] > 0
    assert counts["aborted by the gateway"] > 0
    assert any(
        each["series"] == TWO_SIDED
        for account in evidence.accounts
        for each in account["positions"]
    )
    assert partitions == set(range(PARTITIONS))
    assert any(each["settled"] for account in evidence.accounts for each in account["positions"])


def published(topic, like=None, **changes):
    """Adds a record to a topic: a changed copy of one that is there."""

    def spoil(evidence):
        outputs = evidence.outputs(topic)
        model = next((each for each in outputs if (like or {}).items() <= each.items()), {})
        evidence.records[topic].append(json.dumps(model | changes).encode())

    return spoil


def misstate_a_position(evidence):
    positions = [each for account in evidence.accounts for each in account["positions"]]
    positions[0].update(today=10**6)


def misstate_an_account(evidence):
    evidence.details[-1]["collateral_accounts"][-1]["clearing_accounts"][-1].update(margin=-1)


def decide_an_aborted_trade(evidence):
    published("decisions", {"subject": "trade"}, id=evidence.aborted[0]["id"])(evidence)


LATE = f"{PARTITIONS}-0-0"  # Sorts after every real id, whichever partition gave the copied record.
SPOILERS = [
    (
        checks.each_trade_has_one_first_decision,
        lambda evidence: evidence.trades.append(evidence.trades[0] | {"id": "lost"}),
    ),
    (
        checks.each_trade_has_one_first_decision,
        published("decisions", {"duplicate": False}, event_id=LATE),
    ),
    (
        checks.each_resend_gets_the_first_verdict,
        published("decisions", {"duplicate": True, "status": "rejected"}, status="accepted"),
    ),
    (
        checks.each_resend_gets_the_first_verdict,
        lambda evidence: evidence.trades.append(evidence.trades[0]),
    ),
    (checks.aborted_trades_are_never_decided, decide_an_aborted_trade),
    (checks.repeats_are_identical, published("notifications", used=-1)),
    (checks.nothing_is_refused_as_bad, published("errors", event_id=LATE)),
    (checks.replay_gives_the_published_outputs, lambda evidence: evidence.replayed.pop()),
    (checks.replay_gives_the_served_figures, lambda evidence: evidence.served[0].update(margin=-1)),
    (checks.replay_gives_the_served_figures, lambda evidence: evidence.details[0]["limits"].pop()),
    (checks.replay_gives_the_served_figures, misstate_an_account),
    (checks.replay_gives_the_published_figures, published("utilisation", event_id=LATE, margin=-1)),
    (checks.positions_are_the_accepted_trades, misstate_a_position),
    (checks.positions_are_the_accepted_trades, lambda evidence: evidence.opening_positions.pop()),
    (
        checks.matched_positions_sum_to_zero,
        lambda evidence: evidence.accounts[0]["positions"].append(
            {"series": TWO_SIDED, "settled": 0, "today": 1}
        ),
    ),
    (
        checks.no_hold_is_left,
        lambda evidence: evidence.accounts[0]["orders"].append({"subject": "matched_trade"}),
    ),
]


@pytest.mark.parametrize(("check", "spoil"), SPOILERS)
def test_check_notices_spoiled_evidence(evidence, check, spoil):
    spoiled = pickle.loads(pickle.dumps(evidence))  # Several times as fast as `deepcopy`.

    spoil(spoiled)

    assert list(check(spoiled))
