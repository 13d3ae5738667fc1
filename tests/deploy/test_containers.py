"""What can be checked without a container engine: that the files agree with the product."""

import json
import re
import subprocess
import sys
import tomllib

import click
import yaml

from streams.cli import main
from streams.web.tokens import Tokens
from tests.deploy.files import DEPLOY, load, make_secrets
from tests.support.process import ROOT, environment

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = load("compose.yaml")["services"]
WORKERS = {name: each for name, each in SERVICES.items() if name.startswith("worker")}
DEPLOYMENT = load("kubernetes/deployment.yaml")["spec"]
POD = DEPLOYMENT["template"]["spec"]
(CONTAINER,) = POD["containers"]


def options(command):
    return [each for each in command.params if isinstance(each, click.Option)]


def mounted_at(service, path):
    """The volume or folder that holds `path` in a Compose service."""
    mounts = [each.split(":") for each in service["volumes"]]
    (source,) = [source for source, target, *_ in mounts if f"{path}/".startswith(f"{target}/")]
    return source


def test_every_variable_is_an_option():
    files = [path for path in DEPLOY.rglob("*") if path.is_file()]
    text = "".join(path.read_text() for path in [*files, ROOT / "docs/deployment.md"])
    known = {each.envvar for name in ("serve", "send") for each in options(main.commands[name])}
    used = set(re.findall(r"LIMITWATCH_[A-Z_]+", text))
    assert "LIMITWATCH_BROKER" in used
    assert used <= known


def test_every_command_and_flag_exists():
    lines = [json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1]), CONTAINER["args"]]
    lines += [each["command"] for each in WORKERS.values()]
    for path in (DEPLOY / "make-secrets", ROOT / "docs/deployment.md"):
        found = re.findall(r"^ *(?:\.venv/bin/)?limitwatch (\w.*)", path.read_text(), re.MULTILINE)
        assert found
        lines += [each.split() for each in found]
    for words in lines:
        command, rest = main, iter(words)
        while isinstance(command, click.Group):
            command = command.commands[next(rest)]
        flags = {flag for each in options(command) for flag in each.opts}
        assert {word for word in rest if word.startswith("--")} <= flags, words


def test_the_image_gets_every_package_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["setuptools"]["packages"]["find"]["include"]
    needed = {each.rstrip("*") for each in packages} | {project["project"]["readme"]}
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert set(allowed) == needed | {"pyproject.toml", "constraints.txt", "examples"}
    (user,) = re.findall(r"^USER (\d+)$", DOCKERFILE, re.MULTILINE)
    assert int(user) == POD["securityContext"]["runAsUser"] != 0
    (image,) = load("kubernetes/kustomization.yaml")["images"]
    assert image["newTag"] == project["project"]["version"]


def test_the_health_check_and_the_probes_need_no_token(serve, tmp_path):
    make_secrets(tmp_path)
    server = serve("--tokens", tmp_path / "hashes/tokens.jsonl").ready()
    assert server.request("/metrics")[0] == 401
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert server.request(CONTAINER[probe]["httpGet"]["path"])[0] == 200

    def check(port):
        _, *arguments = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
        variables = environment(LIMITWATCH_PORT=str(port))
        return subprocess.run([sys.executable, *arguments], env=variables, capture_output=True)

    assert check(server.port).returncode == 0
    server.kill()
    assert check(server.port).returncode == 1


def test_secrets_are_made_once_and_a_lost_one_again(tmp_path):
    def read():
        names = ("operator/token", "monitor/token", "grafana/password")
        return [(tmp_path / name).read_text().strip() for name in names]

    printed = make_secrets(tmp_path)
    operator, monitor, password = first = read()
    assert not any(secret in printed for secret in first)
    assert make_secrets(tmp_path) == ""
    assert read() == first

    (tmp_path / "operator/token").unlink()
    make_secrets(tmp_path)
    new_operator, *others = read()
    assert others == [monitor, password]
    tokens = Tokens(tmp_path / "hashes/tokens.jsonl")
    assert tokens.identify(operator) is None
    assert [tokens.identify(each).role for each in (new_operator, monitor)] == [
        "operator",
        "monitor",
    ]


def test_compose_publishes_only_on_loopback():
    ports = [port for each in SERVICES.values() for port in each.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_compose_gives_each_service_its_own_secret_and_no_other():
    (job,) = load("prometheus/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"{name}:8080" for name in WORKERS]}]
    paths = {name: each["environment"]["LIMITWATCH_TOKENS"] for name, each in WORKERS.items()} | {
        "prometheus": job["authorization"]["credentials_file"],
        "grafana": SERVICES["grafana"]["environment"]["GF_SECURITY_ADMIN_PASSWORD__FILE"],
    }
    made = {each.split(":")[0] for each in SERVICES["secrets"]["volumes"]}
    for name, path in paths.items():
        mounted = {each.split(":")[0] for each in SERVICES[name]["volumes"]}
        assert mounted & made == {mounted_at(SERVICES["secrets"], path)}
        assert mounted_at(SERVICES[name], path) in made


def test_grafana_is_provisioned_with_the_dashboard():
    (provider,) = load("grafana/provisioning/dashboards/limitwatch.yml")["providers"]
    folder = DEPLOY / mounted_at(SERVICES["grafana"], provider["options"]["path"])
    assert [path.name for path in folder.iterdir()] == ["limitwatch.json"]


def test_kubernetes_stops_and_upgrades_workers_as_they_need():
    assert DEPLOYMENT["strategy"] == {"type": "Recreate"}
    assert POD["terminationGracePeriodSeconds"] >= 60
    assert POD["enableServiceLinks"] is False
    labels = DEPLOYMENT["template"]["metadata"]["labels"]
    for name in load("kubernetes/kustomization.yaml")["resources"]:
        for resource in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text()):
            selector = resource["spec"]["selector"]
            assert selector.get("matchLabels", selector) == labels
