"""What a book answers to a stream of messages, as digests.

`answers-v1.json.gz` has streams of every message type, with the answers of commit 8be2b49. To make
it again, run this file from a checkout of that commit, with the checkout on PYTHONPATH.
"""

import gzip
import hashlib
import json
import re
from pathlib import Path

import msgspec

FILE = Path(__file__).with_name("answers-v1.json.gz")
STRETCH = 25
# The fields that reports have gained since. None is first in its object.
_ADDED = re.compile(
    rb',"(?:pressure_used|pressure_limit|exposure|deposited_margin|initial_deposit'
    rb'|credit_allowance)":[-+.e0-9]+'
)


def digests(book, messages, account_report):
    """One for each stretch: of its outputs, and of every figure after it."""
    for start in range(0, len(messages), STRETCH):
        outputs = [book.feed(json.dumps(each).encode()) for each in messages[start:][:STRETCH]]
        accounts = [account_report(book.portfolios, row) for row in range(book.ledger.pas.size)]
        answers = _ADDED.sub(b"", msgspec.json.encode([outputs, book.report(), accounts]))
        yield hashlib.sha256(answers).hexdigest()[:16]


if __name__ == "__main__":
    from calc.book import Book, reports
    from tests.support.random_market import RandomMarket
    from tests.support.random_orders import TradingMarket

    markets = RandomMarket(0), RandomMarket(1), *map(TradingMarket, range(2, 6))
    streams = [each.messages(1_000) for each in markets]
    recorded = [
        {"messages": each, "digests": list(digests(Book(), each, reports.account))}
        for each in streams
    ]
    FILE.write_bytes(gzip.compress(json.dumps(recorded).encode(), mtime=0))
