"""Opens the stored journal of either mode, or of a backup."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from streams.journal.archive import Archive
from streams.kafka import clients
from streams.kafka.archive import KafkaArchive
from streams.kafka.catalogue import Catalogue
from streams.kafka.preparation import journal_partition_count
from streams.kafka.settings import KafkaSettings
from streams.recovery.backups import open_store


@asynccontextmanager
async def open_archives(kafka: KafkaSettings | None, folder: Path) -> AsyncIterator[list[Archive]]:
    """One for each partition, in order."""
    if kafka is None:
        with open_store(folder) as store:
            yield store.archives
        return
    count = await journal_partition_count(kafka)
    async with clients.reader(kafka) as reader:
        catalogue = Catalogue(kafka, reader)
        yield [KafkaArchive(kafka, catalogue, number) for number in range(count)]
