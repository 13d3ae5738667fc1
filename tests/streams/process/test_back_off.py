import time
from types import SimpleNamespace

from streams.process import back_off


async def test_pauses_double_up_to_the_longest_and_start_again_after_a_long_run(monkeypatch):
    pauses = []

    async def sleep(seconds):
        pauses.append(seconds)

    monkeypatch.setattr(back_off, "asyncio", SimpleNamespace(sleep=sleep))
    retries = back_off.BackOff(10, 60)

    for lasted_s in (0, 0, 0, 0, 0, 61, 0):
        await retries.pause(time.monotonic() - lasted_s)

    assert pauses == [10, 20, 40, 60, 60, 10, 20]
