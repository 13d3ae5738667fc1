"""How long ticks are held to share a sweep: longer while the service is short of processor time.

A sweep costs about the same for one tick as for a thousand, so older prices buy time for trades.
"""

from collections.abc import Sequence

# Sweeps may take a quarter of a process's time.
INTERVAL_PER_SWEEP = 4
# Longer than the gaps between a busy worker's reports, or the interval would swing.
KEPT_FOR_MS = 2_000
HALF_LIFE_MS = 1_000


class Conflation:
    """The interval widens at once to what is needed, and narrows gradually."""

    def __init__(self, least_ms: int, most_ms: int) -> None:
        self.least_ms = least_ms
        self._most_ms = max(most_ms, least_ms)
        self._needed_ms = 0
        self._needed_at_ms = 0

    def interval_ms(self, now_ms: int) -> int:
        # The next sweep is one interval away, and only it can show that the need has passed.
        unconfirmed_ms = abs(now_ms - self._needed_at_ms) - self._needed_ms - KEPT_FOR_MS
        halvings = max(unconfirmed_ms, 0) / HALF_LIFE_MS
        return max(round(self._needed_ms * 0.5**halvings), self.least_ms)

    def widen_to(self, needed_ms: float, now_ms: int) -> None:
        """For work that is this far behind, which gains nothing from fresher prices."""
        needed_ms = round(min(needed_ms, self._most_ms))
        if needed_ms >= self.interval_ms(now_ms):
            self._needed_ms, self._needed_at_ms = needed_ms, now_ms

    def note_sweep(self, sweep_s: float, now_ms: int) -> None:
        """Takes what one release of ticks costs in all the partitions of a process."""
        self.widen_to(sweep_s * 1000 * INTERVAL_PER_SWEEP, now_ms)


def backlog_ms(fetched_times_ms: Sequence[int], unfetched: int, now_ms: int) -> float:
    """How far behind a source is, taking its unfetched records to be as dense as the fetched.

    The first record's age alone would mistake a producer's slow clock for a backlog.
    """
    first, last, fetched = fetched_times_ms[0], fetched_times_ms[-1], len(fetched_times_ms)
    return min((last - first) * (fetched + unfetched) / fetched, now_ms - first)
