"""A PostgreSQL server on loopback, apart from iamd, that a test may kill."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg

from faults.waiting import wait_until
from harness import PATIENCE_SECONDS, free_port

# Neither PostgreSQL nor PgBouncer runs as root.
SERVER_USER = "nobody" if os.geteuid() == 0 else None


def bin_dir() -> Path:
    """Debian keeps the server's programs off PATH."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = installed[-1] if installed else shutil.which("initdb")
    assert initdb, "PostgreSQL is not installed"
    return Path(initdb).parent


def sql(url: str, statement: str) -> list[Any]:
    """The first column of the statement's rows."""
    with psycopg.connect(url, autocommit=True, connect_timeout=30) as connection:
        cursor = connection.execute(statement.encode())
        return [row[0] for row in cursor] if cursor.description else []


def takes_queries(url: str) -> bool:
    try:
        return sql(url, "SELECT true") == [True]
    except psycopg.OperationalError:
        return False


@contextmanager
def locked_user(url: str, user_id: str) -> Iterator[None]:
    """Holds up every change to the user."""
    with psycopg.connect(url) as connection:
        lock = "SELECT FROM users WHERE id = %s FOR UPDATE"
        assert connection.execute(lock, [user_id]).rowcount == 1
        yield


def statements_waiting_for_a_lock(url: str) -> int:
    waiting = "wait_event_type = 'Lock' AND datname = current_database()"
    return len(sql(url, f"SELECT pid FROM pg_stat_activity WHERE {waiting}"))


def kill_server(postmaster: int) -> None:
    """`kill -9` for a server and its children, each of which has a process group of its own."""
    os.kill(postmaster, signal.SIGSTOP)
    children = subprocess.check_output(["ps", "-o", "pid=", "--ppid", str(postmaster)]).split()
    for pid in [*map(int, children), postmaster]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@contextmanager
def server_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="iamd-test-") as folder:
        if SERVER_USER:
            shutil.chown(folder, SERVER_USER)
        yield Path(folder)


class Postgres:
    def __init__(self, folder: Path, settings: dict[str, str]) -> None:
        self.port = free_port()
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        # What a killed process has written survives without fsync.
        self._settings = {
            "port": str(self.port),
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": "",
            "fsync": "off",
            **settings,
        }
        options = ("--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C")
        assert self._spawn("initdb", "--no-sync", *options).wait(PATIENCE_SECONDS) == 0
        self.start()
        sql(self._superuser_url, "CREATE ROLE iamd LOGIN")

    @property
    def _superuser_url(self) -> str:
        return f"postgres://postgres@127.0.0.1:{self.port}/postgres"

    def create_database(self) -> str:
        """The URL of an empty database. Its owner has no other privilege."""
        name = f"test_{secrets.token_hex(6)}"
        sql(self._superuser_url, f"CREATE DATABASE {name} OWNER iamd")
        return f"postgres://iamd@127.0.0.1:{self.port}/{name}"

    def start(self) -> None:
        def is_up() -> bool:
            # A server gives up if the children of a killed one have not all gone yet.
            if self._process is None or self._process.poll() is not None:
                options = (f"--{name}={value}" for name, value in self._settings.items())
                self._process = self._spawn("postgres", *options)
            return takes_queries(self._superuser_url)

        wait_until(is_up, "PostgreSQL takes queries")

    def restart(self, **settings: str) -> None:
        """With these settings changed."""
        assert self._process is not None
        self._process.send_signal(signal.SIGINT)
        self._process.wait(PATIENCE_SECONDS)
        self._settings |= settings
        self.start()

    def administer(self, statement: str) -> None:
        sql(self._superuser_url, statement)

    def kill(self) -> None:
        assert self._process is not None
        kill_server(self._process.pid)
        self._process.wait()

    def close(self) -> None:
        if self._process is not None:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait(PATIENCE_SECONDS)

    def _spawn(self, program: str, *options: str) -> subprocess.Popen[bytes]:
        command = [str(bin_dir() / program), "-D", str(self._folder), *options]
        return subprocess.Popen(command, cwd="/", user=SERVER_USER)


@contextmanager
def postgres_server(**settings: str) -> Iterator[Postgres]:
    with server_folder() as folder:
        server = Postgres(folder, settings)
        try:
            yield server
        finally:
            server.close()
