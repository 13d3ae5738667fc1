"""One worker on a real broker on loopback."""

import asyncio
import datetime
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import orjson

from bench import traffic
from bench.measure import Figure, peak_memory_mb, percentile
from bench.workload import OPEN_ORDERS, Message, Workload
from streams.kafka.topics import DEFAULT_PARTITIONS
from tests.support.kafka import Broker, Deployment
from tests.support.process import ROOT, Server

TRADES = 1_000_000
FAUST_TRADES = 20_000
RATE = 2_000
SECONDS, WARM_UP_S = 30, 5


@contextmanager
def broker() -> Iterator[Callable[..., Deployment]]:
    """Gives a function that makes a new set of topics."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        node = Broker(folder)
        stack.callback(node.kill)
        node.start()

        def deploy(partitions: int = DEFAULT_PARTITIONS) -> Deployment:
            deployment = Deployment(node, Path(tempfile.mkdtemp(dir=folder)))
            stack.callback(deployment.close)
            deployment.settings = replace(deployment.settings, partitions=partitions)
            deployment.create_topics(partitions)
            return deployment

        yield deploy


@contextmanager
def passthrough(kind: str, deployment: Deployment) -> Iterator[None]:
    settings = deployment.settings
    command = [sys.executable, "-m", "bench.passthrough", kind, settings.broker, settings.prefix]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def throughput() -> Iterator[Figure]:
    """Each contender finds its trades waiting in the topic."""
    with broker() as deploy:
        rates = {}
        for kind, count in (("aiokafka", TRADES), ("faust", FAUST_TRADES)):
            _publish_trades(deployment := deploy(), Workload(), count)
            with passthrough(kind, deployment):
                rates[kind] = asyncio.run(traffic.decisions_per_second(deployment.settings, count))

        deployment, workload = deploy(), Workload()
        load(deployment, workload).stop()
        _publish_trades(deployment, workload, TRADES)
        worker = deployment.start_worker()
        ours = asyncio.run(traffic.decisions_per_second(deployment.settings, TRADES))
        yield Figure(
            "Trades through Kafka / batched aiokafka", ours, "/s", rates["aiokafka"], at_least=0.25
        )
        yield Figure("Trades through Kafka / plain Faust", ours, "/s", rates["faust"], at_least=5)
        memory = peak_memory_mb(worker.process.pid)
        yield Figure("The worker's peak memory after 1,000,000 trades", memory, "MB", at_most=1_000)

        worker.kill()
        worker = deployment.start_worker().ready()
        yield Figure(
            "Recovery after kill -9, from assignment to ready",
            _since_assignment(worker.log),
            "s",
            at_most=10,
        )


def latency() -> Iterator[Figure]:
    def measure(deployment: Deployment, workload: Workload, flow: Iterator[Message]) -> list[float]:
        messages = list(itertools.islice(flow, RATE * (WARM_UP_S + SECONDS)))
        settings = deployment.settings
        return asyncio.run(traffic.latencies_ms(settings, workload, messages, RATE, WARM_UP_S))

    def trading(deployment: Deployment, workload: Workload) -> list[float]:
        return measure(deployment, workload, iter(workload.trade, None))

    def figures(setup: str, ours: list[float], target: float | None = None) -> Iterator[Figure]:
        for percent in (50, 99):
            times = percentile(ours, percent), "ms", percentile(theirs, percent)
            name = f"Latency, p{percent}, {setup} / batched aiokafka"
            yield Figure(name, *times, at_most=target if percent == 99 else None)

    with broker() as deploy:
        deployment = deploy()
        with passthrough("aiokafka", deployment):
            trading(deployment, Workload(10_000))  # The broker's code is not compiled at first.
            theirs = trading(deployment, Workload(10_000))

        deployment, workload = deploy(), Workload(10_000)
        worker = load(deployment, workload, "--snapshot-interval", "10")
        yield from figures("defaults", trading(deployment, workload), target=4)
        with _busy_cores():
            ours = trading(deployment, workload)
        worker.kill()
        yield from figures("a busy process on each core", ours)
        first, last = (statistics.median(each) for each in (ours[: 5 * RATE], ours[-5 * RATE :]))
        yield Figure("The same, p50 of its last 5 s / its first", last, "ms", first, at_most=2)

        deployment, workload = deploy(), Workload()
        worker = load(deployment, workload)
        orders = [workload.order() for _ in range(OPEN_ORDERS)]
        asyncio.run(traffic.publish(deployment.settings, "trades", orders))
        deployment.await_idle(traffic.PATIENCE_S)
        ours = measure(deployment, workload, workload.order_flow(orders))
        worker.kill()
        yield from figures(f"{OPEN_ORDERS:,} open orders", ours)


@contextmanager
def _busy_cores() -> Iterator[None]:
    """Each process ends by itself too, should this one be killed."""
    spin = f"import time\nend = time.time() + {3 * SECONDS}\nwhile time.time() < end: pass"
    spinning = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for process in spinning:
            process.kill()
            process.wait()


def load(deployment: Deployment, workload: Workload, *options: str) -> Server:
    asyncio.run(traffic.publish(deployment.settings, "parameters", workload.opening()))
    worker: Server = deployment.start_worker(*options).ready()
    deployment.await_idle(traffic.PATIENCE_S)
    return worker


def _publish_trades(deployment: Deployment, workload: Workload, count: int) -> None:
    asyncio.run(
        traffic.publish(deployment.settings, "trades", (workload.trade() for _ in range(count)))
    )


def _since_assignment(log: str) -> float:
    assigned = [
        each for each in map(orjson.loads, log.splitlines()) if each["message"] == "assigned"
    ]
    return time.time() - datetime.datetime.fromisoformat(assigned[0]["time"]).timestamp()
