"""A load of writes that keeps a list of what was acknowledged, and checks it afterwards."""

import http.client
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Self

from faults.waiting import wait_until
from harness import Client, Reply

USERS = "/v3.0/OS-USER/users"
PREFIX = "written-"
WRITERS = 4
MOST_USERS_PER_WRITER = 20_000
LONGEST_RUN_SECONDS = 300
# Every second user stops before the last step.
STEPS = ("user.create", "user.update", "user.update", "user.delete")


def fields_after(name: str, step: int) -> dict[str, str] | None:
    """Each step changes two fields, so that half of a change would show."""
    if step < 0 or STEPS[step] == "user.delete":
        return None
    return {"email": f"{name}.{step}@example.org", "description": f"step {step}"}


@dataclass(frozen=True)
class Write:
    """A request that was sent. Without a reply, the connection broke."""

    user: str
    url: str
    reply: Reply | None

    @property
    def acknowledged(self) -> bool:
        return self.reply is not None and self.reply.status < 300


class Writers:
    """Create, change and delete users for as long as the `with` block lasts.

    As a load balancer does, they try the next node if one refuses the connection. A user whose
    write failed is left alone, so that the outcome of that write can be seen at the end.
    """

    def __init__(self, admin: Client, *urls: str) -> None:
        self.writes: list[Write] = []
        self._clients = [replace(admin, url=url) for url in urls or [admin.url]]
        self._stop = threading.Event()
        self._threads = ThreadPoolExecutor(WRITERS)
        self._running: list[Future[None]] = []

    def __enter__(self) -> Self:
        self._running = [self._threads.submit(self._work, writer) for writer in range(WRITERS)]
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._threads.shutdown()
        for writer in self._running:
            writer.result()

    @property
    def failures(self) -> list[Write]:
        return [write for write in self.writes if not write.acknowledged]

    def wait_for(self, count: int, *, url: str | None = None, seconds: float = 60) -> None:
        """Waits until `count` more writes are acknowledged, by the node at `url` or by any."""
        start = len(self.writes)

        def enough() -> bool:
            return (
                sum(w.acknowledged and url in (None, w.url) for w in self.writes[start:]) >= count
            )

        wait_until(enough, f"{count} writes are acknowledged by {url or 'any node'}", seconds)

    def check(self, admin: Client) -> list[Write]:
        """Fails if a write is lost, half applied or at odds with the audit trail.

        Returns the writes that were applied without being acknowledged.
        """
        assert {write.reply.status for write in self.failures if write.reply} <= {503}
        listed = admin.call("GET", "/v3/users").expect(200).json["users"]
        stored = {
            user["name"]: {"email": user["email"], "description": user["description"]}
            for user in listed
            if user["name"].startswith(PREFIX)
        }
        trails = defaultdict(list)
        for event in audit_events(admin):
            if (event["target"]["name"] or "").startswith(PREFIX):
                trails[event["target"]["name"]].append(event)
        sent = defaultdict(list)
        for write in self.writes:
            sent[write.user].append(write)

        unacknowledged = []
        for name in {*sent, *stored, *trails}:
            writes, trail = sent[name], trails[name][::-1]
            acknowledged = sum(write.acknowledged for write in writes)
            assert acknowledged <= len(trail) <= len(writes), f"{writes} left the trail {trail}"
            assert stored.get(name) == fields_after(name, len(trail) - 1), f"{name}: {trail}"
            for step, event in enumerate(trail):
                check_event(event, step, writes[step])
            unacknowledged += writes[acknowledged : len(trail)]
        return unacknowledged

    def _work(self, writer: int) -> None:
        deadline = time.monotonic() + LONGEST_RUN_SECONDS
        for number in range(MOST_USERS_PER_WRITER):
            if self._stop.is_set() or time.monotonic() > deadline:
                return
            name = f"{PREFIX}{writer}-{number}"
            if not self._write_user(writer, name, steps=len(STEPS) - number % 2):
                self._stop.wait(0.05)

    def _write_user(self, writer: int, name: str, steps: int) -> bool:
        user_id = None
        for step in range(steps):
            fields = fields_after(name, step)
            if fields is None:
                reply = self._send(writer, name, "DELETE", f"/v3/users/{user_id}", None)
            elif user_id is None:
                user = {"name": name, "domain_id": self._clients[0].account_id, **fields}
                reply = self._send(writer, name, "POST", USERS, {"user": user})
            else:
                reply = self._send(writer, name, "PUT", f"{USERS}/{user_id}", {"user": fields})
            if reply is None:
                return False
            user_id = user_id or reply.json["user"]["id"]
        return True

    def _send(self, writer: int, user: str, method: str, path: str, body: Any) -> Reply | None:
        """Returns the reply if it is an acknowledgement."""
        first = writer % len(self._clients)
        for client in self._clients[first:] + self._clients[:first]:
            try:
                write = Write(user, client.url, client.call(method, path, body))
            except ConnectionRefusedError:
                continue
            # A time-out is not among these: no fault excuses a request that hangs.
            except (ConnectionError, http.client.HTTPException):
                write = Write(user, client.url, None)
            self.writes.append(write)
            return write.reply if write.acknowledged else None
        return None


def check_event(event: Any, step: int, write: Write) -> None:
    assert (event["action"], event["result"]) == (STEPS[step], "success"), event
    for field, value in (fields_after(write.user, step) or {}).items():
        assert event["changes"][field]["new"] == value, event
    if write.reply:
        assert event["request_id"] == write.reply.headers["X-Request-Id"], event


def audit_events(admin: Client) -> Iterator[Any]:
    """The whole trail, newest first."""
    marker = ""
    while True:
        page = admin.call("GET", f"/iamd/audit-events?limit=100{marker}").expect(200).json
        yield from page["events"]
        if not page["links"]["next"]:
            return
        marker = f"&marker={page['events'][-1]['id']}"
