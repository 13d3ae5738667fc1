"""No caller can lock out the rest. Work is held at a gate, so that nothing depends on speed."""

import json
import select
from collections import Counter
from http.client import HTTPConnection

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Stub

from streams.web.client import connect
from streams.web.openapi import openapi
from streams.web.tokens import Grant, digest, write_grants
from tests.support import tiny
from tests.support.process import patched, wait_until

BOOK = [*tiny.market(), *tiny.member(), *tiny.member("0902")]
SUSPEND = {"type": "participant", "participant": "0902", "status": "suspended"}
FALL = {"price_change": -0.08}
BANKS = {f"bank-{number}{letter}": f"090{number}" for number in (1, 2, 3) for letter in "abc"}
STAFF = {"desk": "operator", "feed": "gateway", "other-feed": "gateway", "ticker": "market-data"}

# Revaluations, and requests that name something "held", wait until the file `open` exists.
GATED = """
import asyncio, pathlib, time
from calc.book.views import stress
from streams.embedded.service import EmbeddedService
from streams.kafka.exchange import Exchange

folder = pathlib.Path({folder!r})

def note(name, line):
    with (folder / name).open("a") as file:
        print(line, file=file)

def market_what_if(state, shocks, participant, work=stress.market_what_if):
    note("begun", participant)
    while not (folder / "open").exists():
        time.sleep(0.01)
    return work(state, shocks, participant)

def gated(method):
    async def held(self, subject, *more):
        while "held" in repr(subject) and not (folder / "open").exists():
            await asyncio.sleep(0.2)
        return await method(self, subject, *more)
    return held

def receive(self, key, value, receive=Exchange.receive):
    receive(self, key, value)
    if b"ShockMarket" in value and self._worker.encode() not in value:
        note("asked", "")

stress.market_what_if, Exchange.receive = market_what_if, receive
EmbeddedService.submit = gated(EmbeddedService.submit)
EmbeddedService.ask = gated(EmbeddedService.ask)
"""


def bearer(name):
    return {"Authorization": f"Bearer {name}"} if name else {}


class Callers:
    """Sends requests without waiting for their answers."""

    def __init__(self):
        self.connections = []

    def send(self, server, token, path, body=None, count=1, withheld=0):
        """The last `withheld` bytes of the body are announced, and never sent."""
        data = b"" if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", "Content-Length": len(data) + withheld}
        sent = [HTTPConnection("127.0.0.1", server.port, timeout=30) for _ in range(count)]
        self.connections += sent
        for each in sent:
            each.request("POST" if data else "GET", path, data, headers | bearer(token))
        return sent


def first_answers(connections, count):
    """Counts the statuses of the first answers, and takes their connections out of the list."""
    poller = select.poll()
    by_number = {each.sock.fileno(): each for each in connections}
    for number in by_number:
        poller.register(number, select.POLLIN)
    wait_until(lambda: len(poller.poll(0)) >= count, f"{count} answers", timeout=15)
    statuses = Counter()
    for number, _ in poller.poll(0):
        connections.remove(by_number[number])
        response = by_number[number].getresponse()
        statuses[response.status] += 1
        assert response.status == 200 or int(response.headers["Retry-After"]) > 0
    return statuses


def all_answers(connections):
    return first_answers(connections, len(connections))


def hang_up(connections):
    for each in connections:
        each.close()


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def callers():
    callers = Callers()
    yield callers
    hang_up(callers.connections)


@pytest.fixture
def tokens(tmp_path):
    grants = [Grant(name, role, sha256=digest(name)) for name, role in STAFF.items()]
    grants += [Grant(name, "participant", of, sha256=digest(name)) for name, of in BANKS.items()]
    write_grants(tmp_path / "tokens", grants)
    return ["--tokens", tmp_path / "tokens"]


@pytest.fixture
def start(serve, tmp_path):
    def start(*options):
        with patched(GATED.format(folder=str(tmp_path))):
            server = serve(*options).ready()
        assert server.ok("/v1/messages", BOOK, bearer("desk")) == []
        return server

    return start


def assert_trades_and_the_kill_switch_work(server, gateway="feed"):
    assert server.ok("/v1/trades", tiny.trade("T1"), bearer(gateway))["status"] == "accepted"
    assert server.ok("/v1/messages", SUSPEND, bearer("desk")) == []


