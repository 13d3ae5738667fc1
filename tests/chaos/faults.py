"""The faults, and a seeded order for them.

Each returns when its cause has ended, and gives the name that its victim's log is under.
"""

import signal
from collections import Counter

from streams.kafka.topics import INPUTS, JOURNAL
from tests.chaos.cluster import MIN_WORKERS, PARTITIONS


def kill_worker(cluster, traffic, random):
    return _kill(cluster, random.choice(cluster.others()))


def kill_sequencer(cluster, traffic, random):
    return _kill(cluster, cluster.sequencer)


def freeze_worker(cluster, traffic, random):
    return _freeze(random.choice(cluster.others()), traffic)


def freeze_sequencer(cluster, traffic, random):
    return _freeze(cluster.sequencer, traffic)


def join(cluster, traffic, random):
    return cluster.add_worker().log_path.stem


def sigterm(cluster, traffic, random):
    worker = random.choice(cluster.workers)
    worker.stop()
    cluster.remove(worker)
    return worker.log_path.stem


def kill_journal_leader(cluster, traffic, random):
    number = _leader(cluster, JOURNAL, random.randrange(PARTITIONS))
    cluster.brokers.nodes[number].kill()
    return _outlast(cluster.brokers, number, traffic)


def kill_input_leader(cluster, traffic, random):
    number = _leader(cluster, random.choice(INPUTS), 0)
    cluster.brokers.nodes[number].kill()
    return _outlast(cluster.brokers, number, traffic)


def kill_coordinator(cluster, traffic, random):
    number = cluster.brokers.coordinator(cluster.deployment.settings.prefix)
    cluster.brokers.nodes[number].kill()
    return _outlast(cluster.brokers, number, traffic)


def restart_broker(cluster, traffic, random):
    """A leader, since a broker that has just come back leads nothing and would not be missed."""
    number = _leader(cluster, JOURNAL, random.randrange(PARTITIONS))
    cluster.brokers.nodes[number].stop()
    return _outlast(cluster.brokers, number, traffic)


WORKER_KILLS = (kill_worker, kill_sequencer)
BROKER_FAULTS = (kill_journal_leader, kill_input_leader, kill_coordinator, restart_broker)

# How often each comes in a round. A broker's fault takes the longest, so those are the fewest.
FULL = Counter({kill_worker: 3, kill_sequencer: 3, freeze_worker: 1, freeze_sequencer: 1})
FULL.update({join: 3, sigterm: 5})
FULL.update(BROKER_FAULTS)
SHORT = Counter((kill_sequencer, freeze_sequencer, join, sigterm, kill_journal_leader))


def plan(mix, count, random):
    """Each round starts with one of every kind, so that a short run has them all."""
    repeats = list((mix - Counter(mix.keys())).elements())
    planned = []
    while len(planned) < count:
        more = random.sample(list(mix), len(mix)) + random.sample(repeats, len(repeats))
        # A worker beyond the number of partitions would own none.
        if max(worker_counts(planned + more)) <= PARTITIONS:
            planned += more
    return planned[:count]


def worker_counts(planned):
    """How many workers there are after each fault."""
    count = MIN_WORKERS
    for fault in planned:
        count = max(count + (fault is join) - (fault in (*WORKER_KILLS, sigterm)), MIN_WORKERS)
        yield count


def _kill(cluster, worker):
    worker.kill()
    cluster.remove(worker)
    return worker.log_path.stem


def _freeze(worker, traffic):
    """Until others have answered in its place, so that it wakes believing in lost partitions."""
    worker.process.send_signal(signal.SIGSTOP)
    traffic.await_answers("a frozen worker to be replaced")
    worker.process.send_signal(signal.SIGCONT)
    return worker.log_path.stem


def _leader(cluster, topic, partition):
    return cluster.brokers.leader(cluster.deployment.settings.topic(topic), partition)


def _outlast(brokers, number, traffic):
    """The broker stays down until trades are decided without it, unless it is the only one."""
    if len(brokers.nodes) > 1:
        brokers.await_replaced(number)
        traffic.await_answers(f"decisions without broker {number}")
    # Waited for here, or its start would take the cores from the next fault's recovery.
    brokers.bring_back(number)
    return brokers.nodes[number].folder.name
