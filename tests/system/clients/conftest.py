"""The client tests share one node, so each test keeps to names of its own."""

import pytest

from harness import Node
from recipes import Terminal


@pytest.fixture(scope="session", autouse=True)
def no_proxy_for_loopback():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def node():
    with Node() as node:
        yield node


@pytest.fixture(scope="session")
def owner(node):
    """Plain HTTP as the owner, to set a scene and to see what a client really did."""
    return node.client.login()


@pytest.fixture
def terminal(node, tmp_path):
    return Terminal(node.url, tmp_path)
