import math
import subprocess
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from calc.book.controls.kinds import KINDS
from streams.journal.partition import Applied
from streams.journal.routing import partition_of
from streams.service.metrics import Metrics
from tests.support import tiny
from tests.support.process import limitwatch, patched, wait_until
from tests.support.tools import require

AWKWARD_NAMES = ['say "hi"', "back\\slash\\n", "two\nlines", "Żubr 🦬", "{a=1},# b", " x\t"]


class Scrape:
    def __init__(self, server):
        self.text = server.ok("/metrics")
        families = text_string_to_metric_families(self.text)
        self.samples = [sample for family in families for sample in family.samples]

    def value(self, name, **labels):
        (found,) = [
            each.value
            for each in self.samples
            if each.name == f"limitwatch_{name}" and labels.items() <= each.labels.items()
        ]
        return found

    def labelled(self, label):
        return {each.labels[label] for each in self.samples if label in each.labels}


@pytest.fixture
def server(serve):
    server = serve().ready()
    assert server.ok("/v1/messages", tiny.market() + tiny.member()) == []
    return server


def test_promtool_accepts_the_metrics_whatever_participants_are_called(server):
    require("promtool")
    for name in AWKWARD_NAMES:
        server.ok("/v1/messages", [*tiny.member(name), tiny.trade("T1", participant=name)])
    scrape = Scrape(server)
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=scrape.text.encode(), capture_output=True
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, b"")
    assert scrape.labelled("participant") == {"0901", *AWKWARD_NAMES}


def test_figures_follow_known_trades_and_a_restart_counts_none_again(server, serve):
    server.ok(
        "/v1/messages",
        [
            tiny.trade("T1", 2),
            tiny.trade("T1", 2),
            tiny.trade("T2"),
            tiny.trade("T3", series="NONE"),
            {"type": "nonsense"},
            tiny.tick(1, symbol="NONE"),
        ],
    )
    scrape = Scrape(server)
    assert {
        (each.labels["status"], each.labels["reason"]): each.value
        for each in scrape.samples
        if each.name == "limitwatch_decisions_total" and each.value
    } == {
        ("accepted", "none"): 1,
        ("rejected", "limit_exceeded"): 1,
        ("rejected", "unknown_series"): 1,
    }
    assert scrape.value("decisions_total", reason="suspended") == 0
    assert scrape.value("duplicates_total") == 1
    assert scrape.value("errors_total") == 1
    assert scrape.value("dropped_ticks_total", reason="unlisted") == 1
    assert scrape.value("decision_latency_seconds_count") == 4
    assert scrape.value("requirement_pln") == 7_400
    assert scrape.value("available_limit_pln") == 992_600
    assert scrape.value("limit_utilisation_ratio", level="PA") == pytest.approx(0.74)
    assert scrape.value("limits", level="PA", state="ok") == 1
    for name in ("ready", "sequencer", "partitions", "partition_owned"):
        assert scrape.value(name) == 1

    server.kill()
    scrape = Scrape(serve().ready())
    assert scrape.value("decisions_total", status="accepted") == 0
    assert scrape.value("requirement_pln") == 7_400


def test_a_lowered_limit_shows_as_its_state(server):
    server.ok("/v1/trades", tiny.trade("T1", 2))
    for amount, state, ratio in [
        (8_000, "warning", 0.925),
        (7_400, "critical", 1),
        (3_700, "overrun", 2),
        (0, "overrun", math.inf),
    ]:
        server.ok("/v1/messages", tiny.member(limit=amount))
        scrape = Scrape(server)
        assert scrape.value("limits", level="PA", state=state) == 1
        assert scrape.value("limits", level="PA", state="ok") == 0
        assert scrape.value("limit_utilisation_ratio", level="PA") == pytest.approx(ratio)


def test_controls_and_held_back_prices_are_counted_from_zero_and_status_names_them(server):
    before = Scrape(server)
    assert before.labelled("control") == {*(kind.field for kind in KINDS), "max_price_move"}
    assert before.value("held_back_prices", **{"class": "W20"}) == 0

    control = {"type": "control", "participant": "0901", "max_order_quantity": 1}
    guard = {"type": "class", "class": "W20", "max_price_move": 0.1}
    large = tiny.trade("T1", 2)
    server.ok("/v1/messages", [control, guard, large, large, tiny.tick(25_000), tiny.trade("T2")])

    scrape = Scrape(server)
    assert {
        each.labels["control"]: each.value
        for each in scrape.samples
        if each.name == "limitwatch_control_rejections_total" and each.value
    } == {"max_order_quantity": 1, "max_price_move": 1}
    assert scrape.value("held_back_prices") == 1
    assert scrape.value("dropped_ticks_total", reason="held_back") == 1
    status = " ".join(limitwatch("status", "--url", server.url).stdout.split())
    assert "only closing trades pass: FW20 (25,000.0, from 2,500.0)" in status

    server.ok("/v1/messages", tiny.tick(2510))
    assert Scrape(server).value("held_back_prices") == 0


