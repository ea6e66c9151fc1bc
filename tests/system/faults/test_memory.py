"""Floods and huge requests, against a process that the kernel kills at 256 MiB."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier

import pytest

from faults.containers import iamd_container
from faults.waiting import wait_until_ready
from faults.wire import connect, hangs_up, has_answered, head, read_reply
from faults.writers import USERS
from harness import ACCOUNT, OWNER, OWNER_PASSWORD, Client, free_port

MIB = 1 << 20
CAP = 256 * MIB
LOGINS = 500
CHUNK = b"4000\r\n" + b" " * 0x4000 + b"\r\n"
DEPTH = 10_000


@pytest.fixture(scope="module")
def capped(postgres):
    listen = f"127.0.0.1:{free_port()}"
    env = {
        "IAMD_DATABASE__URL": postgres.create_database(),
        "IAMD_SERVER__LISTEN": listen,
        # So that nothing below is refused for being slow or frequent.
        "IAMD_DATABASE__TIMEOUT_MS": "30000",
        "IAMD_SERVER__CLIENT_TIMEOUT_SECONDS": "300",
        "IAMD_LOGINS__FAILURES_PER_MINUTE": "0",
    }
    with iamd_container(env, "--network=host", f"--memory={CAP}", f"--memory-swap={CAP}") as node:
        # Docker only warns if the kernel cannot enforce a limit.
        limit = "cd /sys/fs/cgroup; cat memory.max || cat memory/memory.limit_in_bytes"
        assert int(node.execute("sh", "-c", limit)) == CAP
        client = Client(f"http://{listen}", timeout=180)
        wait_until_ready(client)
        yield client.login()


@pytest.fixture
def admin(capped):
    """Checks after each test that the process has survived."""
    yield capped
    capped.call("GET", "/v3/users").expect(200)


@pytest.fixture(params=["login", "token", "signature"])
def request_head(request, admin):
    """Builds the head of a request, for each of the ways in which a body is read."""
    signed = {
        "Authorization": "SDK-HMAC-SHA256 Access=" + "A" * 20 + ", SignedHeaders=host;x-sdk-date, "
        "Signature=" + "0" * 64,
        "X-Sdk-Date": time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()),
    }
    method, path, credentials = {
        "login": ("POST", "/v3/auth/tokens", {}),
        "token": ("PUT", f"{USERS}/{admin.user_id}", {"X-Auth-Token": admin.token}),
        "signature": ("PUT", f"{USERS}/{admin.user_id}", signed),
    }[request.param]
    return lambda headers: head(method, path, credentials | headers)


def send_until_answered(connection, piece):
    """Returns how much went out. Some megabytes of it only reached the kernel's buffers."""
    sent = 0
    with suppress(ConnectionError):
        while sent < 2 * CAP and not has_answered(connection):
            connection.sendall(piece)
            sent += len(piece)
    return sent


def test_500_parallel_logins_are_answered_and_so_are_reads(admin):
    start = Barrier(LOGINS + 1)

    def log_in(name):
        user = {"name": name, "password": OWNER_PASSWORD, "domain": {"name": ACCOUNT}}
        body = {"auth": {"identity": {"methods": ["password"], "password": {"user": user}}}}
        start.wait()
        return Client(admin.url, timeout=admin.timeout).call("POST", "/v3/auth/tokens", body)

    names = [OWNER if number % 2 else f"unknown-{number}" for number in range(LOGINS)]
    reads = 0
    with ThreadPoolExecutor(LOGINS) as threads:
        logins = [threads.submit(log_in, name) for name in names]
        start.wait()
        while not all(login.done() for login in logins):
            admin.call("GET", f"/v3/users/{admin.user_id}").expect(200)
            reads += 1
            time.sleep(0.02)

    outcomes = {
        (name == OWNER, login.result().status) for name, login in zip(names, logins, strict=True)
    }
    assert outcomes - {(True, 503), (False, 503)} == {(True, 201), (False, 401)}
    assert reads >= 10, "reads waited for the logins"


def test_an_oversized_body_is_refused_before_it_is_sent(admin, request_head):
    with connect(admin.url) as connection:
        connection.sendall(request_head({"Content-Length": 100 * CAP}))

        assert read_reply(connection).expect(413).json["error_code"] == "IAM.1101"


def test_an_endless_body_is_refused_and_cut_off(admin, request_head):
    with connect(admin.url) as connection:
        connection.sendall(request_head({"Transfer-Encoding": "chunked"}))

        assert send_until_answered(connection, CHUNK) < CAP / 4
        assert read_reply(connection).expect(413).json["error_code"] == "IAM.1101"
        assert hangs_up(connection, CHUNK)


def test_an_endless_header_is_refused(admin):
    with connect(admin.url) as connection:
        connection.sendall(b"GET /v3 HTTP/1.1\r\nX-Endless: ")

        assert send_until_answered(connection, b"a" * 0x4000) < CAP / 4
        read_reply(connection).expect(431)


@pytest.mark.parametrize(
    "nested", ["[" * DEPTH + "]" * DEPTH, '{"a":' * DEPTH + "1" + "}" * DEPTH], ids=["[]", "{}"]
)
@pytest.mark.parametrize(
    ("path", "template"),
    [
        ("/v3/auth/tokens", "%s"),
        ("/v3/auth/tokens", '{"auth": {"identity": {"methods": ["token"]}, "scope": %s}}'),
        ("/v3/users", '{"user": {"name": "deep", "options": {"a": %s}}}'),
        (
            "/v3.0/OS-ROLE/roles",
            '{"role": {"display_name": "deep", "type": "AX", "description": "", "policy": %s}}',
        ),
    ],
    ids=["body", "scope", "options", "policy"],
)
def test_a_deeply_nested_body_is_refused(admin, path, template, nested):
    body = (template % nested).encode()
    headers = {"X-Auth-Token": admin.token, "Content-Length": len(body)}

    with connect(admin.url) as connection:
        connection.sendall(head("POST", path, headers) + body)

        read_reply(connection).expect(400)


def test_a_large_policy_that_is_granted_400_times_is_held_once(admin):
    def create(path, kind, fields):
        return admin.call("POST", path, {kind: fields}).expect(201).json[kind]["id"]

    statements = [{"Effect": "Allow", "Action": [f"*{n:x}" for n in range(100)]}] * 8
    policy = {"Version": "1.1", "Statement": statements}
    role = create(
        "/v3.0/OS-ROLE/roles", "role", {"display_name": "L", "type": "AX", "policy": policy}
    )
    user = create("/v3/users", "user", {"name": "holder", "password": OWNER_PASSWORD})
    for number in range(400):
        group = create("/v3/groups", "group", {"name": f"group-{number}"})
        admin.call("PUT", f"/v3/domains/{admin.account_id}/groups/{group}/roles/{role}").expect(204)
        admin.call("PUT", f"/v3/groups/{group}/users/{user}").expect(204)
    holder = admin.login("holder")

    with ThreadPoolExecutor(12) as threads:
        replies = threads.map(lambda _: holder.call("GET", f"/v3/users/{user}"), range(12))

    assert [reply.status for reply in replies] == [200] * 12
