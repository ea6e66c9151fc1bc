from contextlib import ExitStack

import pytest

from harness import Node


@pytest.fixture
def start_node():
    """`start_node(IAMD_REGIONS="eu-nl")` gives a ready node that lasts for the test.

    Nodes close in reverse order, and their logs are shown if the test fails.
    """
    with ExitStack() as nodes:

        def start(*, wait=True, program=None, **env):
            node = Node(env, program)
            nodes.callback(node.close)
            nodes.callback(lambda: print(f"Log of {node.url}:\n{node.log()}"))
            return node.start(wait=wait)

        yield start
