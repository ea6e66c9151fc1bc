"""`iamd backup` and `iamd restore`, beside pg_dump and pg_restore of the same database."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from .errors import BenchError
from .postgres import Database
from .processes import Process
from .report import TIMES, Report, Target, figure, progress
from .stage import Stage

AGAINST_POSTGRES = Target(TIMES, 2, 1, is_ceiling=True)
PEAK_MEMORY = Target(" MiB", 100, is_ceiling=True)
RIVALS = {"iamd backup": "pg_dump", "iamd restore": "pg_restore"}


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mib: float


def measure(stage: Stage, report: Report) -> None:
    folder = stage.workspace.folder("backup")
    files = {"iamd": folder / "iamd.backup", "pg": folder / "pg.dump"}
    rounds = [_round(stage, files["iamd"], files["pg"]) for _ in range(stage.options.rounds)]
    seconds = {name: median(runs[name].seconds for runs in rounds) for name in rounds[0]}
    peaks = {name: max(runs[name].peak_mib for runs in rounds) for name in rounds[0]}
    sizes = {maker: file.stat().st_size / 2**20 for maker, file in files.items()}

    users = f"{stage.options.million:,} users"
    rows = [
        [
            name,
            *map(figure, (seconds[name], peaks[name], sizes["iamd" if "iamd" in name else "pg"])),
        ]
        for name in seconds
    ]
    header = ["Work", "Seconds", "Peak MiB", "File MiB"]
    report.table(f"Backup of {users}, tokens and audit events", header, rows)
    for ours, theirs in RIVALS.items():
        ratio = seconds[ours] / seconds[theirs]
        report.judge(f"{ours} of {users}, to {theirs}", ratio, AGAINST_POSTGRES)
        report.judge(f"Memory, peak of {ours}", peaks[ours], PEAK_MEMORY)


def _round(stage: Stage, ours: Path, theirs: Path) -> dict[str, Run]:
    iamd, source = stage.large_iamd.server, stage.large_iamd.database
    runs = {}

    def timed(name: str, start: Callable[[], Process]) -> None:
        began = time.perf_counter()
        peak = start().wait_for_success()
        runs[name] = Run(time.perf_counter() - began, peak)
        progress(f"{name}: {figure(runs[name].seconds)} s")

    def client(program: str, *arguments: str) -> Process:
        command = [str(stage.postgres.programs / program), *arguments]
        process = Process(command, theirs.with_name(f"{program}.log"))
        stage.workspace.cleanup.callback(process.stop)
        return process

    timed("iamd backup", partial(iamd.spawn, ["backup", str(ours), "--yes"], source))
    timed("pg_dump", partial(client, "pg_dump", "-Fc", f"--file={theirs}", source.url()))

    copy = stage.postgres.create_database("restored")
    timed("iamd restore", partial(iamd.spawn, ["restore", str(ours)], copy))
    _check_copy(source, copy)

    copy = stage.postgres.create_database("restored")
    options = ["--single-transaction", f"--dbname={copy.url()}", str(theirs)]
    timed("pg_restore", partial(client, "pg_restore", *options))
    _check_copy(source, copy)
    stage.postgres.admin.execute(f"DROP DATABASE {copy.name} WITH (FORCE)")
    return runs


def _check_copy(source: Database, copy: Database) -> None:
    expected, found = (database.value("SELECT count(*) FROM users") for database in (source, copy))
    if found != expected:
        raise BenchError(f"{found} of {expected} users were restored")
