"""Counts what the book does, by the batch: a Prometheus client call costs a tenth of a trade."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from msgspec import UNSET
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric

from calc.book.controls.kinds import KINDS
from schemas.fields import Reason
from schemas.outputs import Caution, Decision, Error
from streams.journal.applied import Applied
from streams.process.clock import now_ms

LATENCY_BUCKETS_MS = (1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 2_500, 10_000)
CONTROLS = (*(kind.field for kind in KINDS), "max_price_move")


class Metrics:
    def __init__(self) -> None:
        # Every label starts at 0, or `rate()` would miss its first occurrence.
        self.decisions: Counter[str | None] = Counter(dict.fromkeys([None, *get_args(Reason)], 0))
        self.control_rejections = Counter(dict.fromkeys(CONTROLS, 0))
        self.duplicates = 0
        self.errors = 0
        self.warnings = 0
        self.latency_counts = [0] * (len(LATENCY_BUCKETS_MS) + 1)
        self.latency_sum_ms = 0

    def count(self, applied: Applied) -> None:
        for output in applied.outputs:
            if type(output) is Decision:
                if output.duplicate:
                    self.duplicates += 1
                else:
                    self.decisions[output.reason] += 1
                    if output.reason and output.control is not UNSET:
                        self.control_rejections[output.control] += 1
            elif type(output) is Error:
                self.errors += 1
            elif type(output) is Caution:
                self.warnings += 1
        now = now_ms()
        for sent_ms, trades in Counter(applied.trade_times_ms).items():
            latency_ms = max(now - sent_ms, 0)
            self.latency_counts[bisect_left(LATENCY_BUCKETS_MS, latency_ms)] += trades
            self.latency_sum_ms += latency_ms * trades

    def collect(self) -> Iterator[Metric]:
        decisions = CounterMetricFamily(
            "limitwatch_decisions", "Verdicts given, repeats aside.", labels=["status", "reason"]
        )
        for reason, count in self.decisions.items():
            decisions.add_metric(["rejected", reason] if reason else ["accepted", "none"], count)
        yield decisions
        by_control = CounterMetricFamily(
            "limitwatch_control_rejections", "Rejections by a control.", labels=["control"]
        )
        for control, count in self.control_rejections.items():
            by_control.add_metric([control], count)
        yield by_control
        yield CounterMetricFamily(
            "limitwatch_duplicates", "Repeats given their first verdict.", self.duplicates
        )
        yield CounterMetricFamily("limitwatch_errors", "Inputs refused as bad.", self.errors)
        yield CounterMetricFamily(
            "limitwatch_warnings", "Inputs that took effect but may be slips.", self.warnings
        )
        bounds = [*(str(bound / 1000) for bound in LATENCY_BUCKETS_MS), "+Inf"]
        yield HistogramMetricFamily(
            "limitwatch_decision_latency_seconds",
            "From a record's timestamp to its verdict.",
            buckets=list(zip(bounds, accumulate(self.latency_counts), strict=True)),
            sum_value=self.latency_sum_ms / 1000,
        )
