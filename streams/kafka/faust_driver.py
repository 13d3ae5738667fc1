"""Fits Faust to a journal. Everything that leans on Faust's internals is in this module.

As it comes, Faust delivers records one at a time at about a millisecond each, acknowledges an
event whose agent raised, and seeks to the committed offsets after every rebalance. Here one event
is a whole fetch, nothing is acknowledged, and each agent says where its partitions start.
"""

import asyncio
import itertools
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

import faust
import uvloop
from aiokafka import AIOKafkaConsumer, TopicPartition
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage
from mode import ServiceT
from mode.threads import WorkerThread
from msgspec import Struct

from streams.kafka.assignor import Assignor
from streams.kafka.clients import METADATA_AGE_MS, pace_reconnections
from streams.kafka.group import POLL_MS, Fetch, Group, Role
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import JOURNAL
from streams.process import loop_threads
from streams.process.lifetime import Lifetime, cancel_and_wait

CHECK_INTERVAL_S = 0.5
THREAD_END_TIMEOUT_S = 1

_faust_log = logging.getLogger("faust")


class _Delivery(Struct):
    epoch: int
    number: int
    fetch: Fetch


class _Seat:
    """One role, with what is needed to feed it through a Faust agent."""

    def __init__(self, role: Role, topics: list[str], lifetime: Lifetime) -> None:
        self.role = role
        self.topics = topics
        self.owned: set[TopicPartition] = set()
        self.duty: asyncio.Task[None] | None = None
        self.last_progress: object = None
        self.sent = self.handled = 0
        self.is_retired = False
        self._lifetime = lifetime

    @property
    def is_on_duty(self) -> bool:
        return self.duty is not None and not self._lifetime.has_failed

    async def stand_down(self) -> None:
        """Ends the role's duty and, unless something has failed, lets it commit."""
        if duty := self.duty:
            self.duty = None
            await cancel_and_wait([duty])
            if not self._lifetime.has_failed:
                await self.role.hand_back()


class _Boot(BootStrategy):
    enable_kafka_producer = False  # Faust's is not idempotent, and only logs a failed send.


class JournalApp(faust.App):
    BootStrategy = _Boot
    logger = _faust_log

    def __init__(self, settings: KafkaSettings, lifetime: Lifetime) -> None:
        super().__init__(
            settings.prefix,
            loop=asyncio.get_running_loop(),
            web_enabled=False,
            topic_disable_leader=True,
            topic_allow_declare=False,
            stream_buffer_maxsize=2,
            stream_recovery_delay=0,
            stream_wait_empty=False,
        )
        self.kafka = settings
        self.seats: list[_Seat] = []
        self.group: Group
        self.is_connected = self.is_seated = False
        self._has_assignment = False
        self._lifetime = lifetime

    def add_agent(self, name: str, topics: tuple[str, ...], role: Role) -> None:
        seat = _Seat(role, [self.kafka.topic(topic) for topic in topics], self._lifetime)
        self.seats.append(seat)

        async def agent(deliveries: AsyncIterator[_Delivery]) -> None:
            async for delivery in deliveries:
                try:
                    await self._deliver(seat, delivery)
                except Exception as error:  # Faust would restart the agent and skip the event.
                    self._lifetime.fail(error)

        channel = self.topic(*seat.topics, value_serializer="raw", acks=False)
        self.agent(channel, name=name)(agent)  # type: ignore[arg-type]

    async def retire(self, role: Role) -> None:
        """Ends a role for good."""
        (seat,) = [seat for seat in self.seats if seat.role is role]
        seat.is_retired = True
        await seat.stand_down()

    def on_rebalance_end(self) -> None:
        """Faust has emptied its queues for the last time, so what is read from now on arrives."""
        super().on_rebalance_end()
        if self.is_seated or self.should_stop or self._is_rebalancing_again():
            return
        self.is_seated = True
        assigned = {TopicPartition(*each) for each in self.consumer.assignment()}
        for seat in self.seats:
            if seat.is_retired:
                continue
            seat.owned = {each for each in assigned if each.topic in seat.topics}
            seat.sent = seat.handled = 0
            seat.last_progress = None
            seat.duty = self._lifetime.spawn(seat.role.take_over(seat.owned))

    async def run(self) -> None:
        """Starts Faust, and then watches the consumer, which Faust polls only once it is seated."""
        self._lifetime.spawn(self.start())
        while not self.should_stop:
            await asyncio.sleep(CHECK_INTERVAL_S)
            if self.is_connected and not self.should_stop:
                await self.group.check()

    def _crash(self, reason: BaseException) -> None:
        """Every crash of one of Faust's services ends up here, from either thread."""
        if not self._stopped.is_set():
            self.loop.call_soon_threadsafe(self._lifetime.fail, reason)
        super()._crash(reason)

    async def _deliver(self, seat: _Seat, delivery: _Delivery) -> None:
        if delivery.epoch != self.group.epoch or not seat.is_on_duty:
            return
        if delivery.number != seat.handled:
            raise RuntimeError(f"Faust dropped a fetch from {seat.topics}")
        seat.handled += 1
        await seat.role.handle(delivery.fetch)

    def _is_rebalancing_again(self) -> bool:
        """Faust reports the end of a rebalance even when the next one has begun."""
        recovery = self.tables.recovery  # type: ignore[attr-defined]
        return (
            not self._has_assignment
            or recovery._generation_id != self.consumer_generation_id
            or recovery.signal_recovery_start.is_set()
        )

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._has_assignment = True
        await super()._on_partitions_assigned(assigned, generation_id)

    async def _on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.is_seated = self._has_assignment = False
        await asyncio.gather(*(seat.stand_down() for seat in self.seats))
        if not self.should_stop:
            await super()._on_partitions_revoked(revoked)

    async def _producer_flush(self, logger: Any) -> None:
        pass

    def _create_directories(self) -> None:
        pass

    def _new_transport(self) -> driver.Transport:
        return _Transport(self.conf.broker_consumer, self, loop=self.loop)


