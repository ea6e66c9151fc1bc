"""iamd with its default settings, on a database of the benchmark's PostgreSQL."""

import os
import time
from collections.abc import Mapping
from pathlib import Path

from .client import Client, login_request
from .population import OWNER, PASSWORD
from .postgres import Database
from .processes import Process, free_port
from .workspace import Workspace

DOMAIN = "default"
SECRET_KEY = "seals nothing that outlives the benchmark"


class Iamd:
    process: Process

    def __init__(
        self,
        workspace: Workspace,
        binary: Path,
        database: Database,
        settings: Mapping[str, str] | None = None,
        name: str | None = None,
    ) -> None:
        self.database = database
        self.anonymous = Client(free_port())
        self._binary = binary
        self._settings = settings or {}
        self._folder = workspace.folder(name or database.name)
        self._cleanup = workspace.cleanup
        self._start()

    def log_in(self, name: str) -> Client:
        token = self.anonymous.log_in(login_request(DOMAIN, name, PASSWORD))
        return Client(self.anonymous.port, token)

    def restart(self) -> float:
        """Returns the seconds from the start to being ready."""
        self.process.stop()
        began = time.perf_counter()
        self._start()
        return time.perf_counter() - began

    def spawn(self, subcommand: list[str], database: Database) -> Process:
        # The developer's own settings would change what is measured.
        env = {name: value for name, value in os.environ.items() if not name.startswith("IAMD_")}
        env |= {
            "IAMD_DATA_DIR": str(self._folder),
            "IAMD_DATABASE__URL": database.url(),
            "IAMD_SERVER__LISTEN": f"127.0.0.1:{self.anonymous.port}",
            "IAMD_BOOTSTRAP__ACCOUNT": DOMAIN,
            "IAMD_BOOTSTRAP__USER": OWNER,
            "IAMD_BOOTSTRAP__PASSWORD": PASSWORD,
            "IAMD_SECRET_KEY": SECRET_KEY,
            **self._settings,
        }
        process = Process([self._binary, *subcommand], self._folder / f"{subcommand[0]}.log", env)
        self._cleanup.callback(process.stop)
        return process

    def _start(self) -> None:
        self.process = self.spawn(["serve"], self.database)
        self.process.wait_until(lambda: self.anonymous.answers("/readyz"))
