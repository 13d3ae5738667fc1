"""The process that a service starts to keep its history, or to explain a decision."""

import asyncio
import gc
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec

from streams.audit.explain import explain
from streams.audit.own_side import own_side
from streams.history import database
from streams.history.indexed import Indexed
from streams.history.indexer import Indexer
from streams.history.settings import HistorySettings
from streams.journal.archive import Archive
from streams.journal.routing import partition_of
from streams.kafka.settings import KafkaSettings
from streams.process import children, logs
from streams.process.children import Line
from streams.process.failures import Failure
from streams.recovery.archives import open_archives
from streams.service.questions import Answer
from streams.service.side_jobs import Explain, Index

DAY_S = 86_400


async def work(line: Line) -> None:
    job = msgspec.json.decode(await line.receive(), type=Index | Explain)
    logs.configure(job.source.log_level)
    kafka = KafkaSettings(**job.source.kafka) if job.source.kafka else None
    async with open_archives(kafka, Path(job.source.data_dir)) as archives:
        if isinstance(job, Index):
            await _index(line, archives, job.settings)
        else:
            await _explain(line, archives, job)


async def _index(line: Line, archives: list[Archive], settings: HistorySettings) -> None:
    def report(number: int, indexed: Indexed) -> None:
        line.send(msgspec.json.encode((number, indexed)))

    running: dict[int, tuple[Indexer, asyncio.Task[None]]] = {}
    while True:
        targets = msgspec.json.decode(await line.receive(), type=dict[int, int])
        for number in running.keys() - targets.keys():
            running.pop(number)[1].cancel()
        for number in targets.keys() - running.keys():
            indexer = Indexer(archives[number], settings, partial(report, number))
            running[number] = indexer, asyncio.create_task(indexer.run())
            _remove_outdated(settings, set(range(len(archives))) - targets.keys())
        for number, offset in targets.items():
            running[number][0].follow_to(offset)


def _remove_outdated(settings: HistorySettings, others: set[int]) -> None:
    """The file of a partition that has gone elsewhere is kept a while, in case it comes back."""
    for path in (database.path_of(Path(settings.folder), number) for number in others):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > (settings.retention_days + 1) * DAY_S:
                database.remove(path)


async def _explain(line: Line, archives: list[Archive], job: Explain) -> None:
    participant, trade_id = job.participant, job.trade_id
    archive = archives[partition_of(participant, len(archives))]
    try:
        found = [each async for each in explain(archive, participant, trade_id, job.offsets)]
    except Failure as failure:
        answer = Answer(500, cause=str(failure))
    else:
        if job.for_participant:
            found = [own for each in found if (own := own_side(each, participant))]
        answer = Answer(200, msgspec.json.encode(found))
    line.send(msgspec.json.encode(answer))
    await line.receive()  # The parent ends this process once it has the answer.


if __name__ == "__main__":
    gc.freeze()
    gc.set_threshold(100_000, 20, 20)
    children.run_for_parent(work)
