"""What a run measured."""

from collections import defaultdict
from statistics import median

from tests.chaos.faults import BROKER_FAULTS, WORKER_KILLS
from tests.chaos.load import PARTICIPANTS

KILL_AIM_S = 10
FAILOVER_LIMIT_S = 15


def counts(evidence):
    decisions = evidence.outputs("decisions")
    firsts = [each for each in decisions if not each["duplicate"]]
    distinct = sum(len(evidence.outputs(topic)) for topic in evidence.records)
    on_book = {each["id"] for each in evidence.trades if _participant(each) not in PARTICIPANTS}
    return {
        "trades": len(firsts),
        "of them orders": sum(each["subject"] in ("order", "cancel") for each in firsts),
        "of them matched": sum(each["subject"] == "matched_trade" for each in firsts),
        "on the standard book": sum(each["id"] in on_book for each in firsts),
        "timed out": sum(each["reason"] == "timeout" for each in firsts),
        "rejected by a limit": sum(each["reason"] == "limit_exceeded" for each in firsts),
        "resent by the gateway": len(decisions) - len(firsts),
        "aborted by the gateway": len(evidence.aborted),
        "distinct outputs": distinct,
        "outputs repeated": sum(map(len, evidence.records.values())) - distinct,
        "accounts read back": len(evidence.accounts),
    }


def lines(outcome):
    waits = defaultdict(list)
    for fault, wait in outcome.longest_waits:
        waits[fault.__name__.replace("_", " ")].append(wait)
    yield f"{'fault':<22}{'count':>10}   longest wait for a decision: median, worst"
    for name, each in sorted(waits.items()):
        yield f"{name:<22}{len(each):>10}   {median(each):4.1f} s, {max(each):4.1f} s"
    yield ""
    for name, count in {"faults": len(outcome.longest_waits), **counts(outcome.evidence)}.items():
        yield f"{name:<22}{count:>10,}"


def slow_kills(longest_waits):
    """None if no worker was killed."""
    return _slow(longest_waits, lambda fault: fault in WORKER_KILLS, KILL_AIM_S)


def slow_failovers(longest_waits):
    """None if no worker had a fault. A broker's is not judged: Kafka's own timeouts rule it."""
    return _slow(longest_waits, lambda fault: fault not in BROKER_FAULTS, FAILOVER_LIMIT_S)


def _slow(longest_waits, is_judged, limit_s):
    if not any(is_judged(fault) for fault, _ in longest_waits):
        return None
    return [
        f"fault {number}, {fault.__name__}: {wait:.1f} s"
        for number, (fault, wait) in enumerate(longest_waits, 1)
        if is_judged(fault) and wait >= limit_s
    ]


def _participant(trade):
    return trade.get("buyer", trade)["participant"]
