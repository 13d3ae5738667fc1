"""Reads and runs the deploy files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.process import ROOT, environment

DEPLOY = ROOT / "deploy"
RULES_FILE = DEPLOY / "prometheus/rules.yml"
MANUAL = ROOT / "docs/monitoring.md"
METRICS_PAGE = ROOT / "docs/metrics.md"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def make_secrets(folder):
    """What it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["sh", DEPLOY / "make-secrets", folder]
    return subprocess.check_output(command, env=environment(PATH=path), text=True)


RULES = [rule for group in load(RULES_FILE)["groups"] for rule in group["rules"]]
ALERTS = [rule for rule in RULES if "alert" in rule]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/limitwatch.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
