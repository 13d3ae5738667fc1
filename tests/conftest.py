import os
from types import SimpleNamespace

import pytest

from tests.support.kafka import Broker, Deployment
from tests.support.outside import Outside
from tests.support.process import Server, forking
from tests.support.tools import require

# A test's broker does little work, so Java's optimising compiler would cost more than it saves.
# Verifying its classes takes a quarter of its start.
os.environ.setdefault(
    "JDK_JAVA_OPTIONS",
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    " -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote",
)
# Idle BLAS threads spin as each process starts, and take the core from another test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.support.parallel"]


@pytest.fixture(scope="session", autouse=True)
def _forking():
    with forking():
        yield


@pytest.fixture(scope="session")
def broker(request, tmp_path_factory):
    """Only its `address` is the tests' to use, since others may be using it too."""
    require("java", "mvn")
    if address := getattr(request.config, "workerinput", {}).get("broker"):
        yield SimpleNamespace(address=address)
        return
    broker = Broker(tmp_path_factory.mktemp("kafka"))
    try:
        yield broker.start()
    finally:
        broker.kill()


@pytest.fixture
def deployment(broker, tmp_path):
    deployment = Deployment(broker, tmp_path)
    yield deployment
    deployment.close()


@pytest.fixture
def outside(deployment):
    return Outside(deployment.settings)


@pytest.fixture
def serve(tmp_path):
    """Starts the embedded service on this test's folder."""
    servers = []

    def start(*arguments):
        log = tmp_path / f"server-{len(servers)}.log"
        servers.append(Server(log, "--data-dir", tmp_path / "data", *arguments))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()
