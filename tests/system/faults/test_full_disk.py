"""A disk that fills up: the database's, or the one that a backup goes to."""

import errno
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from faults.postgres import sql
from faults.waiting import wait_until
from faults.writers import Writers
from stack.commands import run

BLOCK = 4096


@pytest.fixture
def disk():
    """Name it before `start_node`, so that it outlasts the nodes."""
    with tempfile.TemporaryDirectory(prefix="iamd-test-") as folder:
        run("mount", "-t", "tmpfs", "-o", "size=128m,mode=711", "tmpfs", folder)
        try:
            yield Path(folder)
        finally:
            run("umount", "--lazy", folder)


@contextmanager
def filled(disk, *, but=0):
    ballast = disk / "ballast"
    with ballast.open("wb", buffering=0) as file:
        try:
            while True:
                file.write(bytes(256 * BLOCK))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        file.truncate(file.tell() - but)
    try:
        yield
    finally:
        ballast.unlink()


def embedded_url(node):
    return f"postgres:///iamd?user=iamd&host={node.data_dir / 'postgres'}"


@pytest.mark.parametrize("needs_room", ["a table", "the write-ahead log"])
def test_a_full_database_disk_loses_nothing_and_needs_no_restart(disk, start_node, needs_room):
    node = start_node(IAMD_DATA_DIR=str(disk / "data"), IAMD_DATABASE__TIMEOUT_MS="30000")
    admin = node.client.login()

    with Writers(admin) as writers, psycopg.connect(embedded_url(node), autocommit=True) as db:
        writers.wait_for(50)
        with filled(disk):
            if needs_room == "the write-ahead log":
                # The next record needs a new segment. PostgreSQL stops if it cannot make one.
                with suppress(psycopg.OperationalError):
                    db.execute("SELECT pg_switch_wal()")
                wait_until(lambda: "cannot restart PostgreSQL" in node.log(), "PostgreSQL is down")
            wait_until(lambda: len(writers.failures) >= 20, "writes are refused")
            admin.call("GET", "/healthz").expect(200)
        writers.wait_for(50)

    assert "No space left on device" in node.log()
    assert all(write.reply for write in writers.writes)
    writers.check(admin)


def test_a_restore_that_fills_the_database_disk_changes_nothing(disk, start_node, tmp_path):
    node = start_node(IAMD_DATA_DIR=str(disk / "data"))
    file = str(tmp_path / "iamd.backup")
    assert node.cli("backup", file).returncode == 0
    admin = node.client.login()

    with filled(disk, but=16 * BLOCK):
        outcome = node.cli("restore", file, "--yes")

    assert (outcome.returncode, "No space left on device" in outcome.stderr) == (1, True), outcome
    admin.call("POST", "/v3/users", {"user": {"name": "ines"}}).expect(201)


def test_a_backup_to_a_full_disk_says_so_and_leaves_the_earlier_one(disk, join, database):
    node = join()
    file = disk / "iamd.backup"
    assert node.cli("backup", str(file)).returncode == 0
    earlier = file.read_bytes()
    noise = "SELECT string_agg(md5(n::text), '') FROM generate_series(1, 10000) AS n"
    sql(database, f"UPDATE users SET description = ({noise})")

    with filled(disk, but=4 * BLOCK):
        outcome = node.cli("backup", str(file), "--yes")

    assert outcome.returncode == 1
    assert f"cannot write {file}: No space left on device" in outcome.stderr
    assert (list(disk.iterdir()), file.read_bytes()) == ([file], earlier)
    assert len(sql(database, "SELECT id FROM audit_events WHERE action = 'backup.create'")) == 1