class _Listener(driver.ConsumerRebalanceListener):
    def on_partitions_revoked(self, revoked: Any) -> Any:
        self._app.group.on_revoked_in_thread()
        return super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: Any) -> None:
        self._app.group.on_assigned_in_thread()
        await super().on_partitions_assigned(assigned)

    @property
    def _app(self) -> JournalApp:
        assert isinstance(self._thread.app, JournalApp)
        return self._thread.app


class _DaemonThread(WorkerThread):
    """Faust waits for its thread without limit, though closing the consumer may never end."""

    def start(self) -> None:
        self.daemon = True
        loop_threads.started.append(self)
        super().start()

    def stop(self) -> None:
        self.join(THREAD_END_TIMEOUT_S)


class _Thread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread
    app: JournalApp
    logger = _faust_log

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        settings = self.app.kafka
        session_ms = round(settings.session_timeout_s * 1000)
        consumer = AIOKafkaConsumer(
            **settings.client_options,
            group_id=settings.prefix,
            partition_assignment_strategy=[Assignor(settings.topic(JOURNAL))],
            enable_auto_commit=False,
            auto_offset_reset="none",  # Going on from elsewhere would skip input in silence.
            metadata_max_age_ms=METADATA_AGE_MS,
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=250,  # It is also how a worker hears of a rebalance.
            max_poll_interval_ms=60_000,  # A worker stuck this long gives up its partitions.
            rebalance_timeout_ms=session_ms + 2_000,
            request_timeout_ms=session_ms + 10_000,  # A request to join lasts the rebalance.
            # A fetch that waits on idle partitions holds up the next one for the busy ones.
            fetch_max_wait_ms=POLL_MS,
            max_partition_fetch_bytes=256 * 1024,
        )
        pace_reconnections(consumer)
        self.app.group = Group(consumer, loop)
        return consumer

    async def on_start(self) -> None:
        await super().on_start()
        self.app.is_connected = True


class _Consumer(driver.Consumer):
    RebalanceListener = _Listener
    app: JournalApp
    logger = _faust_log

    # Faust drops an event whose offset is lower than the last one's.
    _event_numbers = itertools.count(1)

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(
            self, loop=self.loop, thread_loop=uvloop.new_event_loop(), beacon=self.beacon
        )

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        """Faust lets this task end in silence if anything within it is cancelled."""
        with suppress(asyncio.CancelledError):
            await super()._drain_messages(fetcher)
        if not (self.app.should_stop or self.should_stop or fetcher.should_stop):
            raise RuntimeError("Faust has stopped reading from Kafka")

    async def seek_to_committed(self) -> dict[TP, int]:
        return {}

    async def verify_all_partitions_active(self) -> None:
        pass  # It warns of partitions that Faust has not committed, which is all of them.

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, ConsumerMessage]]:  # noqa: ASYNC109
        epoch, polled = await self.app.group.poll()
        for seat in self.app.seats:
            if epoch != self.app.group.epoch or not seat.is_on_duty:
                continue
            progress = {key: each for key, each in polled.progress.items() if key in seat.owned}
            records = {key: each for key, each in polled.records.items() if key in seat.owned}
            if records or (progress and progress != seat.last_progress):
                delivery = _Delivery(epoch, seat.sent, Fetch(records, progress))
                seat.sent += 1
                seat.last_progress = progress
                carrier = TP(*min(seat.owned))
                yield carrier, self._wrap(carrier, delivery)

    def _wrap(self, carrier: TP, delivery: Any) -> ConsumerMessage:
        return ConsumerMessage(
            *carrier,
            offset=next(self._event_numbers),
            timestamp=0.0,
            timestamp_type=0,
            headers=None,
            key=None,
            value=delivery,
            checksum=None,
            serialized_key_size=0,
            serialized_value_size=1,
            tp=carrier,
            generation_id=self.app.consumer_generation_id,
        )


class _Transport(driver.Transport):
    Consumer = _Consumer
