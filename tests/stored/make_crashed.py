"""Stores what `kill -9` leaves: `python -m tests.stored.make_crashed tests/stored/crashed-vN`.

Run it once, with the release in question. The last messages are those that a correction of the
rules answers differently.
"""

import base64
import gzip
import json
import sys
import tempfile
from pathlib import Path

from tests.stored.make import holdings
from tests.support import tiny
from tests.support.kafka import Broker, Deployment
from tests.support.outside import Outside
from tests.support.process import Server
from tests.support.random_orders import TradingMarket

TOPICS = ("parameters", "prices", "trades", "relay", "journal", "snapshots", "catalogue")
PARTITIONS = 2


def answer_and_die(start):
    """One snapshot holds the first part. The rest is only in the journal."""
    messages = TradingMarket(1).messages(260)
    server = start().ready()
    server.ok("/v1/messages", messages[:160])
    server.stop()
    server = start().ready()
    later = [*messages[160:], *tiny.growing_lots(25)]
    body = b"[%b,%b" % (tiny.ESCAPED_ZERO_PRICE, json.dumps(later).encode()[1:])
    server.ok("/v1/messages", [*tiny.market()[1:], *tiny.member()])
    answers = server.ok("/v1/messages", body)
    facts = {"sent": later, "answers": answers, "holdings": holdings(server)}
    server.kill()
    return facts


def as_text(data):
    return None if data is None else base64.b64encode(data).decode()


def make(folder, scratch):
    embedded = answer_and_die(lambda: Server(scratch / "log", "--data-dir", folder / "data"))
    broker = Broker(scratch)
    try:
        deployment = Deployment(broker.start(), scratch)
        kafka = answer_and_die(lambda: deployment.start_worker("--partitions", PARTITIONS))
        outside = Outside(deployment.settings)
        kafka["committed"] = [[*key, offset] for key, offset in outside.committed().items()]
        kafka["records"] = [
            [
                name,
                each.partition(),
                each.timestamp()[1],
                as_text(each.key()),
                as_text(each.value()),
                [[key, value.decode()] for key, value in each.headers() or ()],
            ]
            for name in TOPICS
            for each in outside.records(name)
        ]
    finally:
        broker.kill()
    text = json.dumps({"embedded": embedded, "kafka": kafka})
    (folder / "expected.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        make(target, Path(temporary))
