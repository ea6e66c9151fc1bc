"""`kill -9` under write load."""

from faults.postgres import kill_server, postgres_server
from faults.waiting import RECOVERY_SECONDS, assert_unavailable, wait_until
from faults.writers import Writers

ROUNDS = 3


def kill_embedded_postgres(node):
    kill_server(int((node.data_dir / "postgres/postmaster.pid").read_text().split()[0]))


def test_killing_iamd_loses_nothing(join):
    node = join()
    admin = node.client.login()

    with Writers(admin) as writers:
        for _ in range(ROUNDS):
            writers.wait_for(50)
            node.kill()
            node.start()
        writers.wait_for(50)

    assert writers.failures, "no kill hit a write"
    writers.check(admin)


def test_killing_postgres_loses_nothing_and_needs_no_restart(start_node):
    # These settings would lose the last ten seconds, if iamd did not ask for durable commits.
    with postgres_server(synchronous_commit="off", wal_writer_delay="10s") as postgres:
        admin = start_node(IAMD_DATABASE__URL=postgres.create_database()).client.login()

        with Writers(admin) as writers:
            for _ in range(ROUNDS):
                writers.wait_for(50)
                postgres.kill()
                assert_unavailable(admin)
                postgres.start()
                writers.wait_for(1, seconds=RECOVERY_SECONDS)

        assert all(write.reply for write in writers.writes)
        writers.check(admin)


def test_the_embedded_database_survives_whichever_is_killed(start_node):
    node = start_node()
    admin = node.client.login()

    with Writers(admin) as writers:
        writers.wait_for(50)
        kill_embedded_postgres(node)
        writers.wait_for(50)

        node.kill()
        node.start()
        writers.wait_for(50)

        node.kill()
        kill_embedded_postgres(node)
        node.start()
        writers.wait_for(50)

    assert writers.failures, "no kill hit a write"
    writers.check(admin)


def test_a_node_that_starts_before_its_database_waits_for_it(start_node):
    with postgres_server() as postgres:
        database = postgres.create_database()
        postgres.kill()
        node = start_node(IAMD_DATABASE__URL=database, wait=False)
        wait_until(lambda: "waiting for the database" in node.log(), "iamd misses the database")

        postgres.start()

        node.wait_until_ready()
        node.client.login()
