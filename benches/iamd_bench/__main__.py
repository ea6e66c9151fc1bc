"""Runs the chosen rows."""

import os
import platform
import re
import shutil
from importlib.metadata import version
from pathlib import Path

from . import backup, console, delegation, deployments, federation, feed, peers, rows, staff
from .calls import Call
from .errors import BenchError
from .options import Options, Row, parse_options
from .processes import CORES, require, run
from .report import Report, progress
from .sample import CONNECTIONS
from .stage import Stage
from .targets import AGAINST_KEYSTONE
from .workspace import temporary_workspace

# Memory follows the loads whose peak it reports. The import comes last, because dropping its
# databases forces checkpoints.
OTHER_ROWS = {
    Row.CALLERS: staff.measure,
    Row.LATENCY: deployments.latency,
    Row.CONNECTIONS: deployments.connections,
    Row.NODES: deployments.nodes,
    Row.LOGIN: rows.login,
    Row.LOGIN_LOAD: rows.login_load,
    Row.DELEGATION: delegation.measure,
    Row.FEDERATION: federation.measure,
    Row.FEED: feed.measure,
    Row.SCALE: rows.scale,
    Row.CONSOLE: console.measure,
    Row.MEMORY: rows.memory,
    Row.START: rows.start,
    Row.BACKUP: backup.measure,
    Row.RESET: rows.reset,
    Row.APPLY: rows.apply_seed,
    Row.IMPORT: rows.import_users,
}


def main() -> None:
    options = parse_options()
    with temporary_workspace() as workspace:
        _check_programs(options)
        stage, report = Stage(workspace, options), Report()
        print(_conditions(stage), end="\n\n", flush=True)
        calls = [call for call in Call if call in AGAINST_KEYSTONE and Row(call) in options.rows]
        try:
            if calls:
                peers.measure(stage, report, calls)
            for row, measure in OTHER_ROWS.items():
                if row in options.rows:
                    measure(stage, report)
        finally:
            report.conclude()
    progress("done")


def _check_programs(options: Options) -> None:
    """Now, and not minutes into the run."""
    require("wrk", "wrk")
    if options.with_rivals:
        require("memcached", "memcached")
    if options.rust_keystone is not None and shutil.which("opa") is None:
        raise BenchError("opa is missing; Keystone in Rust needs Open Policy Agent")
    if Row.IMPORT in options.rows:
        try:
            run([options.binary, "user", "import", "--help"])
        except BenchError as error:
            raise BenchError(f"this iamd cannot import; pass --skip import. {error}") from error


def _conditions(stage: Stage) -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    postgres = stage.postgres.admin.value("SHOW server_version").split()[0]
    options = stage.options
    return (
        f"{CORES} cores of {model[1] if model else platform.machine()}, {memory_gib:.0f} GiB, "
        f"PostgreSQL {postgres}, Keystone {version('keystone')}. {CONNECTIONS} connections; "
        f"rounds: {options.rounds} of {options.seconds} s; "
        f"load average before the run: {os.getloadavg()[0]:.2f}."
    )


if __name__ == "__main__":
    main()
