"""The embedded service over HTTP, with its journal synced to disk."""

import asyncio
import itertools
import statistics
import tempfile
import time
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from pathlib import Path

import aiohttp

from bench.measure import Figure, percentile
from bench.workload import PARTICIPANTS, Workload, encode
from streams.web.client import Client, connect
from tests.support.process import Server

CONNECTIONS = 64
SINGLE_TRADES = 30_000
ARRAYS, ARRAY_SIZE = 200, 1_000
RATE, SECONDS = 500, 20
PAUSE_S, QUIET_S, REPEATS = 0.001, 2, 3

Call = tuple[str, bytes | None]
"""A path, and the body if it is a POST."""


def embedded() -> Iterator[Figure]:
    with _service() as url:
        yield from asyncio.run(_measure(url))


def fairness() -> Iterator[Figure]:
    """How much longer one caller's trades wait while another makes a heavy request."""
    # A snapshot in the middle of a request would be blamed on that request.
    with _service("--request-timeout", "300", "--snapshot-interval", "3600") as url:
        yield from asyncio.run(_measure_fairness(url))


@contextmanager
def _service(*options: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        server = Server(
            Path(folder, "log"), "--data-dir", Path(folder, "data"), "--history", *options
        )
        try:
            yield server.ready().url
        finally:
            server.kill()


async def _measure(url: str) -> list[Figure]:
    workload = Workload()
    async with connect(url) as client:
        await load(client, workload)
        trades = [encode(workload.trade()) for _ in range(SINGLE_TRADES)]
        single = len(trades) / await _post_all(client, "/v1/trades", trades, CONNECTIONS)
        in_arrays = await arrays_per_second(client, workload)
        waits = await _at_a_fixed_rate(
            client, [encode(workload.trade()) for _ in range(RATE * SECONDS)]
        )
    return [
        Figure(f"Embedded, single trades on {CONNECTIONS} connections", single, "/s"),
        Figure(f"Embedded, trades in arrays of {ARRAY_SIZE:,}", in_arrays, "/s"),
        *(
            Figure(f"Embedded, latency at {RATE} a second, p{each}", percentile(waits, each), "ms")
            for each in (50, 99)
        ),
    ]


async def load(client: Client, workload: Workload) -> None:
    opening = workload.opening()
    while messages := list(itertools.islice(opening, 10_000)):
        assert await client.post("/v1/messages", encode(messages)) == []


async def arrays_per_second(client: Client, workload: Workload) -> float:
    arrays = [encode([workload.trade() for _ in range(ARRAY_SIZE)]) for _ in range(ARRAYS)]
    return ARRAYS * ARRAY_SIZE / await _post_all(client, "/v1/messages", arrays, 2)


async def _post_all(client: Client, path: str, bodies: list[bytes], connections: int) -> float:
    remaining, started = iter(bodies), time.perf_counter()

    async def keep_posting() -> None:
        for body in remaining:
            await client.post(path, body)

    await asyncio.gather(*(keep_posting() for _ in range(connections)))
    return time.perf_counter() - started


async def _at_a_fixed_rate(client: Client, trades: list[bytes]) -> list[float]:
    async def post(trade: bytes, due: float) -> float:
        await client.post("/v1/trades", trade)
        return (time.perf_counter() - due) * 1000

    started, requests = time.perf_counter(), []
    for number, trade in enumerate(trades):
        await asyncio.sleep((due := started + number / RATE) - time.perf_counter())
        requests.append(asyncio.create_task(post(trade, due)))
    return list(await asyncio.gather(*requests))


async def _measure_fairness(url: str) -> list[Figure]:
    """Each figure is the median of a few tries, so that one noisy moment does not decide it."""
    workload, waits = Workload(), dict[str, list[float]]()
    headers = {"Content-Type": "application/json"}
    async with connect(url) as client, aiohttp.ClientSession(url, headers=headers) as other:

        async def call(path: str, body: bytes | None) -> None:
            # The answer is not parsed, since that would hold up the trades in this process.
            async with other.request("POST" if body else "GET", path, data=body) as response:
                answer = await response.read()
                assert response.status == 200, answer

        await load(client, workload)
        quiet = await _waits_during(asyncio.sleep(QUIET_S), client, workload)
        for _ in range(REPEATS):
            for name, calls in _heavy_requests(workload).items():
                work = asyncio.gather(*itertools.starmap(call, calls))
                waits.setdefault(name, []).append(max(await _waits_during(work, client, workload)))
    usual = statistics.median(quiet)
    return [
        Figure("A trade's usual wait, with no other caller", usual, "ms"),
        *(
            Figure(f"Added by {name}", max(statistics.median(each) - usual, 0), "ms", at_most=50)
            for name, each in waits.items()
        ),
    ]


def _heavy_requests(workload: Workload) -> dict[str, list[Call]]:
    def basket() -> bytes:
        """Of one participant's accounts."""
        holders = (workload.holder(number * PARTICIPANTS) for number in range(200))
        return encode([workload.trade() | holder for holder in holders])

    holder, series = workload.holder(0), workload.held(0, 0)["series"]
    accounts = f"/v1/participants/{holder['participant']}/accounts"
    reference_prices = [
        {"type": "series", "series": tick["symbol"], "reference_price": tick["price"]}
        for tick in workload.every_price()[workload.classes :]
    ]
    return {
        "four what-ifs of 200 trades": [("/v1/what-if", basket()) for _ in range(4)],
        "headroom": [(f"{accounts}/{holder['account']}/headroom?series={series}", None)],
        "a page of 1,000 accounts": [(f"{accounts}?limit=1000", None)],
        "the overview": [("/v1/overview", None)],
        "/metrics": [("/metrics", None)],
        "a market what-if": [("/v1/market-what-if", encode({"price_change": -0.08}))],
        "500 reference prices in one array": [("/v1/messages", encode(reference_prices))],
        "10,000 trades in one array": [
            ("/v1/messages", encode([workload.trade() for _ in range(10_000)]))
        ],
    }


async def _waits_during(work: Awaitable[object], client: Client, workload: Workload) -> list[float]:
    """Sends trades one after another until the work is done. One is on its way nearly all the
    time, so it meets any hold-up, and no queue of them builds up to be measured instead."""
    working, waits = asyncio.ensure_future(work), list[float]()
    while not (working.done() and waits):
        trade, started = encode(workload.trade()), time.perf_counter()
        await client.post("/v1/trades", trade)
        waits.append((time.perf_counter() - started) * 1000)
        await asyncio.sleep(PAUSE_S)
    await working
    return waits
