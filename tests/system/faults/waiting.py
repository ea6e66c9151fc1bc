"""Waiting for a state rather than for a time, so that a busy machine only makes a test slower."""

import time
from collections.abc import Callable

from harness import PATIENCE_SECONDS, Client, Node

REFUSAL_SECONDS = 3
RECOVERY_SECONDS = 10


def wait_until(condition: Callable[[], object], what: str, seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s until {what}"
        time.sleep(0.05)


def wait_until_ready(client: Client, seconds: float = PATIENCE_SECONDS) -> None:
    def is_ready() -> bool:
        try:
            return client.call("GET", "/readyz").status == 200
        except ConnectionError:
            return False

    wait_until(is_ready, f"{client.url} is ready", seconds)


def refusal_to_start(node: Node) -> str:
    """What a node printed before it gave up."""
    assert node.process is not None
    wait_until(lambda: not node.running, "iamd refuses to start")
    assert node.process.returncode > 0, node.log()
    return node.log()


def assert_unavailable(admin: Client) -> None:
    """The node is alive and says in time that its database is not."""

    def seconds_to_refuse() -> float:
        started = time.monotonic()
        reply = admin.call("GET", f"/v3/users/{admin.user_id}").expect(503)
        assert reply.json["error_code"] == "IAMD.0503"
        assert int(reply.headers["Retry-After"]) > 0
        return time.monotonic() - started

    # A busy machine can hold up one reply, but cannot make a slow server look quick.
    assert any(seconds_to_refuse() < REFUSAL_SECONDS for _ in range(3))
    admin.call("GET", "/readyz").expect(503)
    admin.call("GET", "/healthz").expect(200)
