"""A pytest plugin for test processes that run side by side: their order, and their one broker."""

import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support.kafka import Broker

# A long file that started last would leave the other processes idle. Files start in the order of
# the first of these that is in the name of one of their tests or fixtures.
LONGEST_FIRST = ("test_chaos", "test_simulation", "prometheus", "kafka", "broker", "browser")

_BROKER = pytest.StashKey[Broker]()


def pytest_collection_modifyitems(items):
    names = {}
    for item in items:
        names.setdefault(item.path, []).extend([item.nodeid, *item.fixturenames])
    texts = {path: " ".join(each) for path, each in names.items()}
    ranks = {path: [word not in text for word in LONGEST_FIRST] for path, text in texts.items()}
    items.sort(key=lambda item: ranks[item.path])


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """The broker starts while the tests are collected. Each test has a topic prefix of its own."""
    if shutil.which("java") and shutil.which("mvn"):
        folder = tempfile.TemporaryDirectory(prefix="limitwatch-kafka-")
        config.add_cleanup(folder.cleanup)
        broker = config.stash[_BROKER] = Broker(Path(folder.name))
        config.add_cleanup(broker.kill)
        broker.launch()


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    if broker := node.config.stash.get(_BROKER, None):
        node.workerinput["broker"] = broker.address


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node):
    if broker := node.config.stash.get(_BROKER, None):
        broker.ready()
