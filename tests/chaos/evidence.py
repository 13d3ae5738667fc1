"""Gathers what a run left behind, through the interfaces that users have."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from msgspec.json import decode

from streams.kafka.topics import OUTPUTS
from tests.chaos.patience import PATIENCE_S
from tests.support.process import limitwatch

AT_ONCE = 4


@dataclass
class Evidence:
    opening_positions: list[dict]
    """As sent, of the accounts below."""
    trades: list[dict]
    """As sent, resends included."""
    aborted: list[dict]
    """Trades that Kafka stored in transactions that were then aborted."""
    records: dict[str, list[bytes]]
    """By output topic, repeats included."""
    served: list[dict]
    """GET /v1/participants."""
    details: list[dict]
    """GET /v1/participants/{id}, for each, with its pages joined."""
    accounts: list[dict]
    """GET /v1/participants/{id}/accounts/{account}, for each that the load watches."""
    replayed: list[dict]
    report: list[dict]

    def outputs(self, topic):
        """One for each event id, as a consumer is told to read them."""
        parsed = map(decode, self.records[topic])
        return list({each["event_id"]: each for each in parsed}.values())


def gather(cluster, load, traffic):
    """Stops the workers."""
    deployment, worker = cluster.deployment, cluster.workers[0]
    deployment.await_idle(PATIENCE_S)
    served = worker.ok("/v1/participants")
    details = [_participant(worker, each["participant"]) for each in served]
    paths = [f"/v1/participants/{name}/accounts/{each}" for name, each in sorted(load.watched)]
    with ThreadPoolExecutor(AT_ONCE) as threads:
        accounts = list(threads.map(worker.ok, paths))
    while cluster.workers:
        cluster.workers.pop().stop()

    # Only against a hang; a longer run or a larger book has more to replay.
    timeout = PATIENCE_S + (len(traffic.trades) + load.book.accounts) / 100
    folder = deployment.folder / "export"
    exported = limitwatch("export", folder, *deployment.options, timeout=timeout)
    assert exported.returncode == 0, exported.stderr
    with ThreadPoolExecutor(AT_ONCE) as threads:
        replays = list(threads.map(partial(_replay, timeout=timeout), sorted(folder.iterdir())))
    return Evidence(
        opening_positions=load.opening_positions,
        trades=traffic.trades,
        aborted=traffic.aborted,
        records={topic: [each.value for each in deployment.records(topic)] for topic in OUTPUTS},
        served=served,
        details=details,
        accounts=accounts,
        replayed=[each for outputs, _ in replays for each in outputs],
        report=[each for _, report in replays for each in report],
    )


def _participant(worker, name):
    whole = worker.ok(f"/v1/participants/{name}")
    groups = whole["collateral_accounts"]
    while (offset := whole["page"]["next_offset"]) is not None:
        more = worker.ok(f"/v1/participants/{name}?offset={offset}")
        whole["page"]["next_offset"] = more["page"]["next_offset"]
        for group in more["collateral_accounts"]:
            if group["account"] == groups[-1]["account"]:  # A page may end inside one.
                groups[-1]["clearing_accounts"] += group["clearing_accounts"]
            else:
                groups.append(group)
    return whole


def _replay(export, timeout):
    """One partition's outputs, and its final figures."""
    report = export.parent.with_name(f"report-{export.stem}.json")
    replayed = limitwatch("replay", export, "--report", report, timeout=timeout)
    assert replayed.returncode == 0, replayed.stderr
    return [decode(line) for line in replayed.stdout.splitlines()], decode(report.read_bytes())
