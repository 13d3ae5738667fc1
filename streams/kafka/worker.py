"""One Faust worker: the two agents, and their start and stop."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from aiokafka import ConsumerRecord

from schemas.outputs import Output
from streams.journal.conflation import Conflation
from streams.journal.partition import Partition
from streams.journal.routing import partition_of
from streams.journal.settings import JournalSettings
from streams.journal.stored_partition import StoredPartition
from streams.kafka import clients, topics
from streams.kafka.book_agent import BookAgent
from streams.kafka.catalogue import Catalogue
from streams.kafka.cluster import Cluster, open_cluster
from streams.kafka.context import Context
from streams.kafka.event_feed import EventFeed
from streams.kafka.exchange import Exchange
from streams.kafka.faust_driver import JournalApp
from streams.kafka.outbox import Outbox
from streams.kafka.preparation import prepare
from streams.kafka.results import Results
from streams.kafka.sequencer_agent import SequencerAgent
from streams.kafka.settings import KafkaSettings
from streams.kafka.submissions import Submissions
from streams.kafka.watchdog import Watchdog
from streams.process.clock import now_ms
from streams.process.failures import Failure
from streams.process.lifetime import Lifetime, cancel_and_wait
from streams.service.events import Broadcast
from streams.service.history import History
from streams.service.interface import AnyQuery
from streams.service.metrics import Metrics
from streams.service.questions import Answer

log = logging.getLogger(__name__)

DRAIN_TIMEOUT_S = 10
STOP_TIMEOUT_S = 45
LEAVE_TIMEOUT_S = 5
REPORT_BEHIND_S = 0.25


class Worker:
    def __init__(
        self,
        settings: KafkaSettings,
        journal: JournalSettings,
        partition_counts: dict[str, int],
        cluster: Cluster,
        catalogue: Catalogue,
        history: History,
        lifetime: Lifetime,
    ) -> None:
        self.history = history
        self.metrics = Metrics()
        self.partition_count = partition_counts[topics.JOURNAL]
        self.app = JournalApp(settings, lifetime)
        self.context = Context(
            settings, partition_counts, cluster, Outbox(settings), lifetime, lambda: self.app.group
        )
        self.conflation = Conflation(journal.conflation_ms, journal.max_conflation_ms)
        self.exchange = Exchange(self.context, history, self._find_partition, self._on_behind)
        self.submissions = Submissions(self.context, self.exchange)
        self.broadcast = Broadcast()
        self._event_feed = EventFeed(self.context, self.broadcast)
        self.watchdog = Watchdog(settings, cluster)
        results = Results(self.context, self.metrics, self.exchange)
        self.books = BookAgent(self.context, catalogue, results, journal, self.conflation)
        self.sequencer = SequencerAgent(self.context, self.conflation, self.books.read_marks)
        self.app.add_agent("sequencer", topics.SEQUENCED, self.sequencer)
        self.app.add_agent("book", (topics.JOURNAL,), self.books)

    @property
    def is_ready(self) -> bool:
        return self.app.is_seated and self.books.is_caught_up and self.watchdog.is_deciding

    @property
    def stall(self) -> str | None:
        return self.watchdog.stall

    @property
    def undecided_s(self) -> float:
        return self.watchdog.undecided_s

    @property
    def set_up_faults(self) -> Sequence[str]:
        return self.watchdog.set_up_faults

    @property
    def is_sequencer(self) -> bool:
        return self.sequencer.is_active

    @property
    def conflation_ms(self) -> int:
        return self.conflation.interval_ms(now_ms())

    def lag(self) -> dict[str, int]:
        ends = self.watchdog.ends
        lag = self.sequencer.lag(ends)
        for key, owned in self.books.owned.items():
            behind = max(owned.end, ends.get(key, 0)) - owned.partition.next_offset
            lag[f"{topics.JOURNAL}/{key.partition}"] = max(behind, 0)
        return lag

    async def start_broadcast(self) -> None:
        await self._event_feed.start()

    def stored_partitions(self) -> list[StoredPartition]:
        return [owned.stored for owned in self.books.owned.values() if owned.is_caught_up]

    async def submit(self, messages: Sequence[bytes], actor: str | None) -> list[list[Output]]:
        return await self.submissions.submit(messages, actor)

    async def ask(self, query: AnyQuery) -> list[Answer]:
        count = self.partition_count
        partitions = [partition_of(query.participant, count)] if query.participant else range(count)
        return await self.exchange.ask(query, partitions)

    def on_record(self, record: ConsumerRecord) -> None:
        self.exchange.receive(record.key, record.value or b"")

    async def report_when_behind(self) -> None:
        while True:
            await asyncio.sleep(REPORT_BEHIND_S)
            if not self.is_sequencer and self.conflation_ms > self.conflation.least_ms:
                self.exchange.report_behind(self.conflation_ms)

    def _on_behind(self, conflation_ms: int) -> None:
        # Only the sequencer listens, or the others would keep repeating each other's reports.
        if self.is_sequencer:
            self.conflation.widen_to(conflation_ms, now_ms())

    def _find_partition(self, number: int) -> Partition | None:
        partitions = (stored.partition for stored in self.stored_partitions())
        return next((each for each in partitions if each.number == number), None)

    async def stop_cleanly(self) -> None:
        try:
            async with asyncio.timeout(STOP_TIMEOUT_S):
                # 1. Take no more input, and get what was taken into the journal.
                await self.app.retire(self.sequencer)
                # 2. Answer it.
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.books.drain(), DRAIN_TIMEOUT_S)
                # 3. Stop the books, and save them where they stand.
                owned = list(self.books.owned.values())
                await self.app.retire(self.books)
                await self.books.save_last(owned)
        except TimeoutError:
            raise Failure("Kafka did not take the last snapshots; nothing is lost") from None


@asynccontextmanager
async def run_worker(
    settings: KafkaSettings, journal: JournalSettings, history: History, lifetime: Lifetime
) -> AsyncIterator[Worker]:
    counts = await prepare(settings)
    async with (
        open_cluster(settings) as cluster,
        clients.reader(settings) as listing,
        clients.reader(settings) as tail,
    ):
        catalogue = Catalogue(settings, listing)
        worker = Worker(settings, journal, counts, cluster, catalogue, history, lifetime)
        await clients.start_at_end(tail, {settings.topic(topics.EXCHANGE): 1})
        lifetime.spawn(clients.follow(tail, worker.on_record))
        lifetime.spawn(worker.context.outbox.run(worker.books.on_stored))
        lifetime.spawn(worker.app.run())
        lifetime.spawn(worker.report_when_behind())
        lifetime.spawn(worker.watchdog.watch_progress())
        lifetime.spawn(worker.watchdog.watch_set_up())
        try:
            yield worker
            await lifetime.unless_failed(worker.stop_cleanly())
        except BaseException as error:
            lifetime.fail(error)
            await lifetime.end_tasks()  # While the consumer that they call is still open.
            raise
        finally:
            await worker.submissions.close()
            leaving = asyncio.ensure_future(worker.app.stop())
            if (await asyncio.wait([leaving], timeout=LEAVE_TIMEOUT_S))[1]:
                log.warning("left without closing the consumer")
                await cancel_and_wait([leaving])
