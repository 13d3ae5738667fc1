"""The brokers and the workers that faults are done to."""

import re

from tests.chaos.patience import await_that

PARTITIONS = 4
MIN_WORKERS = 2

_OWNED = re.compile(r'^limitwatch_partition_owned\{partition="(\d+)"\} 1', re.MULTILINE)
_IS_SEQUENCER = re.compile(r"^limitwatch_sequencer 1", re.MULTILINE)


class Cluster:
    def __init__(self, brokers, deployment, snapshot_interval_s, history):
        self.brokers, self.deployment = brokers, deployment
        self.options = ["--partitions", PARTITIONS]
        if snapshot_interval_s:
            self.options += ["--snapshot-interval", snapshot_interval_s]
        if history:
            self.options += ["--history", "--history-dir", deployment.folder / "history"]
        self.workers = []
        """Those that should be running."""
        self.sequencer = None
        """As of the last `await_shared`."""

    def add_worker(self):
        self.workers.append(self.deployment.start_worker(*self.options))
        return self.workers[-1]

    def remove(self, worker):
        """As a supervisor would, keeps two, so that there is always one to take over."""
        self.workers.remove(worker)
        if len(self.workers) < MIN_WORKERS:
            self.add_worker()

    def others(self):
        return [worker for worker in self.workers if worker is not self.sequencer]

    def await_shared(self):
        """Until every worker is ready and owns partitions, so that any is a fair victim."""
        self.sequencer = await_that(self._sequencer_if_shared, "the workers to share the work")

    def exited(self):
        return [worker for worker in self.workers if worker.process.poll() is not None]

    def _sequencer_if_shared(self):
        if not all(each.is_ready() for each in self.workers):
            return None
        metrics = {worker: worker.ok("/metrics") for worker in self.workers}
        shares = [_OWNED.findall(text) for text in metrics.values()]
        owned = sorted(int(number) for share in shares for number in share)
        sequencers = [worker for worker, text in metrics.items() if _IS_SEQUENCER.search(text)]
        is_shared = all(shares) and owned == list(range(PARTITIONS)) and len(sequencers) == 1
        return sequencers[0] if is_shared else None
