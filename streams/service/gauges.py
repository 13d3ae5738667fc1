"""The books' state as metrics. It is read at each scrape, so a lost partition's series vanish."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from calc.book.views import reports, surveillance
from calc.limits import STATES
from streams.journal.archive import HOUR_MS
from streams.process.clock import now_ms
from streams.service.held_back import held_back_prices
from streams.service.interface import Service
from streams.service.price_ages import held_ages, one_of_each_kind


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"limitwatch_{name}", description, labels=labels)


class Gauges:
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        yield from self._process()
        yield from self._partitions()
        yield from self._history()
        yield from self._held_prices()
        yield from self._held_back()
        yield from self._participants()

    def _process(self) -> Iterator[Metric]:
        service = self._service
        for name, description, value in (
            ("ready", "1 while this process is current and input is decided.", service.is_ready),
            ("undecided_seconds", "How long the oldest input has waited.", service.undecided_s),
            ("set_up_faults", "Topic settings and rights to mend.", len(service.set_up_faults)),
            ("sequencer", "1 if this process is the sequencer.", service.is_sequencer),
            ("conflation_seconds", "How long a tick may be held.", service.conflation_ms / 1000),
            ("partitions", "How many partitions the journal has.", service.partition_count),
        ):
            yield GaugeMetricFamily(f"limitwatch_{name}", description, value)
        lag = _gauge(
            "lag_records", "Records in Kafka that are not yet applied.", "topic", "partition"
        )
        for source, records in service.lag().items():
            lag.add_metric(source.split("/"), records)
        yield lag

    def _partitions(self) -> Iterator[Metric]:
        owned = _gauge("partition_owned", "1 for each partition that is current here.", "partition")
        snapshot_age = _gauge(
            "snapshot_age_seconds",
            "Age of the latest snapshot; 0 if it is still current.",
            "partition",
        )
        dropped = CounterMetricFamily(
            "limitwatch_dropped_ticks", "Ticks that a book ignored.", labels=["partition", "reason"]
        )
        unbooked = _gauge(
            "unbooked_executions", "Executed trades that the book lacks.", "partition"
        )
        priced_at: dict[str, int] = {}
        for stored in self._service.stored_partitions():
            partition, number = stored.partition, str(stored.partition.number)
            owned.add_metric([number], 1)
            snapshot_age.add_metric([number], stored.unsaved_s)
            unbooked.add_metric([number], len(partition.book.clearing.unbooked))
            for reason in ("stale", "unlisted", "held_back"):
                dropped.add_metric(
                    [number, reason], partition.book.market_data.dropped_ticks[reason]
                )
            listings = partition.book.market.listings
            for name, time_ms in partition.logbook.priced_at_ms.items():
                # A class with nothing left to trade gets no ticks, and would be stale for ever.
                if any(not each.days_in_delivery for each in listings[name].series.values()):
                    priced_at[name] = min(time_ms, priced_at.get(name, time_ms))
        price_age = _gauge("price_age_seconds", "Time since the class's latest tick.", "class")
        for name, time_ms in priced_at.items():
            price_age.add_metric([name], max(now_ms() - time_ms, 0) / 1000)
        yield from (owned, snapshot_age, dropped, unbooked, price_age)
        marks = (stored.partition.marks for stored in self._service.stored_partitions())
        recreated = {name for each in marks for name in each.recreated_since(now_ms() - HOUR_MS)}
        yield GaugeMetricFamily(
            "limitwatch_recreated_topics",
            "Input topics made anew in the last hour.",
            len(recreated),
        )

    def _history(self) -> Iterator[Metric]:
        history = self._service.history
        lag = _gauge("history_lag_seconds", "How far the history is behind the book.", "partition")
        failing = _gauge("history_failing", "1 while the history cannot be written.", "partition")
        for number in (stored.partition.number for stored in self._service.stored_partitions()):
            if followed := history.followed.get(number):
                lag.add_metric([str(number)], followed.lag_s)
                failing.add_metric([str(number)], bool(history.fault(number)))
        yield from (lag, failing)

    def _held_prices(self) -> Iterator[Metric]:
        """By class and kind, since a label for each series would grow with every listing."""
        oldest: dict[tuple[str, str], float] = {}
        for stored in self._service.stored_partitions():
            partition, now = stored.partition, now_ms()
            # All that is listed starts at 0, so that trading adds no time series.
            for age in held_ages(partition, one_of_each_kind(partition.book.market), now):
                oldest.setdefault((age.class_name, age.kind), 0)
            for age in held_ages(partition, partition.book.portfolios.held_series(), now):
                labels = age.class_name, age.kind
                oldest[labels] = max(age.age_seconds, oldest[labels])
        held_age = _gauge(
            "held_price_age_seconds",
            "The longest that a held series, or a held option's underlying, has had no tick.",
            "class",
            "kind",
        )
        for class_and_kind, age_s in sorted(oldest.items()):
            held_age.add_metric(class_and_kind, age_s)
        yield held_age

    def _held_back(self) -> Iterator[Metric]:
        most: dict[str, int] = {}
        for stored in self._service.stored_partitions():
            partition = stored.partition
            counts = Counter(each.class_name for each in held_back_prices(partition.book.market))
            # Every partition sees every tick, so their counts are not added up.
            for name in partition.logbook.priced_at_ms:
                most[name] = max(counts[name], most.get(name, 0))
        held_back = _gauge(
            "held_back_prices", "Symbols whose latest tick exceeded max_price_move.", "class"
        )
        for name, count in most.items():
            held_back.add_metric([name], count)
        yield held_back

    def _participants(self) -> Iterator[Metric]:
        available = _gauge("available_limit_pln", "AL; negative is a deficit.", "participant")
        requirement = _gauge("requirement_pln", "The sum of IMR.", "participant")
        utilisation = _gauge(
            "limit_utilisation_ratio",
            "The share that the limit's state follows; for PA and PB, the highest of the accounts.",
            "participant",
            "level",
        )
        states = _gauge(
            "limits",
            "Limits by state; for PA and PB, one to an account.",
            "participant",
            "level",
            "state",
        )
        for stored in self._service.stored_partitions():
            ledger = stored.partition.book.ledger
            for name, row in ledger.participant_rows.items():
                figures = reports.utilisation(ledger, row)
                available.add_metric([name], figures.available_limit)
                requirement.add_metric([name], figures.requirement)
            for level in ledger.limits:
                highest = surveillance.highest_pressures(ledger, level)[0].tolist()
                counts = surveillance.state_counts(ledger, level).tolist()
                for name, row in ledger.participant_rows.items():
                    if highest[row] != surveillance.NO_LIMIT:
                        utilisation.add_metric([name, level], highest[row])
                    for state, count in zip(STATES, counts[row], strict=True):
                        states.add_metric([name, level, state], count)
        yield from (available, requirement, utilisation, states)
