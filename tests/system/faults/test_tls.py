"""TLS on the listener, and to the database."""

import json
import shutil
import ssl
from urllib.error import URLError
from urllib.request import urlopen

import pytest

from faults.certificates import Certificates
from faults.postgres import (
    SERVER_USER,
    postgres_server,
    sql,
)
from faults.waiting import refusal_to_start, wait_until
from faults.wire import connect, hangs_up, head


@pytest.fixture(scope="module")
def ours(folder):
    return Certificates.issue(folder / "ours", owner=SERVER_USER)


@pytest.fixture(scope="module")
def theirs(folder):
    """From another authority, for another name."""
    return Certificates.issue(folder / "theirs", "DNS:iam.example.org")


@pytest.fixture(scope="module")
def tls_postgres(ours):
    files = {"ssl_cert_file": str(ours.certificate), "ssl_key_file": str(ours.key)}
    with postgres_server(ssl="on", **files) as server:
        yield server


def listening_with(certificate, key):
    return {"IAMD_SERVER__TLS_CERTIFICATE": str(certificate), "IAMD_SERVER__TLS_KEY": str(key)}


@pytest.fixture
def start_tls_node(join):
    def start(certificates, **env):
        node = join(wait=False, **listening_with(certificates.certificate, certificates.key), **env)
        wait_until(lambda: node.cli("health").returncode == 0, "`iamd health` succeeds")
        return node

    return start


def test_a_renewed_certificate_is_used_without_a_restart(start_tls_node, folder):
    old, new = (Certificates.issue(folder / name) for name in ("old", "renewed"))
    node = start_tls_node(old)

    def is_trusted_by(certificates):
        context = ssl.create_default_context(cafile=certificates.authority)
        try:
            return urlopen(f"{node.url.replace('http:', 'https:')}/v3", context=context).status
        except URLError:
            return False

    shutil.copy(new.certificate, old.certificate)
    wait_until(lambda: "old TLS certificate stays" in node.log(), "half a renewal is noticed")
    assert is_trusted_by(old)

    shutil.copy(new.key, old.key)
    wait_until(lambda: is_trusted_by(new), "the new certificate is served")
    assert not is_trusted_by(old)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_the_listener_speaks_tls_and_links_to_https(start_tls_node, ours, version):
    url = start_tls_node(ours).url.replace("http:", "https:")
    context = ssl.create_default_context(cafile=ours.authority)
    context.minimum_version = context.maximum_version = version

    with urlopen(f"{url}/v3", context=context, timeout=60) as reply:
        links = json.load(reply)["version"]["links"]

    assert links[0]["href"].startswith(f"{url}/v3")


def test_health_passes_with_a_certificate_for_the_public_name(start_tls_node, theirs):
    node = start_tls_node(theirs)

    assert node.stop() == 0
    assert node.cli("health").returncode == 1


def test_the_tls_listener_serves_no_plain_http(start_tls_node, ours):
    with connect(start_tls_node(ours).url) as connection:
        connection.sendall(head("GET", "/healthz", {}))

        assert not connection.recv(100).startswith(b"HTTP")


def test_a_stalled_handshake_is_disconnected(start_tls_node, ours):
    node = start_tls_node(ours, IAMD_SERVER__CLIENT_TIMEOUT_SECONDS="2")

    with connect(node.url) as connection:
        connection.sendall(b"\x16\x03\x01\x10\x00")

        assert hangs_up(connection, b"\x01")


def test_a_missing_or_foreign_key_stops_the_start(join, ours, theirs):
    for key in ("", ours.key.with_name("missing.key"), ours.certificate, theirs.key):
        node = join(wait=False, **listening_with(ours.certificate, key))

        assert "tls_key" in refusal_to_start(node)


def test_the_database_is_reached_over_verified_tls(join, tls_postgres, ours):
    database = tls_postgres.create_database()

    node = join(IAMD_DATABASE__URL=f"{database}?sslmode=verify-full&sslrootcert={ours.authority}")
    node.client.login()

    encrypted = "SELECT DISTINCT ssl FROM pg_stat_ssl NATURAL JOIN pg_stat_activity"
    assert sql(database, f"{encrypted} WHERE application_name = 'iamd'") == [True]


def test_the_roots_of_the_system_vouch_for_the_database(join, tls_postgres, ours):
    url = f"{tls_postgres.create_database()}?sslmode=verify-full"

    roots = {"SSL_CERT_FILE": str(ours.authority)}

    assert join(IAMD_DATABASE__URL=f"{url}&sslrootcert=system", **roots).is_ready()
    assert join(
        IAMD_DATABASE__URL=url, IAMD_DATABASE__TRUST_SYSTEM_ROOTS="true", **roots
    ).is_ready()


def test_a_database_that_cannot_prove_itself_is_refused(join, database, tls_postgres, ours, theirs):
    verified = f"{tls_postgres.create_database()}?sslmode=verify-full&sslrootcert="
    other_name = verified.replace("127.0.0.1", "localhost")

    for url, reason in [
        (f"{verified}{theirs.authority}", "certificate"),
        (f"{other_name}{ours.authority}", "not valid for name"),
        (f"{database}?sslmode=require", "TLS"),
    ]:
        assert reason in refusal_to_start(join(IAMD_DATABASE__URL=url, wait=False))


def test_a_node_on_tls_outlives_a_restart_of_its_database(join, tls_postgres):
    node = join(IAMD_DATABASE__URL=f"{tls_postgres.create_database()}?sslmode=require")
    admin = node.client.login()

    tls_postgres.restart()

    wait_until(lambda: admin.call("GET", "/v3/users").status == 200, "the node connects again")
