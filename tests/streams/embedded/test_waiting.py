import json

from streams.embedded.waiting import Request, Waiting
from tests.support import tiny

TICK, TRADE, PARAMETER = tiny.tick(2500), tiny.trade("T"), tiny.market()[0]


def after_a_sweep(*arrays, sweep_s=0.025):
    """The sweep ended at 1,000 ms. Each request's actor is its number."""
    waiting = Waiting(max_conflation_ms=500)
    waiting.note_sweep(sweep_s, 1000)
    for number, array in enumerate(arrays):
        raws = [json.dumps(each).encode() for each in array]
        waiting.requests.append(Request(raws, number, 1000))
    return waiting


def taken(waiting, now_ms, **options):
    return [request.actor for request in waiting.take_group(now_ms, **options)]


async def test_ticks_wait_four_times_as_long_as_a_sweep_took_and_trades_do_not():
    waiting = after_a_sweep([TICK], [TRADE], [TICK, TICK])

    assert [taken(waiting, now) for now in (1000, 1099, 1100)] == [[1], [], [0, 2]]


async def test_ticks_never_wait_longer_than_the_maximum():
    assert after_a_sweep([TICK], sweep_s=9).next_due_ms(1000) == 1500


async def test_ticks_that_are_due_stand_side_by_side():
    assert taken(after_a_sweep([TICK], [TRADE], [TICK], [TRADE]), 2000) == [1, 3, 0, 2]


async def test_neither_a_parameter_nor_a_mixed_array_overtakes_ticks():
    waiting = after_a_sweep([TICK], [PARAMETER], [TICK], [TICK, TRADE], [TICK])

    assert taken(waiting, 1000) == [0, 1, 2, 3]


async def test_ticks_are_not_held_through_a_stop_or_a_clock_set_back():
    assert taken(after_a_sweep([TICK]), 1000, with_all_ticks=True) == [0]
    assert taken(after_a_sweep([TICK]), 0) == [0]


async def test_arrays_of_trades_take_turns_and_single_trades_and_controls_pass_them():
    waiting = after_a_sweep(*[[TRADE] * 400] * 3, [TRADE], [PARAMETER])

    assert taken(waiting, 1000) == [0, 3, 4]
    assert waiting.next_due_ms(1000) == 1000
    assert [taken(waiting, 1000), taken(waiting, 1000)] == [[1], [2]]
    assert waiting.next_due_ms(1000) is None
