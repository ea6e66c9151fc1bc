"""Two nodes, a primary and a synchronous standby, each in a container of its own."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

from faults.containers import iamd_container
from faults.postgres import sql, takes_queries
from faults.waiting import RECOVERY_SECONDS, assert_unavailable, wait_until, wait_until_ready
from faults.writers import Writers
from harness import Client
from stack.docker import closed_network, container, stand_in

PASSWORD = "only-on-a-closed-network"
# Memory, because a shared disk can stall a commit for longer than iamd waits.
DATA_IN_MEMORY = "--tmpfs=/var/lib/postgresql/data"
OPEN_WRITES = "SELECT pid FROM pg_stat_activity WHERE backend_xid IS NOT NULL"
COPY_AND_FOLLOW = """
    pg_basebackup --dbname "$0" --pgdata "$PGDATA" --write-recovery-conf --checkpoint fast
    exec docker-entrypoint.sh postgres
"""


def url_of(server):
    return f"postgres://iamd:{PASSWORD}@{server.address}/iamd"


def configure(server, setting, value):
    sql(url_of(server), f"ALTER SYSTEM SET {setting} = '{value}'")
    sql(url_of(server), "SELECT pg_reload_conf()")


class Cluster:
    """The nodes know their database by a name, which a failover points at the other server."""

    def __init__(self, stack, hosts_file):
        self._stack = stack
        self._hosts_file = hosts_file
        self._network = f"--network={stack.enter_context(closed_network())}"

        self.primary = self._start_postgres("postgres")
        self.primary.execute(
            "sh", "-c", 'echo host replication all all md5 >>"$PGDATA/pg_hba.conf"'
        )
        sql(url_of(self.primary), "SELECT pg_reload_conf()")
        self.standby = self._start_postgres("sh", "-ec", COPY_AND_FOLLOW, url_of(self.primary))
        configure(self.primary, "synchronous_standby_names", "*")
        states = "SELECT sync_state FROM pg_stat_replication"
        wait_until(lambda: sql(url_of(self.primary), states) == ["sync"], "the standby is in sync")

        hosts_file.touch()
        self.point_name_at(self.primary)
        self.nodes = [self._start_node(), self._start_node()]
        self.urls = [f"http://{node.address}:5080" for node in self.nodes]
        for url in self.urls:
            wait_until_ready(Client(url))
        admin = Client(self.urls[0]).login()
        self.admins = [replace(admin, url=url) for url in self.urls]

    def point_name_at(self, server):
        # In place and at the same length, so that no look-up finds the file empty.
        with self._hosts_file.open("r+") as hosts:
            hosts.write(f"{server.address:15} database\n")

    def promote_standby(self):
        assert sql(url_of(self.standby), "SELECT pg_promote()") == [True]

    def assert_writes_resume(self, writers):
        start = len(writers.writes)
        wait_until(
            lambda: {w.url for w in writers.writes[start:] if w.acknowledged} == set(self.urls),
            "both nodes acknowledge writes",
            RECOVERY_SECONDS,
        )

    def assert_primary_is_left(self):
        wait_until(
            lambda: not any(node.connections_to(self.primary) for node in self.nodes),
            "no connection to the old primary is left",
            RECOVERY_SECONDS,
        )

    def _start_postgres(self, *command):
        env = {"POSTGRES_USER": "iamd", "POSTGRES_PASSWORD": PASSWORD}
        options = [self._network, DATA_IN_MEMORY]
        server = self._stack.enter_context(container(stand_in("postgres"), command, options, env))
        url = url_of(server)
        wait_until(lambda: takes_queries(url), "PostgreSQL takes queries", 120)
        return server

    def _start_node(self):
        env = {
            "IAMD_DATABASE__URL": f"postgres://iamd:{PASSWORD}@database/iamd",
            "IAMD_SERVER__LISTEN": "0.0.0.0:5080",
            # An idle connection is tested when it is next used, and housekeeping has one.
            "IAMD_HOUSEKEEPING__INTERVAL_SECONDS": "1",
        }
        names = ["--dns=127.0.0.1", f"--volume={self._hosts_file}:/etc/hosts:ro"]
        return self._stack.enter_context(iamd_container(env, self._network, *names))


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path / "hosts")


def test_a_node_that_is_cut_off_refuses_and_then_recovers(cluster):
    cut, other = cluster.admins

    with Writers(other, *cluster.urls) as writers:
        writers.wait_for(50, url=cut.url)
        cluster.nodes[0].cut_off_from(cluster.primary)
        assert_unavailable(cut)
        writers.wait_for(50, url=other.url)

        cluster.nodes[0].let_back()
        cluster.assert_writes_resume(writers)

    assert all(write.reply for write in writers.writes)
    writers.check(cut)


def test_the_standby_of_a_lost_primary_has_every_acknowledged_write(cluster):
    admin = cluster.admins[0]

    with Writers(admin, *cluster.urls) as writers:
        writers.wait_for(100)
        # The primary goes on taking writes that the standby never sees, and then vanishes.
        cluster.standby.cut_off_from(cluster.primary)
        unreplicated = {"user": {"name": "unreplicated"}}
        admin.call("POST", "/v3/users", unreplicated).expect(503)
        cluster.primary.cut_off_from(*cluster.nodes)
        assert_unavailable(admin)

        # A standby may lag behind a revocation, so it must not even serve reads.
        cluster.point_name_at(cluster.standby)
        assert_unavailable(admin)

        cluster.promote_standby()
        cluster.assert_writes_resume(writers)
        cluster.assert_primary_is_left()
        writers.wait_for(50)

    assert all(write.reply for write in writers.writes)
    writers.check(admin)


def test_nodes_leave_a_primary_that_has_become_read_only(cluster):
    writing, reading = cluster.admins
    revoked = reading.login()
    own_user = f"/v3/users/{revoked.user_id}"

    with Writers(writing) as writers:
        writers.wait_for(50)
        for _ in range(10):
            revoked.call("GET", own_user).expect(200)
        # A planned switch: the old primary stays up, and so could the connections to it.
        configure(cluster.primary, "default_transaction_read_only", "on")
        wait_until(lambda: writers.failures, "the old primary refuses writes")
        wait_until(lambda: not sql(url_of(cluster.primary), OPEN_WRITES), "its last write ends")
        cluster.promote_standby()
        cluster.point_name_at(cluster.standby)
        writers.wait_for(1, seconds=RECOVERY_SECONDS)
        writers.wait_for(50)

    # No write fails at the other node to tell it of the switch.
    subject = {"X-Subject-Token": revoked.token}
    writing.call("DELETE", "/v3/auth/tokens", headers=subject).expect(204)
    wait_until(
        lambda: {revoked.call("GET", own_user).status for _ in range(10)} == {401},
        "a node that only reads sees the new primary",
        RECOVERY_SECONDS,
    )
    cluster.assert_primary_is_left()
    writers.check(reading)
