"""Slow clients and slow statements time out."""

from contextlib import ExitStack

import pytest

from faults.postgres import locked_user, sql, statements_waiting_for_a_lock
from faults.waiting import wait_until
from faults.wire import connect, hangs_up, head, read_reply
from faults.writers import USERS

UNFINISHED_HEAD = b"GET /v3 HTTP/1.1\r\nX-Slow: "
UNFINISHED_BODY = head("POST", "/v3/auth/tokens", {"Content-Length": 60_000}) + b"{"
UNFINISHED_CHUNKS = head("POST", "/v3/auth/tokens", {"Transfer-Encoding": "chunked"})
SLOW_CLIENTS = {
    "silent": (b"", b""),
    "dribbled head": (UNFINISHED_HEAD, b"a"),
    "stalled body": (UNFINISHED_BODY, b""),
    "dribbled body": (UNFINISHED_BODY, b" "),
    "dribbled chunks": (UNFINISHED_CHUNKS, b"1\r\n \r\n"),
}


@pytest.mark.parametrize("reused", [False, True], ids=["new connection", "reused connection"])
@pytest.mark.parametrize(("opening", "dribble"), SLOW_CLIENTS.values(), ids=SLOW_CLIENTS)
def test_a_slow_client_is_disconnected(join, opening, dribble, reused):
    node = join(IAMD_SERVER__CLIENT_TIMEOUT_SECONDS="2")

    with connect(node.url) as connection:
        if reused:
            connection.sendall(head("GET", "/healthz", {}))
            read_reply(connection).expect(200)
        connection.sendall(opening)

        assert hangs_up(connection, dribble)


def test_slow_clients_hold_no_database_connection(join):
    node = join(IAMD_DATABASE__POOL_SIZE="2")
    admin = node.client.login()
    path = f"{USERS}/{admin.user_id}"

    with ExitStack() as slow_clients:
        for _ in range(100):
            unfinished = head("PUT", path, {"X-Auth-Token": admin.token, "Content-Length": 100})
            slow_clients.enter_context(connect(node.url)).sendall(unfinished + b"{")

        admin.call("PUT", path, {"user": {"description": "served"}}).expect(200)


def test_a_slow_statement_is_given_up_and_changes_nothing(join, database):
    admin = join(IAMD_DATABASE__TIMEOUT_MS="").client.login()
    path = f"{USERS}/{admin.user_id}"

    with locked_user(database, admin.user_id):
        refusal = admin.call("PUT", path, {"user": {"description": "too late"}}).expect(503)
        wait_until(lambda: not statements_waiting_for_a_lock(database), "the statement ends", 10)
        admin.call("GET", path).expect(200)

    assert int(refusal.headers["Retry-After"]) > 0
    admin.call("PUT", path, {"user": {"email": "admin@example.org"}}).expect(200)
    assert sql(database, "SELECT description FROM users") == [""]
