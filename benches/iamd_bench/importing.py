"""`iamd user import`, and COPY of the rows that it wrote."""

import csv
import time
from dataclasses import dataclass
from pathlib import Path

from .errors import BenchError
from .iamd import Iamd
from .iamd_contender import events_after_now
from .population import FIRST_NUMBER, NAME_PREFIX
from .postgres import Database, Postgres
from .workspace import Workspace


@dataclass(frozen=True)
class Import:
    seconds: float
    peak_mib: float


class Importer:
    _imported: Database

    def __init__(self, workspace: Workspace, postgres: Postgres, binary: Path) -> None:
        self._postgres = postgres
        self._file = workspace.folder("import") / "users.csv"
        # A first start leaves the schema, an account and its owner. Each run gets a copy of that.
        self._iamd = Iamd(workspace, binary, postgres.create_database("empty"))
        self._iamd.process.stop()
        self._imported_rows = {
            "users": "NOT is_owner",
            "audit_events": events_after_now(self._iamd.database),
        }

    def measure_import(self, count: int) -> Import:
        _write_users(self._file, count)
        self._imported = self._empty_database()
        began = time.perf_counter()
        process = self._iamd.spawn(["user", "import", str(self._file)], self._imported)
        peak = process.wait_for_success()
        seconds = time.perf_counter() - began
        created = self._imported.value("SELECT count(*) FROM users WHERE phone IS NOT NULL")
        if created != count:
            raise BenchError(f"the import created {created} of {count} users")
        return Import(seconds, peak)

    def measure_copy(self) -> float:
        """The seconds to load what the last import wrote, in one transaction."""
        loads = []
        for table, condition in self._imported_rows.items():
            # The server reads and writes the file itself, so no client slows it.
            file = self._imported.socket_folder / f"{table}.tsv"
            self._imported.execute(f"COPY (SELECT * FROM {table} WHERE {condition}) TO '{file}'")
            loads.append(f"COPY {table} FROM '{file}'")
        database = self._empty_database()
        began = time.perf_counter()
        database.execute("BEGIN", *loads, "COMMIT")
        return time.perf_counter() - began

    def _empty_database(self) -> Database:
        return self._postgres.create_database("imported", template=self._iamd.database.name)


def _write_users(path: Path, count: int) -> None:
    """Every field of the modify call but the password."""
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(_user(FIRST_NUMBER)))
        writer.writeheader()
        writer.writerows(map(_user, range(FIRST_NUMBER, FIRST_NUMBER + count)))


def _user(number: int) -> dict[str, str]:
    return {
        "name": f"{NAME_PREFIX}{number}",
        "email": f"{NAME_PREFIX}{number}@example.org",
        "areacode": "0049",
        "phone": f"1555{number}",
        "enabled": "true",
        "pwd_status": "false",
        "xuser_type": "TenantIdp",
        "xuser_id": f"staff-{number}",
        "access_mode": "default",
        "description": "Staff",
    }
