"""One run: start everything, do the faults under load, gather the evidence, stop everything."""

import math
import random
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tests.chaos import evidence, faults
from tests.chaos.brokers import Brokers
from tests.chaos.cluster import MIN_WORKERS, PARTITIONS, Cluster
from tests.chaos.load import MAX_NEW_DAYS, Load
from tests.chaos.patience import PATIENCE_S
from tests.chaos.traffic import Traffic
from tests.support.kafka import Deployment
from tests.support.process import limitwatch, write_lines

FAULTS_PER_DAY = 8


@dataclass(frozen=True, kw_only=True)
class Scenario:
    mix: Counter
    faults: int
    accounts: int
    """Of the standard book."""
    rate: int
    """Messages a second."""
    brokers: int = 3
    seed: int = 1
    snapshot_interval_s: float | None = None
    """None leaves the product's default."""
    history: bool = False


@dataclass
class Outcome:
    evidence: evidence.Evidence
    longest_waits: list[tuple[object, float]]
    """Each fault, with the longest that a trade waited for its decision, in seconds."""


class Unfinished(Exception):
    """A deadline was missed or a process failed, so there is no evidence to check."""


def run(folder, scenario, announce=lambda text: None):
    """Every wait has a deadline, so a run always ends."""
    load = Load(scenario.seed, scenario.accounts)
    with ExitStack() as stack:
        brokers = Brokers(folder, scenario.brokers)
        stack.callback(brokers.close)
        deployment = Deployment(brokers, folder)
        stack.callback(deployment.close)
        cluster = Cluster(brokers, deployment, scenario.snapshot_interval_s, scenario.history)
        with _stage("the start", cluster):
            announce("Starting Kafka and the workers")
            brokers.start()
            for _ in range(MIN_WORKERS):
                cluster.add_worker()
            cluster.await_shared()
            announce("Loading the book")
            _open_book(deployment, load)
            traffic = Traffic(deployment.settings, PARTITIONS, load, scenario.rate)
            stack.enter_context(traffic)
            _settle(cluster, traffic)
            announce("Starting the faults")
        longest_waits = list(_do_faults(scenario, cluster, traffic, announce))
        with _stage("the gathering of evidence", cluster):
            announce("Gathering the evidence")
            traffic.finish()
            return Outcome(evidence.gather(cluster, load, traffic), longest_waits)


def _open_book(deployment, load):
    timeout = PATIENCE_S + load.book.accounts / 200
    path = write_lines(deployment.folder / "opening.jsonl", load.opening())
    sent = limitwatch("send", path, *deployment.options, timeout=timeout)
    assert sent.returncode == 0, sent.stderr
    deployment.await_idle(timeout)


def _do_faults(scenario, cluster, traffic, announce):
    chance = random.Random(scenario.seed)
    faults_per_day = max(FAULTS_PER_DAY, math.ceil(scenario.faults / MAX_NEW_DAYS))
    for number, fault in enumerate(faults.plan(scenario.mix, scenario.faults, chance), 1):
        # So that faults fall at any point between two commits or snapshots.
        time.sleep(chance.uniform(0, 1))
        traffic.wants_new_day = number % faults_per_day == 3
        answered_before = len(traffic.waits)
        with _stage(f"fault {number} of {scenario.faults}, {fault.__name__}", cluster):
            victim = fault(cluster, traffic, chance)
            _settle(cluster, traffic)
        wait = max(traffic.waits[answered_before:])
        place = f"{number:>3}/{scenario.faults}"
        announce(f"{place} {fault.__name__:<20}{victim:<10} longest wait {wait:4.1f} s")
        yield fault, wait


def _settle(cluster, traffic):
    cluster.await_shared()
    traffic.await_answers("every trade to be answered")
    cluster.await_shared()


@contextmanager
def _stage(name, cluster):
    try:
        yield
    except Exception as error:
        exits = "".join(
            f"\n{each.log_path.stem} has exited with status {each.process.returncode}"
            for each in cluster.exited()
        )
        raise Unfinished(f"Stopped in {name}: {type(error).__name__}: {error}{exits}") from error
