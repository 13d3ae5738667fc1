"""Stores a sample of the current formats: `python -m tests.stored.make tests/stored/vN`.

Run it once, for a new format version. A sample that has been released never changes.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.support.process import Server, limitwatch
from tests.support.random_orders import TradingMarket


def holdings(server):
    """What the book was told, which no corrected formula may change."""
    return {
        f"{name}/{pa['account']}": server.ok(f"/v1/participants/{name}/accounts/{pa['account']}")[
            "positions"
        ]
        for name in [each["participant"] for each in server.ok("/v1/participants")]
        for pb in server.ok(f"/v1/participants/{name}")["collateral_accounts"]
        for pa in pb["clearing_accounts"]
    }


def make(folder, scratch):
    messages = TradingMarket(1).messages(260)
    for part in (messages[:160], messages[160:]):
        server = Server(scratch / "log", "--data-dir", folder / "data").ready()
        answers = server.ok("/v1/messages", part)
        facts = {"holdings": holdings(server), "figures": server.ok("/v1/participants")}
        server.stop()
    (folder / "data/lock").unlink()
    limitwatch("export", scratch, "--data-dir", folder / "data")
    (folder / "export.jsonl").write_bytes((scratch / "partition-0.jsonl").read_bytes())
    (folder / "outputs.jsonl").write_text(limitwatch("replay", folder / "export.jsonl").stdout)
    for leftover in (folder / "data").glob("journal.sqlite-*"):
        leftover.unlink()

    decision = [
        each for each in answers if each.get("status") == "accepted" and each["subject"] == "trade"
    ][-1]
    trade = next(
        each for each in messages if (each["type"], each.get("id")) == ("trade", decision["id"])
    )
    facts |= {"accepted_trade": trade}
    (folder / "expected.json").write_text(json.dumps(facts) + "\n")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        make(target, Path(temporary))
