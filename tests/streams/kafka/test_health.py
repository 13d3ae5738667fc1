"""A worker that cannot decide says so, or ends."""

import pytest

from tests.support import tiny
from tests.support.process import last_words, limitwatch, metric, patched, wait_until
from tests.support.prometheus import Prometheus
from tests.support.tools import require

OPENING = [*tiny.market(), *tiny.member(limit=1e9)]


def test_input_behind_an_open_transaction_fails_every_probe_and_pages(
    deployment, outside, tmp_path, request
):
    require("prometheus")
    workers = deployment.start_sharing(2)
    prometheus = Prometheus(tmp_path, [f"127.0.0.1:{each.port}" for each in workers])
    request.addfinalizer(prometheus.kill)
    workers[0].ok("/v1/messages", OPENING)
    wait_until(lambda: len(prometheus.try_query("limitwatch_ready == 1")) == 2, "the first scrape")

    def is_paging():
        return prometheus.query('ALERTS{alertname="LimitwatchNotDeciding", alertstate="firing"}')

    wait_until(lambda: not is_paging(), "silence")
    gateway = outside.open_transaction([tiny.trade("held")])
    outside.send([tiny.trade(f"T{number}") for number in range(2_000)])

    wait_until(is_paging, "the alert")
    wait_until(lambda: not any(each.is_ready() for each in workers), "the probes to fail")
    cause = f"a transaction is open on {deployment.settings.topic('trades')} partition 0"
    for worker in workers:
        assert worker.request("/readyz")[1]["cause"] == f"{cause}, from offset 0"
    lags = prometheus.query('limitwatch_lag_records{topic="trades"}')
    assert [each["value"][1] for each in lags] == ["2001"]
    assert f"Not deciding: {cause}" in " ".join(
        limitwatch("status", "--url", workers[1].url).stdout.split()
    )

    gateway.commit_transaction()

    assert tiny.held(workers[0].ready()) == 2_001
    wait_until(lambda: not is_paging(), "the alert to end")


HANGING_BOOK = """
import asyncio
from streams.kafka import book_agent, watchdog

async def handle(self, fetch, handle=book_agent.BookAgent.handle):
    if any(b"unlucky" in each.value for many in fetch.records.values() for each in many):
        await asyncio.Event().wait()
    await handle(self, fetch)

book_agent.BookAgent.handle = handle
book_agent.LIVE_FRAME_BYTES = 0
watchdog.STALL_S = 4
"""


def test_a_book_that_hangs_fails_the_probe(deployment, outside):
    with patched(HANGING_BOOK):
        worker = deployment.start_worker("--partitions", 1).ready()

    outside.send([tiny.trade("unlucky")])

    answer = wait_until(lambda: worker.request("/readyz")[1].get("cause"), "the probe to fail")
    assert answer.startswith(f"{deployment.settings.topic('journal')} partition 0")
    assert metric(worker, "limitwatch_ready") == 0
    assert metric(worker, "limitwatch_undecided_seconds") > 4


def failing_on_a_trade(module, method, error):
    """Once the sequencer has seen a trade, that method raises."""
    return f"""
import asyncio, {module}
from streams.kafka import sequencer_agent

seen = []

def to_arrival(source, record, to_arrival=sequencer_agent.to_arrival):
    seen.append(record)
    return to_arrival(source, record)

def fail(*arguments, method={module}.{method}):
    if seen:
        raise {error}
    return method(*arguments)

sequencer_agent.to_arrival, {module}.{method} = to_arrival, fail
"""


@pytest.mark.parametrize(
    ("module", "method", "error", "said"),
    [
        ("streams.kafka.group", "Group.poll", "MemoryError", "MemoryError"),
        ("streams.kafka.group", "Group.poll", "asyncio.CancelledError", "stopped reading"),
        ("aiokafka.consumer.fetcher", "Fetcher._get_actions_per_node", "MemoryError", "has died"),
    ],
    ids=["faust-fails", "faust-is-cancelled", "aiokafka-fails"],
)
def test_a_fetcher_that_dies_ends_the_worker(deployment, outside, module, method, error, said):
    with patched(failing_on_a_trade(module, method, error)):
        worker = deployment.start_worker("--partitions", 1).ready()

    outside.send([tiny.trade("T1")])

    assert worker.process.wait(60) == 1
    assert said in worker.log.splitlines()[-1]


def test_a_journal_made_anew_is_refused_running_and_at_the_start(deployment, outside):
    worker = deployment.start_worker("--partitions", 1).ready()
    worker.ok("/v1/messages", OPENING)

    outside.delete_topic("journal")
    outside.create_topic("journal", retention_ms=-1)

    assert "deleted" in last_words(worker)
    assert "journal was deleted and made anew" in last_words(deployment.start_worker())
