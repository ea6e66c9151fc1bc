"""The temporary PostgreSQL that every contender uses, through the same Unix socket."""

import os
import shutil
import signal
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psycopg
from psycopg.rows import TupleRow

from .errors import BenchError
from .processes import Process, run, unprivileged_user
from .workspace import Workspace

ROLE = "bench"
PORT = 5432
SKIP_FOREIGN_KEYS = "SET session_replication_role = replica"
SPARE_LOG_FILES = 96

SETTINGS = {
    "fsync": "on",
    "synchronous_commit": "on",
    # As in the PostgreSQL that iamd runs when it is given none.
    "max_connections": "200",
    "shared_buffers": "256MB",
    "random_page_cost": "1.1",
    "jit": "off",
    # A checkpoint would slow whichever contender happened to be running.
    "max_wal_size": "8GB",
    "checkpoint_timeout": "1h",
    "min_wal_size": f"{16 * SPARE_LOG_FILES}MB",
}


def find_programs() -> Path:
    """The folder of PostgreSQL's programs. Debian keeps most of them off the PATH."""
    on_path = shutil.which("initdb")
    if on_path is not None:
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    if newest is None:
        raise BenchError("PostgreSQL's initdb is missing (Debian: apt-get install postgresql)")
    return newest.parent


@dataclass(frozen=True)
class Database:
    socket_folder: Path
    name: str

    def url(self, scheme: str = "postgresql") -> str:
        host = quote(str(self.socket_folder))
        return f"{scheme}://{ROLE}@localhost/{self.name}?host={host}&port={PORT}"

    def connect(self) -> psycopg.Connection[TupleRow]:
        return psycopg.connect(self.url(), autocommit=True)

    def execute(self, *statements: str) -> None:
        with self.connect() as connection:
            for statement in statements:
                connection.execute(statement)

    def value(self, query: str) -> Any:
        with self.connect() as connection:
            return connection.execute(query).fetchall()[0][0]

    def parameter_types(self, statement: str) -> list[str]:
        with self.connect() as connection:
            connection.execute(f"PREPARE asked AS {statement}")
            found = connection.execute("SELECT parameter_types::text[] FROM pg_prepared_statements")
            return list(found.fetchall()[0][0])

    def multiply_row(
        self, table: str, where: str, numbers: range, changes: Mapping[str, str]
    ) -> None:
        """Copies one row for each number `n`, with SQL expressions for the columns that differ.

        The product itself wrote the row, so the copies follow its schema as that changes.
        """
        columns: list[str] = self.value(
            f"""SELECT array_agg(attname::text) FROM pg_attribute
                WHERE attrelid = '"{table}"'::regclass
                  AND attnum > 0 AND NOT attisdropped AND attgenerated = ''"""
        )
        names = ", ".join(f'"{column}"' for column in columns)
        values = ", ".join(changes.get(column, f'model."{column}"') for column in columns)
        self.execute(
            SKIP_FOREIGN_KEYS,
            f"""INSERT INTO "{table}" ({names}) SELECT {values}
                FROM (SELECT * FROM "{table}" WHERE {where} LIMIT 1) AS model,
                     generate_series({numbers.start}, {numbers.stop - 1}) AS n""",
        )


class Postgres:
    def __init__(self, workspace: Workspace) -> None:
        self.programs = find_programs()
        self._folder = workspace.folder("postgres")
        self.admin = Database(self._folder, "postgres")
        self.json_log = self._folder / "server.json"

        user = unprivileged_user()
        if user is not None:
            os.chown(self._folder, user.pw_uid, user.pw_gid)
        data = self._folder / "data"
        # Trust is safe: the only way in is a socket in a private folder.
        options = ["--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        run([self.programs / "initdb", f"--username={ROLE}", *options, data], user=user)

        plumbing = {
            "listen_addresses": "",
            "port": str(PORT),
            "unix_socket_directories": str(self._folder),
            "logging_collector": "on",
            "log_destination": "jsonlog",
            "log_directory": str(self._folder),
            "log_filename": self.json_log.stem,
            "log_rotation_age": "0",
            "log_rotation_size": "0",
        }
        flags = [f"--{name}={value}" for name, value in {**SETTINGS, **plumbing}.items()]
        command = [str(self.programs / "postgres"), "-D", str(data), *flags]
        process = Process(command, self._folder / "start.log", user=user)
        # SIGQUIT spares the last checkpoint of data that is about to be deleted.
        workspace.cleanup.callback(process.stop, signal.SIGQUIT)
        process.wait_until(self._accepts_connections)
        self._make_spare_log_files()

    def create_database(self, name: str, template: str = "template0") -> Database:
        """Replaces any database of that name."""
        self.admin.execute(
            f"DROP DATABASE IF EXISTS {name} WITH (FORCE)",
            f"CREATE DATABASE {name} TEMPLATE {template}",
        )
        return Database(self._folder, name)

    def _make_spare_log_files(self) -> None:
        """A server with checkpoints reuses its log files. To make a new one stalls every commit."""
        next_file = ["SELECT pg_logical_emit_message(false, 'bench', '')", "SELECT pg_switch_wal()"]
        self.admin.execute(*next_file * SPARE_LOG_FILES, "CHECKPOINT")

    def _accepts_connections(self) -> bool:
        try:
            self.admin.connect().close()
        except psycopg.OperationalError:
            return False
        return True
