from tests.chaos import faults, figures

WAITS = [
    (faults.kill_worker, 9.9),
    (faults.kill_sequencer, 10.0),
    (faults.freeze_worker, 15.0),
    (faults.kill_coordinator, 30.0),
]


def test_aim_is_about_killed_workers_only():
    assert figures.slow_kills(WAITS) == ["fault 2, kill_sequencer: 10.0 s"]


def test_limit_is_about_every_fault_of_a_worker():
    assert figures.slow_failovers(WAITS) == ["fault 3, freeze_worker: 15.0 s"]


def test_run_that_killed_no_worker_does_not_meet_the_aim():
    assert figures.slow_kills(WAITS[2:]) is None
