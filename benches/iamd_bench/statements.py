"""The statements that iamd sends for a call, read from PostgreSQL's log.

No SQL is copied into the benchmark, so the limit that pgbench gives follows iamd as it changes.
"""

import json
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .errors import BenchError
from .iamd import Iamd
from .processes import PATIENCE_SECONDS

PREPARED = re.compile(r"execute \w+: (.*)", re.DOTALL)
TRANSACTION = re.compile(r"statement: (BEGIN|COMMIT)")
ARGUMENT = re.compile(r"\$\d+ = (?:NULL|('(?:[^']|'')*'))")
# Background jobs poll these, whether or not there is a request.
BACKGROUND = re.compile(r"\b(sealing_keys|outbox)\b")
SETTING = re.compile(r"\bSET (\w+) = '?([^;']+)")


@dataclass(frozen=True)
class Statement:
    sql: str
    arguments: tuple[str | None, ...] = ()


class Recorder:
    def __init__(self, server: Iamd, log: Path) -> None:
        self._database = server.database
        self._log = log
        self._position = log.stat().st_size
        # What iamd sets on each of its connections.
        self.settings: dict[str, str] = {}

    def record(self, action: Callable[[], None]) -> list[Statement]:
        self._read_on()
        action()
        statements = [found for entry in self._read_on() if (found := _statement(entry))]
        if not statements:
            raise BenchError("PostgreSQL logged no statement of iamd")
        return statements

    def _read_on(self) -> list[dict[str, str]]:
        """iamd's entries since the last call. The log lags, so this waits for a mark of its own."""
        mark = secrets.token_hex()
        self._database.execute(f"SELECT '{mark}'")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while mark.encode() not in (lines := self._whole_new_lines()):
            if time.monotonic() > deadline:
                raise BenchError(f"PostgreSQL logs no statements to {self._log}")
            time.sleep(0.01)
        self._position += len(lines)
        entries = map(json.loads, lines.splitlines())
        own = [entry for entry in entries if entry.get("application_name") == "iamd"]
        for entry in own:
            if entry["message"].startswith("statement: SET "):
                self.settings.update(SETTING.findall(entry["message"]))
        return own

    def _whole_new_lines(self) -> bytes:
        text = self._log.read_bytes()
        return text[self._position : text.rfind(b"\n") + 1]


@contextmanager
def recording(server: Iamd, log: Path) -> Iterator[Recorder]:
    recorder = Recorder(server, log)
    database = server.database
    # The setting reaches new connections only.
    database.execute(f"ALTER DATABASE {database.name} SET log_statement = 'all'")
    server.restart()
    server.process.wait_until_quiet()
    yield recorder
    database.execute(f"ALTER DATABASE {database.name} RESET log_statement")
    server.restart()


def _statement(entry: dict[str, str]) -> Statement | None:
    if found := TRANSACTION.fullmatch(entry["message"]):
        return Statement(found[1])
    found = PREPARED.fullmatch(entry["message"])
    # sqlx looks types up in the catalog, once for each connection.
    if found is None or "pg_catalog" in found[1] or BACKGROUND.search(found[1]):
        return None
    quoted = ARGUMENT.findall(entry.get("detail", ""))
    arguments = (text[1:-1].replace("''", "'") if text else None for text in quoted)
    return Statement(found[1].strip(), tuple(arguments))