def test_what_ifs_past_a_share_get_429_and_another_participants_go_next(
    start, tokens, callers, tmp_path
):
    server = start(*tokens, "--max-pending", 20)

    waiting = []
    for token, refused in (("bank-1a", 26), ("bank-1b", 26), ("bank-1c", 30)):
        sent = callers.send(server, token, "/v1/market-what-if", FALL, 30)
        assert first_answers(sent, refused) == {429: refused}
        waiting += sent
    assert server.request("/v1/stress", None, bearer("bank-1c"))[1]["code"] == "over_share"
    waiting += callers.send(server, "bank-2a", "/v1/market-what-if", FALL)
    assert_trades_and_the_kill_switch_work(server)
    server.ok("/v1/overview", None, bearer("bank-1a"))
    (tmp_path / "open").touch()

    assert all_answers(waiting) == {200: 9}
    assert lines(tmp_path / "begun") == ["0901", "0902", *["0901"] * 7]
    server.ok("/v1/market-what-if", FALL, bearer("bank-1a"))


def test_without_tokens_messages_get_through_floods_of_questions(start, callers):
    server = start("--max-pending", 40)

    markets = callers.send(server, None, "/v1/market-what-if", FALL, 50)
    trades = callers.send(server, None, "/v1/what-if", tiny.trade("held"), 50)

    assert first_answers(markets, 18) == {503: 18}
    assert first_answers(trades, 10) == {503: 10}
    assert_trades_and_the_kill_switch_work(server)


def test_reads_are_shared_and_a_full_room_keeps_places_for_others(start, tokens, callers):
    server = start(*tokens, "--max-pending", 150)

    first = callers.send(server, "bank-1a", "/v1/search?q=held", count=110)
    assert first_answers(first, 10) == {429: 10}
    second = callers.send(server, "bank-2a", "/v1/search?q=held", count=60)
    assert first_answers(second, 10) == {503: 10}

    server.ok("/v1/overview", None, bearer("desk"))
    assert_trades_and_the_kill_switch_work(server)


def test_one_gateway_may_fill_max_pending_but_shuts_out_nobody(start, tokens, callers, tmp_path):
    server = start(*tokens, "--max-pending", 150)

    flood = callers.send(server, "feed", "/v1/trades", tiny.trade("held"), 160)
    assert first_answers(flood, 10) == {503: 10}

    assert_trades_and_the_kill_switch_work(server, "other-feed")
    server.ok("/v1/overview", None, bearer("desk"))
    (tmp_path / "open").touch()
    assert all_answers(flood) == {200: 150}


def test_an_operators_own_ticks_leave_room_for_its_kill_switch(start, callers):
    server = start("--max-pending", 5)

    flood = callers.send(server, None, "/v1/messages", tiny.tick(2500, note="held"), 8)

    assert first_answers(flood, 3) == {503: 3}
    assert server.ok("/v1/messages", SUSPEND) == []


def test_a_price_feed_fills_only_its_own_room(start, tokens, callers):
    server = start(*tokens, "--max-pending", 5)

    flood = callers.send(server, "ticker", "/v1/messages", tiny.tick(2500, note="held"), 8)
    assert first_answers(flood, 3) == {503: 3}
    trades = callers.send(server, "feed", "/v1/trades", tiny.trade("held"), 8)

    assert first_answers(trades, 3) == {503: 3}
    assert server.ok("/v1/messages", SUSPEND, bearer("desk")) == []


def test_a_participants_changes_of_limits_take_no_room_from_trades(start, tokens, callers):
    server = start(*tokens, "--max-pending", 25)
    limit = tiny.member()[-1] | {"account": "held"}

    flood = callers.send(server, "bank-1a", "/v1/messages", limit, 30)

    assert first_answers(flood, 10) == {429: 10}
    assert_trades_and_the_kill_switch_work(server)


def test_event_streams_are_shared_and_free_again_once_closed(start, tokens, callers):
    server = start(*tokens)

    def open_streams(token, count):
        return all_answers(callers.send(server, token, "/v1/events", count=count))

    assert open_streams("bank-1a", 200) == {200: 10, 429: 190}
    assert open_streams("bank-1b", 10) == {200: 10}
    assert open_streams("bank-1c", 1) == {429: 1}
    assert open_streams("desk", 1) == {200: 1}
    hang_up(callers.connections)
    wait_until(lambda: open_streams("bank-1a", 1) == {200: 1}, "a free place")


