"""A real Prometheus, with the shipped configuration and Compose's secrets, scrapes the demo."""

import re
from contextlib import ExitStack

import pytest

from streams.demo.members import EXPOSED
from tests.deploy.files import DASHBOARD, METRICS_PAGE, QUERIES, RULES, make_secrets
from tests.support.process import Server, wait_until
from tests.support.prometheus import Prometheus
from tests.support.tools import require


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    require("prometheus")
    folder = tmp_path_factory.mktemp("prometheus")
    make_secrets(folder)
    options = ["--tokens", folder / "hashes/tokens.jsonl", "--speed", 2]
    with ExitStack() as stack:
        demo = Server(folder / "demo.log", *options, command="demo")
        stack.callback(demo.kill)
        stack.callback(demo.stop)  # A killed demo would leave its temporary folder.
        prometheus = Prometheus(folder, [f"127.0.0.1:{demo.port}"], folder / "monitor/token")
        stack.callback(prometheus.kill)
        demo.ready()
        accepting = 'rate(limitwatch_decisions_total{status="accepted"}[1m]) > 0'
        wait_until(lambda: prometheus.try_query(accepting), "Prometheus to scrape the demo")
        yield prometheus


def test_the_demos_price_shock_fires_the_overrun_alert(prometheus):
    def overruns():
        return [
            alert
            for alert in prometheus.get("alerts")["alerts"]
            if alert["labels"]["alertname"] == "LimitwatchLimitOverrun"
            and (alert["labels"]["participant"], alert["labels"]["level"])
            == (EXPOSED[0], "collateral")
        ]

    (alert,) = wait_until(overruns, "the overrun alert", timeout=180)
    assert alert["state"] == "firing"
    assert alert["annotations"] == {
        "summary": f"{EXPOSED[0]} is over its collateral limit",
        "runbook_url": "docs/monitoring.md#limitwatchlimitoverrun",
    }
    rules = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in rules] == ["ok"] * len(RULES)


def test_every_selector_in_the_rules_and_the_dashboard_finds_a_series(prometheus):
    variables = [each["query"] for each in DASHBOARD["templating"]["list"]]
    text = " ".join([*QUERIES, *variables, *(rule["expr"] for rule in RULES)])
    selectors = set(re.findall(r"\b(?:limitwatch_\w+|up\b)(?:{[^}]*})?", as_grafana_sends(text)))
    assert len(selectors) > 15
    assert [each for each in selectors if not prometheus.query(each)] == []


def test_prometheus_accepts_every_dashboard_query_and_gives_its_legend(prometheus):
    answered = 0
    for target in (target for panel in DASHBOARD["panels"] for target in panel["targets"]):
        legend = set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))
        series = prometheus.query(as_grafana_sends(target["expr"]))
        assert all(each["metric"].keys() == legend for each in series), target
        answered += bool(series)
    assert answered >= len(QUERIES) - 2  # There may be no alert or rejection just now.


def test_the_manual_lists_exactly_the_exported_metrics(prometheus):
    names = prometheus.get("label/__name__/values")
    exported = {re.sub(r"_(bucket|sum|count)$", "", n) for n in names if "limitwatch_" in n}
    listed = re.findall(r"^\| `(limitwatch_\w+)`", METRICS_PAGE.read_text(), re.MULTILINE)
    assert set(listed) == exported


def as_grafana_sends(expr):
    return expr.replace("$participant", ".+").replace("$__rate_interval", "1m")
