"""The limit: iamd's own statements on iamd's database, with no server in between."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from .calls import Call
from .errors import BenchError
from .iamd_contender import IamdContender
from .pgbench_script import RECORDED_VERSION, Recording, Script
from .population import ID_PREFIX, THOUSAND, fresh_serial
from .postgres import Postgres
from .processes import run
from .sample import CONNECTIONS, Sample
from .statements import Recorder, recording
from .workspace import Workspace


class Transaction(NamedTuple):
    ended: float
    latency_ms: float


class PgbenchContender:
    name = "pgbench"

    def __init__(
        self, workspace: Workspace, postgres: Postgres, iamd: IamdContender, calls: Sequence[Call]
    ) -> None:
        self._program = postgres.programs / "pgbench"
        self._file = workspace.folder("pgbench") / "script.sql"
        self._iamd = iamd
        with recording(iamd.server, postgres.json_log) as recorder:
            self._scripts = {call: self._script(recorder, call) for call in calls}
        settings = (f"--{name}={value}" for name, value in recorder.settings.items())
        self._options = " ".join(setting.replace(" ", r"\ ") for setting in settings)

    def warm_up(self, call: Call) -> None:
        self._run(call, 1, strict=True)

    def measure(self, call: Call, seconds: int) -> Sample:
        return _settled(self._run(call, seconds, strict=False))

    def _script(self, recorder: Recorder, call: Call) -> Script:
        api = self._iamd.api

        def record(number: int) -> Recording:
            serial = fresh_serial()
            self._iamd.database.execute(
                f"UPDATE users SET version = {RECORDED_VERSION} WHERE id = '{ID_PREFIX}{number}'"
            )
            statements = recorder.record(lambda: api.probe(call, number, serial))
            return Recording(statements, number, serial, api.tokens.prefix)

        # Only the first request reads the caller's account and roles.
        record(THOUSAND[120])
        # Users at which no batch of the list ends, or its marker would seem to vary.
        script = Script(self._iamd.database, record(THOUSAND[121]), record(THOUSAND[122]))
        self._iamd.tidy(call)
        return script

    def _run(self, call: Call, seconds: int, *, strict: bool) -> list[Transaction]:
        script = self._scripts[call]
        self._file.write_text(script.text(strict=strict))
        variables = {**script.variables, "first_serial": str(fresh_serial())}
        command = [
            str(self._program),
            "--no-vacuum",
            "--protocol=prepared",
            f"--client={CONNECTIONS}",
            f"--time={seconds}",
            f"--file={self._file}",
            "--log",
            f"--log-prefix={self._file.with_name('log')}",
            *(f"--define={name}={value}" for name, value in variables.items()),
            self._iamd.database.url(),
        ]
        users_before, versions_before = self._totals()
        run(command, {**os.environ, "PGOPTIONS": self._options})
        transactions = self._take_log()
        done = len(transactions)
        users, versions = self._totals()
        writes = users - users_before if call is Call.CREATE else versions - versions_before
        if call.writes and not writes == done == self._iamd.count_added_events():
            raise BenchError(f"pgbench's {done} runs of {call} did not each write a user and event")
        self._iamd.tidy(call)
        return transactions

    def _take_log(self) -> list[Transaction]:
        (log,) = self._file.parent.glob("log.*")
        lines = [line.split() for line in log.read_text().splitlines()]
        log.unlink()
        return [
            Transaction(int(second) + int(microsecond) / 1e6, int(latency) / 1000)
            for _client, _number, latency, _script, second, microsecond in lines
        ]

    def _totals(self) -> list[int]:
        query = "SELECT ARRAY[count(*), sum(version)::bigint] FROM users"
        return list(self._iamd.database.value(query))


def _settled(transactions: Sequence[Transaction]) -> Sample:
    """Leaves out the first quarter of the run, in which new connections plan their statements."""
    began = min(one.ended - one.latency_ms / 1000 for one in transactions)
    ended = max(one.ended for one in transactions)
    settled = began + (ended - began) / 4
    latencies = sorted(one.latency_ms for one in transactions if one.ended > settled)
    return Sample(len(latencies) / (ended - settled), latencies[len(latencies) * 99 // 100])
