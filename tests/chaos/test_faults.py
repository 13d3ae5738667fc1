from collections import Counter
from random import Random

import pytest

from tests.chaos import faults
from tests.chaos.cluster import PARTITIONS


@pytest.mark.parametrize("seed", range(10))
def test_plan_keeps_the_mix_and_leaves_no_worker_without_a_partition(seed):
    planned = faults.plan(faults.FULL, 5 * faults.FULL.total(), Random(seed))

    assert Counter(planned) == {fault: 5 * count for fault, count in faults.FULL.items()}
    assert max(faults.worker_counts(planned)) <= PARTITIONS


def test_short_plan_has_every_kind():
    assert set(faults.plan(faults.FULL, len(faults.FULL), Random(1))) == set(faults.FULL)
