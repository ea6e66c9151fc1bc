"""PgBouncer between iamd and its database."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

from faults.postgres import SERVER_USER, server_folder, takes_queries
from faults.waiting import refusal_to_start, wait_until
from faults.writers import Writers
from harness import free_port

SETTINGS = """
[databases]
* = host=127.0.0.1 port={server_port} user=iamd
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = {mode}
server_round_robin = {round_robin}
"""


@contextmanager
def pgbouncer(postgres, database, mode, round_robin=0):
    """Yields the URL of `database` by way of PgBouncer."""
    port = free_port()
    url = database.replace(f":{postgres.port}/", f":{port}/")
    program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
    with server_folder() as folder:
        settings = folder / "pgbouncer.ini"
        settings.write_text(
            SETTINGS.format(
                server_port=postgres.port, port=port, mode=mode, round_robin=round_robin
            )
        )
        with subprocess.Popen([program, settings], user=SERVER_USER) as process:
            try:
                wait_until(lambda: takes_queries(url), "PgBouncer takes queries")
                yield url
            finally:
                process.kill()


def test_session_mode_works_across_a_restart_of_iamd(join, postgres, database):
    with pgbouncer(postgres, database, "session") as url:
        node = join(IAMD_DATABASE__URL=url)
        admin = node.client.login()

        with Writers(admin) as writers:
            writers.wait_for(50)
            # The next process is lent the sessions in which this one prepared its statements.
            node.restart()
            writers.wait_for(50)

        assert [write for write in writers.failures if write.reply] == []
        writers.check(admin)


@pytest.mark.parametrize(
    ("mode", "round_robin"), [("transaction", 0), ("transaction", 1), ("statement", 0)]
)
def test_other_modes_are_refused_at_start_by_name(join, postgres, database, mode, round_robin):
    with pgbouncer(postgres, database, mode, round_robin) as url:
        node = join(IAMD_DATABASE__URL=url, wait=False)

        assert "pool_mode = session" in refusal_to_start(node)
