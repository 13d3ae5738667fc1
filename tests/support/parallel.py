"""A pytest plugin for test processes that run side by side: their order, and their one broker."""

import functools
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support.kafka import Broker

# Its load comes at a fixed rate, so the less of the processor it gets, the more it has to do. It
# therefore starts first, with priority, beside the files that only compute and have no deadlines.
CHAOS = "test_chaos.py"
# The other files follow by the first of these words in the name of a test or a fixture. Those that
# wait longest lead, so that no process is left waiting alone at the end.
WAITS_FOR = ("prometheus", "kafka", "broker", "browser", "serve")

_BROKER = pytest.StashKey[Broker]()


def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    names = {}
    for item in items:
        names.setdefault(item.path, []).extend([item.nodeid, *item.fixturenames])
    ranks = {path: _rank(path, " ".join(each)) for path, each in names.items()}
    items.sort(key=lambda item: ranks[item.path])


def _rank(path, names):
    if path.name == CHAOS:
        return -2
    return next((place for place, word in enumerate(WAITS_FOR) if word in names), -1)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if hasattr(item.config, "workerinput") and item.path.name != CHAOS:
        _give_way()


@functools.cache
def _give_way():
    os.nice(5)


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
