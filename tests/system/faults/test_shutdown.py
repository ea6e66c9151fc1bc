"""SIGTERM finishes the requests in flight."""

import json
from concurrent.futures import ThreadPoolExecutor

from faults.postgres import locked_user, sql, statements_waiting_for_a_lock
from faults.waiting import wait_until
from faults.wire import connect, head, is_listening, read_reply
from faults.writers import USERS

CHANGE = {"user": {"description": "in flight"}}


def begin_shutdown(node):
    node.process.terminate()
    wait_until(lambda: not is_listening(node.url), "iamd stops listening")


def test_a_write_that_waits_for_the_database_is_finished(join, database):
    node = join()
    admin = node.client.login()

    with ThreadPoolExecutor() as threads, locked_user(database, admin.user_id):
        write = threads.submit(admin.call, "PUT", f"{USERS}/{admin.user_id}", CHANGE)
        wait_until(lambda: statements_waiting_for_a_lock(database), "the write is held up")
        begin_shutdown(node)
        assert not write.done()

    write.result().expect(200)
    assert node.process.wait(60) == 0
    assert sql(database, "SELECT description FROM users") == ["in flight"]


def test_the_embedded_database_outlasts_a_request_that_is_still_arriving(start_node):
    node = start_node(IAMD_SERVER__CLIENT_TIMEOUT_SECONDS="60")
    admin = node.client.login()
    body = json.dumps(CHANGE).encode()
    headers = {"X-Auth-Token": admin.token, "Content-Length": len(body), "Expect": "100-continue"}

    with connect(node.url) as connection:
        connection.sendall(head("PUT", f"{USERS}/{admin.user_id}", headers))
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        begin_shutdown(node)
        connection.sendall(body)
        read_reply(connection).expect(200)

    assert node.process.wait(60) == 0
    assert not (node.data_dir / "postgres/postmaster.pid").exists()


def test_an_idle_connection_does_not_hold_up_the_exit(join):
    node = join()

    with connect(node.url) as connection:
        connection.sendall(head("GET", "/healthz", {}))
        read_reply(connection).expect(200)
        node.process.terminate()

        assert node.process.wait(20) == 0
