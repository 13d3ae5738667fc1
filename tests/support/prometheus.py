"""A real Prometheus with the shipped configuration and rules, but quicker."""

import json
import subprocess
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.deploy.files import RULES_FILE, load
from tests.support.process import free_port


class Prometheus:
    def __init__(self, folder, targets, token_file=None):
        config = load("prometheus/prometheus.yml")
        config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(RULES_FILE.parent / name) for name in config["rule_files"]]
        (job,) = config["scrape_configs"]
        job["static_configs"] = [{"targets": targets}]
        job["authorization"]["credentials_file"] = str(token_file)
        if token_file is None:
            del job["authorization"]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.port, self.log = free_port(), folder / "prometheus.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [
                    "prometheus",
                    f"--config.file={folder / 'prometheus.yml'}",
                    f"--storage.tsdb.path={folder / 'tsdb'}",
                    f"--web.listen-address=127.0.0.1:{self.port}",
                ],
                stderr=log,
            )

    def get(self, path, **query):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET", f"/api/v1/{path}?{urlencode(query)}")
            answer = json.load(connection.getresponse())
        assert answer["status"] == "success", (query, answer)
        return answer["data"]

    def query(self, expr):
        return self.get("query", query=expr)["result"]

    def try_query(self, expr):
        """Empty until it has started."""
        assert self.process.poll() is None, self.log.read_text()
        with suppress(OSError, json.JSONDecodeError):
            return self.query(expr)
        return []

    def kill(self):
        self.process.kill()
        self.process.wait()
