"""The command line."""

import argparse
import os
import shutil
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path


class Row(StrEnum):
    VALIDATE = "validate"
    READ = "read"
    FIND = "find"
    LIST = "list"
    MODIFY = "modify"
    CREATE = "create"
    CALLERS = "callers"
    LATENCY = "latency"
    CONNECTIONS = "connections"
    NODES = "nodes"
    LOGIN = "login"
    LOGIN_LOAD = "login-load"
    DELEGATION = "delegation"
    FEDERATION = "federation"
    FEED = "feed"
    SCALE = "scale"
    CONSOLE = "console"
    MEMORY = "memory"
    START = "start"
    BACKUP = "backup"
    RESET = "reset"
    APPLY = "apply"
    IMPORT = "import"


@dataclass(frozen=True)
class RustKeystoneFiles:
    binary: Path
    policies: Path


@dataclass(frozen=True)
class Options:
    binary: Path
    rows: frozenset[Row]
    seconds: int
    rounds: int
    million: int
    with_rivals: bool
    rust_keystone: RustKeystoneFiles | None


def parse_options() -> Options:
    parser = argparse.ArgumentParser(
        prog="benches/run",
        description="Measures iamd beside Keystone and pgbench, and prints Markdown tables.",
        epilog="IAMD_BINARY names a binary to measure instead of a new release build. "
        "The databases go under TMPDIR, or /var/tmp.",
    )
    add = parser.add_argument
    add("--rows", type=_rows, default=frozenset(Row), help=f"of {', '.join(Row)}; with commas")
    add("--skip", type=_rows, default=frozenset(), metavar="ROWS", help="rows to leave out")
    add("--seconds", type=_count, default=2, help="of each run (default: %(default)s)")
    add("--rounds", type=_count, default=3, help="after the warm-up (default: %(default)s)")
    add("--only", choices=["iamd"], help="leave out Keystone and pgbench")
    add(
        "--million",
        type=_count,
        default=1_000_000,
        metavar="USERS",
        help="a smaller size for the large database and the large import, from 1000 up",
    )
    add(
        "--rust-keystone",
        nargs=2,
        type=_existing,
        metavar=("BINARY", "POLICIES"),
        help="also measure openstack-experimental/keystone: its binary, and its folder `policy`",
    )
    given = parser.parse_args()
    if given.rust_keystone and given.only:
        parser.error("--only leaves out Keystone in Rust too")
    if not 1_000 <= given.million <= 1_000_000:
        parser.error("--million must be from 1000 to 1000000")
    rows = given.rows - given.skip
    if not rows:
        parser.error("no row is left to measure")
    binary = shutil.which(os.environ.get("IAMD_BINARY", ""))
    if binary is None:
        parser.error("IAMD_BINARY does not name a program")
    return Options(
        binary=Path(binary).absolute(),
        rows=rows,
        seconds=given.seconds,
        rounds=given.rounds,
        million=given.million,
        with_rivals=given.only is None,
        rust_keystone=RustKeystoneFiles(*given.rust_keystone) if given.rust_keystone else None,
    )


def _rows(text: str) -> frozenset[Row]:
    try:
        return frozenset(map(Row, text.split(",")))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{error}; choose from {', '.join(Row)}") from error


def _existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text).absolute()


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)
