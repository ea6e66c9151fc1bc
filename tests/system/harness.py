"""Runs the real iamd binary, and talks JSON to it."""

import http.client
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

ROOT = Path(__file__).resolve().parents[2]
ACCOUNT = "default"
OWNER = "admin"
OWNER_PASSWORD = "Owner-Passw0rd"
PATIENCE_SECONDS = 120


def binary() -> Path:
    return Path(os.environ.get("IAMD_BINARY", ROOT / "target/debug/iamd"))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@dataclass(frozen=True)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.body)

    def expect(self, status: int) -> Self:
        assert self.status == status, f"expected {status}, got {self.status}: {self.body!r}"
        return self


@dataclass(frozen=True)
class Client:
    """One connection per call and no retries, so a test sees every failure."""

    url: str
    token: str = ""
    user_id: str = ""
    account_id: str = ""
    timeout: float = 60

    def call(
        self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None
    ) -> Reply:
        """Returns a reply of any status; raises OSError or HTTPException if none arrives."""
        sent = {"X-Auth-Token": self.token} if self.token else {}
        payload = None
        if body is not None:
            payload = json.dumps(body).encode()
            sent["Content-Type"] = "application/json;charset=utf8"
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=self.timeout)
        try:
            connection.request(method, path, payload, {**sent, **(headers or {})})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def login(
        self, user: str = OWNER, password: str = OWNER_PASSWORD, account: str = ACCOUNT
    ) -> "Client":
        """Returns a client that holds a new token of that user."""
        credentials = {"name": user, "password": password, "domain": {"name": account}}
        identity = {"methods": ["password"], "password": {"user": credentials}}
        reply = self.call("POST", "/v3/auth/tokens", {"auth": {"identity": identity}}).expect(201)
        holder = reply.json["token"]["user"]
        token = reply.headers["X-Subject-Token"]
        return Client(self.url, token, holder["id"], holder["domain"]["id"], self.timeout)


class Node:
    """One iamd process with a temporary data folder and a loopback port that outlive restarts.

    `env` overrides the defaults, and may be changed between starts, as may `program`, which
    stands in for the binary under test. As a context manager, a node
    starts on entry and leaves nothing behind on exit.
    """

    def __init__(self, env: Mapping[str, str] | None = None, program: Path | None = None) -> None:
        self.program = program
        self._folder = tempfile.TemporaryDirectory(prefix="iamd-test-")
        folder = Path(self._folder.name)
        # Under root, PostgreSQL runs as another user, who must be able to pass through.
        folder.chmod(0o711)
        self._log = folder / "iamd.log"
        self._log.touch()
        self.process: subprocess.Popen[bytes] | None = None
        self.env = {
            "IAMD_DATA_DIR": str(folder / "data"),
            "IAMD_SERVER__LISTEN": f"127.0.0.1:{free_port()}",
            "IAMD_BOOTSTRAP__PASSWORD": OWNER_PASSWORD,
            **(env or {}),
        }

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def url(self) -> str:
        return f"http://{self.env['IAMD_SERVER__LISTEN']}"

    @property
    def data_dir(self) -> Path:
        return Path(self.env["IAMD_DATA_DIR"])

    @property
    def client(self) -> Client:
        """A client with no token."""
        return Client(self.url)

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def log(self) -> str:
        """All that the node has printed, over all its starts."""
        return self._log.read_text(errors="replace")

    def start(self, *, wait: bool = True) -> Self:
        assert not self.running, "the node is already running"
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [self.program or binary(), "serve"],
                env=self._environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        if wait:
            self.wait_until_ready()
        return self

    def wait_until_ready(self, seconds: float = PATIENCE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not self.is_ready():
            assert self.running, f"iamd exited:\n{self.log()}"
            assert time.monotonic() < deadline, f"iamd is not ready:\n{self.log()}"
            time.sleep(0.1)

    def is_ready(self) -> bool:
        try:
            return Client(self.url, timeout=10).call("GET", "/readyz").status == 200
        except (OSError, http.client.HTTPException):
            return False

    def stop(self) -> int:
        """Sends SIGTERM and returns the exit status."""
        return self._end(signal.SIGTERM)

    def kill(self) -> int:
        """Sends SIGKILL to iamd alone."""
        return self._end(signal.SIGKILL)

    def restart(self) -> Self:
        self.stop()
        return self.start()

    def cli(self, *args: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
        """Runs a subcommand with the node's settings; the caller checks the exit status."""
        return subprocess.run(
            [self.program or binary(), *args],
            env=self._environment(),
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )

    def spawn(self, *args: str) -> subprocess.Popen[str]:
        """Starts a subcommand with the node's settings, and does not wait for it."""
        return subprocess.Popen(
            [self.program or binary(), *args],
            env=self._environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )

    def close(self) -> None:
        try:
            if self.running:
                self.stop()
            # A killed node leaves its own PostgreSQL behind; the last process out stops it.
            if any(Path(self._folder.name).glob("data/*/postmaster.pid")):
                self.cli("migrate")
        finally:
            self._folder.cleanup()

    def _end(self, how: signal.Signals) -> int:
        assert self.process is not None, "the node was never started"
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            raise

    def _environment(self) -> dict[str, str]:
        # The developer's own IAMD_* settings could point a test at a real database.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("IAMD_")}
        return inherited | self.env
