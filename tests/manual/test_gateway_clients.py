"""The two clients in examples/, against the real service and real Kafka."""

import asyncio
import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from examples import http_gateway, kafka_gateway
from tests.support import tiny
from tests.support.process import ROOT, free_port, json_lines, limitwatch

OPENING = [*tiny.market(), *tiny.member(), *tiny.member("0904", limit=1)]


def verdict(decision):
    return decision["id"], decision["reason"], decision["duplicate"]


def run(client, *arguments, messages):
    return subprocess.run(
        [sys.executable, ROOT / f"examples/{client}_gateway.py", *arguments],
        input="".join(json.dumps(each) + "\n" for each in messages),
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


@pytest.fixture
def server(serve):
    server = serve().ready()
    server.ok("/v1/messages", OPENING)
    return server


@contextmanager
def unreliable_proxy(server, faults):
    """Each request meets the next fault: a status to answer with, or the loss of the answer."""
    faults = iter(faults)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            fault = next(faults, None)
            status, answer = (
                (fault, {}) if isinstance(fault, int) else server.request(self.path, body)
            )
            if fault != "lose":
                self.send_response(status)
                self.send_header("Retry-After", "3600" if status == 429 else "0")
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        try:
            yield http_gateway.Gateway(f"http://127.0.0.1:{proxy.server_port}", timeout_s=60)
        finally:
            proxy.shutdown()


def test_http_resends_until_decided_and_gives_up_where_that_cannot_help(server):
    with unreliable_proxy(server, [503, "lose", 408, 504, "lose"]) as gateway:
        assert verdict(gateway.decide(tiny.trade("T1"))) == ("T1", None, True)
    for fault, cause in [(403, "403"), (429, "429"), (200, "not a decision")]:
        with (
            unreliable_proxy(server, [fault]) as gateway,
            pytest.raises(http_gateway.NoDecision, match=cause),
        ):
            gateway.decide(tiny.trade("T2"))

    assert tiny.held(server) == 1


def test_http_fails_closed_on_a_frozen_service_and_takes_no_late_answer(server):
    gateway = http_gateway.Gateway(server.url, resend_after_s=30, timeout_s=60)
    assert verdict(gateway.decide(tiny.trade("T1"))) == ("T1", None, False)

    server.process.send_signal(signal.SIGSTOP)
    gateway.resend_after_s, gateway.timeout_s = 0.1, 0.5
    with pytest.raises(http_gateway.NoDecision, match="T2: timed out"):
        gateway.decide(tiny.trade("T2"))
    server.process.send_signal(signal.SIGCONT)
    gateway.resend_after_s, gateway.timeout_s = 30, 60

    assert verdict(gateway.decide(tiny.trade("T3", 5))) == ("T3", "limit_exceeded", False)
    assert gateway.decide(tiny.trade("T2"))["status"] == "accepted"
    assert tiny.held(server) == 2
    gateway.close()


def test_the_http_program_stops_at_a_refusal_and_names_it(serve, tmp_path):
    tokens = tmp_path / "tokens.jsonl"
    limitwatch("token", "add", "gateway-1", "--role", "gateway", "--tokens", tokens)

    result = run("http", serve("--tokens", tokens).ready().url, messages=[tiny.trade("T1")])

    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith("no decision on T1: 401")


@pytest.fixture
def worker(deployment):
    worker = deployment.start_worker().ready()
    worker.ok("/v1/messages", OPENING)
    return worker


def connect(deployment):
    return kafka_gateway.connect(deployment.settings.broker, deployment.settings.prefix)


def test_kafka_gives_each_message_its_own_decision(deployment, worker):
    def matched(trade_id, buyer, seller, quantity=1):
        sides = {"buyer": buyer, "seller": seller}
        terms = {"id": trade_id, "series": "FW20", "quantity": quantity, "price": 2500}
        accounts = {side: {"participant": name, "account": "A"} for side, name in sides.items()}
        return {"type": "matched_trade", **terms, **accounts}

    expected = [
        (tiny.trade("1", participant="0904"), "limit_exceeded"),
        (tiny.trade("1", 9, type="order"), "limit_exceeded"),
        (tiny.trade(1), None),
        (tiny.trade("2", quantity=0), "invalid"),
        ({"type": "cancel", "id": "1", "participant": "0901"}, "unknown_order"),
        (matched("M1", "0901", "0904"), "limit_exceeded"),
        (matched("M2", "0904", "0901"), "limit_exceeded"),
        (matched("M3", "0901", "0904", quantity=0), "invalid"),
    ]

    async def ask_all_at_once():
        async with connect(deployment) as gateway:
            gateway.timeout_s = 60
            return await asyncio.gather(*(gateway.decide(message) for message, _ in expected))

    decisions = asyncio.run(ask_all_at_once())
    settings = deployment.settings
    later = run("kafka", settings.broker, settings.prefix, messages=[tiny.trade(1)])

    assert [each["reason"] for each in decisions] == [reason for _, reason in expected]
    assert (later.returncode, later.stderr) == (0, "")
    assert [*map(verdict, json_lines(later.stdout))] == [("1", None, True)]
    assert tiny.held(worker) == 1


def test_kafka_fails_closed_resends_and_drops_a_repeated_event(deployment, worker):
    async def story():
        async with connect(deployment) as gateway:
            gateway.resend_after_s = gateway.timeout_s = 60
            first = await gateway.decide(tiny.trade("T1"))
            worker.process.send_signal(signal.SIGSTOP)

            gateway.resend_after_s, gateway.timeout_s = 0.1, 2
            with pytest.raises(kafka_gateway.NoDecision, match="T2: timed out"):
                await gateway.decide(tiny.trade("T2"))

            # Both ids are used again with other terms. Neither a repeat of T1's answer, as after a
            # fault, nor the late answers to T2's copies may pass for their decisions.
            gateway.resend_after_s = gateway.timeout_s = 60
            others = asyncio.gather(*(gateway.decide(tiny.trade(each, 2)) for each in ("T1", "T2")))
            await asyncio.to_thread(deployment.produce, [("decisions", first, {"key": b"0901"})])
            worker.process.send_signal(signal.SIGCONT)
            return first, *await others, await gateway.decide(tiny.trade("T2"))

    assert [*map(verdict, asyncio.run(story()))] == [
        ("T1", None, False),
        ("T1", "id_conflict", False),
        ("T2", "id_conflict", False),
        ("T2", None, True),
    ]
    assert deployment.read("trades").count(tiny.trade("T2")) > 2
    assert tiny.held(worker) == 2


def test_the_kafka_program_names_a_broker_that_is_away():
    result = run("kafka", f"127.0.0.1:{free_port()}", messages=[tiny.trade("T1")])

    assert (result.returncode, result.stdout) == (1, "")
    assert "Unable to bootstrap" in result.stderr
    assert "Traceback" not in result.stderr
