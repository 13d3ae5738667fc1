import os

import pytest

from tests.support.kafka import Broker, Deployment
from tests.support.outside import Outside
from tests.support.process import Server, forking
from tests.support.tools import require

# A test's broker does little work, so Java's optimising compiler would cost more than it saves.
os.environ.setdefault("JDK_JAVA_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
# Idle BLAS threads spin as each process starts, and take the core from another test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# About half of the time on Kafka.
FIRST_KAFKA_GROUP = {"test_chaos", "test_set_up", "test_input", "test_health"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on Kafka mostly wait, so they take turns in two processes, each with its own broker.
    The others run beside them, file by file."""
    for item in items:
        names = f"{item.nodeid} {item.fixturenames}"
        group = item.path.stem
        if any(word in names for word in ("kafka", "chaos", "'broker'")):
            group = "kafka-1" if group in FIRST_KAFKA_GROUP else "kafka-2"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def _forking():
    with forking():
        yield


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    require("java", "mvn")
    broker = Broker(tmp_path_factory.mktemp("kafka"))
    try:
        yield broker.start()
    finally:
        broker.stop()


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