def test_accounts_and_trades_add_no_series(server):
    before = Scrape(server)
    _, _, account, limit = tiny.member()
    for number in range(20):
        named = {"account": f"A{number}"}
        stranger = tiny.trade("T", participant=f"unknown-{number}")
        trade = tiny.trade(f"T{number}", **named)
        server.ok("/v1/messages", [account | named, limit | named, trade, stranger])
    after = Scrape(server)
    assert after.value("limits", level="PA", state="ok") == 21
    assert [each[:2] for each in after.samples] == [each[:2] for each in before.samples]
    assert not {"account", "id", "trade"} & {key for each in after.samples for key in each.labels}


def test_price_age_runs_from_the_latest_tick_and_ends_with_the_last_series(server):
    def age():
        return Scrape(server).value("price_age_seconds", **{"class": "W20"})

    wait_until(lambda: age() > 0.3, "the price to age")
    sent = time.time()
    server.ok("/v1/messages", tiny.tick(2500))
    assert age() <= time.time() - sent + 0.002
    far_ahead = {"type": "session", "date": "2037-06-19", "confirm": True}
    assert [each["type"] for each in server.ok("/v1/messages", far_ahead)] == ["warning"]
    assert Scrape(server).labelled("class") == set()


def test_a_latency_on_a_bound_is_in_that_bucket_and_a_fast_clock_gives_zero(monkeypatch):
    monkeypatch.setattr("streams.service.metrics.now_ms", lambda: 100_000)
    metrics = Metrics()
    metrics.count(Applied(trade_times_ms=[100_500, 99_990, 99_990, 99_989, 40_000]))
    *_, latency = metrics.collect()
    values = {each.labels.get("le", each.name): each.value for each in latency.samples}
    assert [values[le] for le in ("0.001", "0.01", "0.025", "10.0", "+Inf")] == [1, 3, 4, 4, 5]
    assert values["limitwatch_decision_latency_seconds_sum"] == 60.031


def test_a_worker_drops_the_series_of_a_partition_that_it_loses(deployment):
    names = {f"P{number}" for number in range(16)}
    assert {partition_of(name, 4) for name in names} == {0, 1, 2, 3}
    first = deployment.start_worker().ready()
    deployment.send(tiny.market() + [message for name in names for message in tiny.member(name)])
    wait_until(lambda: Scrape(first).labelled("participant") == names, "every participant")

    second = deployment.start_worker().ready()

    def shared():
        scrapes = [Scrape(first), Scrape(second)]
        owned = [each.text.count("\nlimitwatch_partition_owned{") for each in scrapes]
        return all(owned) and sum(owned) == 4 and scrapes

    scrapes = wait_until(shared, "the workers to share the partitions")
    for scrape in scrapes:
        owned = {
            int(each.labels["partition"])
            for each in scrape.samples
            if each.name == "limitwatch_partition_owned"
        }
        mine = {name for name in names if partition_of(name, 4) in owned}
        assert scrape.labelled("participant") == mine
    assert not scrapes[0].labelled("participant") & scrapes[1].labelled("participant")


# The sweep claims to have taken a second, so that nothing depends on the machine's speed.
SLOW_SWEEPS = """
from streams.journal.partition import Partition

def apply_ticks(self, ticks, applied, apply_ticks=Partition._apply_ticks):
    apply_ticks(self, ticks, applied)
    applied.sweep_s = 1

Partition._apply_ticks = apply_ticks
"""


def test_slow_sweeps_widen_the_conflation_and_held_ticks_are_still_applied(serve):
    with patched(SLOW_SWEEPS):
        server = serve("--max-conflation-ms", 200).ready()
    server.ok("/v1/messages", [*tiny.market(), *tiny.member(), tiny.trade("T1")])
    assert Scrape(server).value("conflation_seconds") == 0

    for price in (2400, 2600):
        server.ok("/v1/messages", tiny.tick(price))

    assert Scrape(server).value("conflation_seconds") == 0.2
    assert server.ok("/v1/series")[0]["price"] == 2600
