"""Opens aiokafka clients, and reads ranges of a partition outside any consumer group."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import aiokafka.client
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import AIOKafkaConnection, CloseReason, collect_hosts, create_conn
from aiokafka.errors import (
    ConsumerStoppedError,
    KafkaConnectionError,
    KafkaError,
    KafkaTimeoutError,
    SaslAuthenticationFailed,
    UnsupportedSaslMechanismError,
)
from aiokafka.protocol.metadata import MetadataRequest

from streams.kafka.settings import KafkaSettings
from streams.process.failures import Failure

log = logging.getLogger(__name__)
# A command sets up no logging, and Python would then print each of the client's retries.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())
# Merely by asking after a deleted topic, aiokafka would have a broker make it anew with the
# broker's own settings. It has no option for this.
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


def _send(
    connection: Any, *arguments: Any, send: Any = AIOKafkaConnection.send, **options: Any
) -> Any:
    """On a socket that a broker has just closed, uvloop raises what aiokafka does not catch."""
    if connection._writer is not None and connection._writer.is_closing():
        connection.close(reason=CloseReason.CONNECTION_BROKEN)
    return send(connection, *arguments, **options)


AIOKafkaConnection.send = _send

BATCH_BYTES = 512 * 1024
MAX_RECORD_BYTES = 16 * 1024 * 1024
CONNECT_TIMEOUT_S = 15
DIAGNOSIS_TIMEOUT_S = 3
RETRY_DELAY_S = 0.5
RECONNECT_DELAY_S = 0.1
METADATA_AGE_MS = 2_000

_Result = TypeVar("_Result")


class Unreachable(Failure):
    pass


@asynccontextmanager
async def admin_client(settings: KafkaSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    client = AIOKafkaAdminClient(**settings.client_options)
    async with _started(client, client.close, settings):
        yield client


@asynccontextmanager
async def producer(settings: KafkaSettings) -> AsyncIterator[AIOKafkaProducer]:
    client = AIOKafkaProducer(
        **settings.client_options,
        enable_idempotence=True,
        max_batch_size=BATCH_BYTES,
        max_request_size=MAX_RECORD_BYTES,
    )
    async with _started(client, client.stop, settings):
        yield client


@asynccontextmanager
async def reader(settings: KafkaSettings) -> AsyncIterator[AIOKafkaConsumer]:
    client = AIOKafkaConsumer(
        **settings.client_options,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        fetch_max_wait_ms=100,
        metadata_max_age_ms=METADATA_AGE_MS,
    )
    async with _started(client, client.stop, settings):
        yield client


async def read_range(
    client: AIOKafkaConsumer, partition: TopicPartition, start: int = 0, end: int | None = None
) -> AsyncIterator[ConsumerRecord]:
    """The records that exist from `start` up to `end`, or up to the present end."""
    client.assign([partition])
    present_end = (await client.end_offsets([partition]))[partition]
    end = present_end if end is None else min(end, present_end)
    client.seek(partition, start)
    while await client.position(partition) < end:
        require_alive(client)
        for record in (await client.getmany(timeout_ms=200)).get(partition, ()):
            if record.offset < end:
                yield record


async def start_at_end(client: AIOKafkaConsumer, partition_counts: dict[str, int]) -> None:
    partitions = [
        TopicPartition(topic, number)
        for topic, count in partition_counts.items()
        for number in range(count)
    ]
    client.assign(partitions)
    ends = await persistently(lambda: client.end_offsets(partitions), "finding the topics' ends")
    for partition, end in ends.items():
        client.seek(partition, end)


async def follow(client: AIOKafkaConsumer, on_record: Callable[[ConsumerRecord], None]) -> None:
    with suppress(ConsumerStoppedError):
        while True:
            require_alive(client)
            await _add_new_partitions(client)
            fetched = await persistently(lambda: client.getmany(timeout_ms=1000), "reading")
            for records in fetched.values():
                for record in records:
                    on_record(record)


def require_alive(client: AIOKafkaConsumer) -> None:
    """When one of its own tasks dies, a consumer only seems to have nothing to read."""
    for task in (client._fetcher.error_future, client._client._sync_task):
        if task and task.done() and not client._closed:
            cause = None if task.cancelled() else task.exception()
            raise RuntimeError("a task of the Kafka client has died") from cause


async def _add_new_partitions(client: AIOKafkaConsumer) -> None:
    assigned = client.assignment()
    existing = {
        TopicPartition(topic, number)
        for topic in {each.topic for each in assigned}
        for number in client.partitions_for_topic(topic) or ()
    }
    if existing - assigned:
        positions = {each: await client.position(each) for each in assigned & existing}
        client.assign(list(existing))
        for each, offset in positions.items():
            client.seek(each, offset)


async def persistently(attempt: Callable[[], Awaitable[_Result]], doing: str) -> _Result:
    """Outlasts a broker outage. An error that waiting cannot mend is raised as a `Failure`."""
    while True:
        try:
            return await attempt()
        except (KafkaError, Unreachable) as error:
            passing = isinstance(error, Unreachable | KafkaConnectionError | KafkaTimeoutError)
            if not (passing or getattr(error, "retriable", False)):
                raise Failure(f"Kafka refused while {doing}: {error}") from error
            log.warning("Kafka is unavailable; retrying", extra={"doing": doing, "cause": error})
            await asyncio.sleep(RETRY_DELAY_S)


def pace_reconnections(client: Any) -> None:
    """With a partition leaderless and no broker up, aiokafka reconnects in a busy loop."""
    network = client.client if isinstance(client, AIOKafkaProducer) else client._client
    update = network._metadata_update

    async def paced(*arguments: Any) -> bool:
        if not (is_updated := bool(await update(*arguments))):
            await asyncio.sleep(RECONNECT_DELAY_S)
        return is_updated

    network._metadata_update = paced


@asynccontextmanager
async def _started(
    client: Any, close: Callable[[], Awaitable[None]], settings: KafkaSettings
) -> AsyncIterator[None]:
    pace_reconnections(client)
    try:
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await client.start()
        except (KafkaError, OSError) as error:
            is_vague = isinstance(error, KafkaConnectionError | OSError)
            cause = await _diagnose(settings) if is_vague else str(error)
            raise Unreachable(f"cannot connect to Kafka at {settings.broker}: {cause}") from error
        yield
    finally:
        # A producer's close waits for its deliveries, which may never come.
        closing = asyncio.ensure_future(close())
        await asyncio.wait([closing], timeout=2)
        closing.cancel()


async def _diagnose(settings: KafkaSettings) -> str:
    """aiokafka only logs why it could not connect, so one more attempt finds out."""
    options = dict(settings.client_options)
    cause = "no broker answers"
    for host, port, _ in collect_hosts(options.pop("bootstrap_servers")):
        try:
            async with asyncio.timeout(DIAGNOSIS_TIMEOUT_S):
                (await create_conn(host, port, **options)).close()
        except SaslAuthenticationFailed:
            return "it refused the SASL username or password"
        except UnsupportedSaslMechanismError:
            return f"it does not offer {settings.sasl_mechanism}; see --sasl-mechanism"
        except ssl.SSLCertVerificationError as error:
            return f"its certificate is not trusted ({error.verify_message}); see --tls-ca"
        except (KafkaError, ssl.SSLError, ConnectionResetError):
            pass
        except OSError:
            continue
        cause = "it broke off the connection; check that the TLS and SASL options match it"
    return cause