def test_slow_uploads_are_shared_by_number_and_by_size(start, tokens, callers):
    server = start(*tokens)
    large = ["x" * 60 * 65_536]

    small = callers.send(server, "bank-1a", "/v1/messages", [], 110, withheld=1)
    assert first_answers(small, 10) == {429: 10}
    two_large = callers.send(server, "bank-2a", "/v1/what-if", large, 2, withheld=1)
    assert first_answers(two_large, 1) == {429: 1}

    assert_trades_and_the_kill_switch_work(server)
    hang_up(small)
    padded = json.dumps(tiny.member()[-1]).encode().ljust(4 * 1024 * 1024)
    wait_until(lambda: server.request("/v1/messages", padded, bearer("bank-1a"))[0] == 200, "room")
    assert "Traceback" not in server.log


def test_questions_whose_callers_left_free_their_places_and_are_not_worked_on(
    start, tokens, callers, tmp_path
):
    server = start(*tokens, "--request-timeout", 600)
    flood = callers.send(server, "bank-1a", "/v1/market-what-if", FALL, 5)
    assert first_answers(flood, 1) == {429: 1}

    hang_up(flood)

    def four_are_let_in_again():
        # Each stays in its place until its body ends, so it never reaches the book.
        probes = callers.send(server, "bank-1a", "/v1/market-what-if", FALL, 5, withheld=1)
        server.ok("/v1/overview", None, bearer("desk"))
        refused = first_answers(probes, 1)
        hang_up(probes)
        return refused == {429: 1}

    wait_until(four_are_let_in_again, "the places to be free")
    (tmp_path / "open").touch()
    server.ok("/v1/market-what-if", FALL, bearer("desk"))
    assert lines(tmp_path / "begun") == ["0901", "None"]


def test_on_kafka_the_owner_works_once_on_each_question_and_takes_turns(
    deployment, tokens, callers, tmp_path
):
    with patched(GATED.format(folder=str(tmp_path))):
        workers = [deployment.start_worker(*tokens, "--partitions", 1).ready() for _ in range(2)]

    def owns(worker):
        return "partition_owned{" in worker.ok("/metrics", None, bearer("desk"))

    wait_until(lambda: all(each.is_ready() for each in workers), "the rebalance")
    wait_until(lambda: sum(map(owns, workers)) == 1, "an owner")
    front = next(each for each in workers if not owns(each))
    assert front.ok("/v1/messages", BOOK, bearer("desk")) == []

    waiting = callers.send(front, "bank-1a", "/v1/market-what-if", FALL, 30)
    assert first_answers(waiting, 26) == {429: 26}
    wait_until(lambda: lines(tmp_path / "begun"), "the first to begin")
    waiting += callers.send(front, "bank-2a", "/v1/market-what-if", FALL)
    leaving = callers.send(front, "bank-3a", "/v1/market-what-if", FALL)
    wait_until(lambda: len(lines(tmp_path / "asked")) >= 12, "all to be asked twice")
    hang_up(leaving)
    assert_trades_and_the_kill_switch_work(front)
    # Five questions are each asked once a second, and the one that left lasts for at most four.
    asked = len(lines(tmp_path / "asked"))
    wait_until(lambda: len(lines(tmp_path / "asked")) >= asked + 5 * 7, "seven more rounds")
    (tmp_path / "open").touch()

    assert all_answers(waiting) == {200: 5}
    front.ok("/v1/market-what-if", FALL, bearer("desk"))
    assert lines(tmp_path / "begun") == ["0901", "0902", "0901", "0901", "0901", "None"]


def test_openapi_gives_429_with_retry_after():
    responses = openapi()["paths"]["/v1/market-what-if"]["post"]["responses"]

    assert "Retry-After" in responses["429"]["headers"]


async def test_the_client_sends_again_after_a_429():
    statuses = [429, 429, 200]

    async def answer(request):
        return web.json_response([], status=statuses.pop(0), headers={"Retry-After": "0"})

    app = web.Application()
    app.router.add_post("/v1/messages", answer)
    async with Stub(app) as stub, connect(str(stub.make_url(""))) as client:
        assert await client.post("/v1/messages", b"[]") == []
    assert statuses == []
