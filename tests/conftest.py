import pytest

from tests.support.kafka import Broker, Deployment
from tests.support.outside import Outside
from tests.support.process import Server
from tests.support.tools import require


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on Kafka take turns in one process, while the others run beside them, file by file."""
    for item in items:
        names = f"{item.nodeid} {item.fixturenames}"
        on_kafka = any(word in names for word in ("kafka", "chaos", "'broker'"))
        item.add_marker(pytest.mark.xdist_group("kafka" if on_kafka else item.path.stem))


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
