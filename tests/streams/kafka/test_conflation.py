"""What workers tell each other of their load. Their outboxes are joined here, with no broker."""

import asyncio
from unittest import mock

import pytest
from aiokafka import TopicPartition

from streams.journal.frames import Frame, encode_frame
from streams.journal.partition import Partition
from streams.journal.settings import JournalSettings
from streams.journal.stored_partition import StoredPartition
from streams.kafka.book_agent import Owned
from streams.kafka.sequencer_agent import SequencerAgent
from streams.kafka.settings import KafkaSettings
from streams.kafka.worker import Worker
from streams.process.clock import now_ms
from streams.process.lifetime import Lifetime

SETTINGS = KafkaSettings(broker="127.0.0.1:1")
JOURNAL = TopicPartition(SETTINGS.topic("journal"), 0)


@pytest.mark.parametrize(("is_sequencer", "interval_ms"), [(True, 1000), (False, 50)])
async def test_book_that_is_behind_widens_the_interval_of_the_sequencer_alone(
    is_sequencer, interval_ms, monkeypatch
):
    async with Lifetime() as lifetime:
        behind, other = (
            Worker(SETTINGS, JournalSettings(), {"journal": 1}, None, None, None, lifetime)
            for _ in range(2)
        )
        other.sequencer = mock.Mock(SequencerAgent, is_active=is_sequencer)
        sent = asyncio.Queue()
        monkeypatch.setattr(behind.context.outbox, "put", lambda _, record: sent.put_nowait(record))
        stored = StoredPartition(Partition(0), None, None, JournalSettings())
        behind.books.owned[JOURNAL] = Owned(stored, published_to=0, end=1)

        behind.books.on_stored(JOURNAL, 0, [(None, encode_frame(Frame(now_ms() - 9000, [])), [])])
        lifetime.spawn(behind.report_when_behind())
        key, value, _ = await asyncio.wait_for(sent.get(), 30)
        other.exchange.receive(key, value)

        assert other.conflation_ms == interval_ms
