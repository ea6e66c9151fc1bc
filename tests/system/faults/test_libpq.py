"""A database URL means to iamd what it means to libpq."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from faults.certificates import make_certificate
from faults.postgres import (
    SERVER_USER,
    Postgres,
    bin_dir,
    postgres_server,
    takes_queries,
)
from harness import PATIENCE_SECONDS, binary

AUTHORITY = "basicConstraints=CA:TRUE"
LOOPBACK = "subjectAltName=IP:127.0.0.1"
PASSWORD = "s3c?r#e/t@s3c+%"
ACCESS_RULES = """
hostssl all tls_only all trust
hostnossl all plain_only all trust
hostssl all certified all cert
host all guarded all scram-sha-256
host all postgres,iamd all trust
"""


@dataclass(frozen=True)
class Comparison:
    """Tries a URL with libpq and with iamd. Relative paths lead to the certificates."""

    server: Postgres
    folder: Path
    database: str

    def present(self, certificate, **settings):
        files = {
            "ssl_cert_file": str(self.folder / f"{certificate}.pem"),
            "ssl_key_file": str(self.folder / f"{certificate}.key"),
        }
        self.server.restart(**{"ssl": "on", "ssl_max_protocol_version": "", **files, **settings})

    def url(self, query, user="iamd", host="127.0.0.1"):
        return f"postgres://{user}@{host}:{self.server.port}/{self.database}?{query}"

    def psql(self, url, **env):
        return self._run([bin_dir() / "psql", "-Xwc", "SELECT", url], env)

    def iamd(self, url, **env):
        settings = {"IAMD_DATABASE__URL": url, "IAMD_DATABASE__WAIT_SECONDS": "0"}
        return self._run([binary(), "migrate"], settings | env)

    def both_connect(self, url, **env):
        for outcome in (self.psql(url, **env), self.iamd(url, **env)):
            assert outcome.returncode == 0, (url, env, outcome)

    def both_refuse(self, url, advice, **env):
        assert self.psql(url, **env).returncode == 2, (url, env)
        self.iamd_refuses(url, advice, **env)

    def iamd_refuses(self, url, advice, **env):
        outcome = self.iamd(url, **env)
        assert outcome.returncode == 1, (url, env, outcome)
        assert advice in outcome.stderr, (url, env, outcome)
        assert "s3c" not in outcome.stderr

    def _run(self, command, env):
        env = {"HOME": str(self.folder), **env}
        options = {"capture_output": True, "text": True, "timeout": PATIENCE_SECONDS}
        return subprocess.run(command, env=env, cwd=self.folder, check=False, **options)


@pytest.fixture(scope="module")
def comparison(folder):
    make_certificate(folder, "root", AUTHORITY)
    make_certificate(folder, "unrelated", AUTHORITY)
    make_certificate(folder, "middle", AUTHORITY, issuer="root")
    make_certificate(folder, "old-root", AUTHORITY, days=-1)
    make_certificate(folder, "no-authority", "basicConstraints=CA:FALSE")
    make_certificate(folder, "limited", AUTHORITY, "nameConstraints=permitted;DNS:example.org")
    make_certificate(folder, "certified", issuer="root")
    make_certificate(folder, "stranger", issuer="unrelated", common_name="certified")
    shutil.copy(folder / "certified.key", folder / "open.key")
    (folder / "open.key").chmod(0o644)
    for name, extensions, details in [
        ("usual", [LOOPBACK], {"issuer": "root"}),
        ("self-signed", [AUTHORITY], {"common_name": "127.0.0.1"}),
        ("version-1", [], {"issuer": "root", "common_name": "127.0.0.1"}),
        ("chained", [LOOPBACK], {"issuer": "middle"}),
        ("chained-version-1", [], {"issuer": "middle"}),
        ("expired", [LOOPBACK], {"issuer": "root", "days": -1}),
        ("of-old-root", [LOOPBACK], {"issuer": "old-root"}),
        ("of-no-authority", [LOOPBACK], {"issuer": "no-authority"}),
        ("for-clients", [LOOPBACK, "extendedKeyUsage=clientAuth"], {"issuer": "root"}),
        ("out-of-limits", ["subjectAltName=DNS:a.example.com"], {"issuer": "limited"}),
        ("named", ["subjectAltName=DNS:*.a.test"], {"issuer": "root", "common_name": "b.test"}),
    ]:
        make_certificate(folder, name, *extensions, **details)
        if SERVER_USER:
            shutil.chown(folder / f"{name}.key", SERVER_USER)
    (folder / "both.pem").write_text(
        "".join((folder / f"{name}.pem").read_text() for name in ("middle", "root"))
    )
    (folder / "hba.conf").write_text(ACCESS_RULES)
    files = {"hba_file": str(folder / "hba.conf"), "ssl_ca_file": str(folder / "root.pem")}
    with postgres_server(**files) as server:
        for user in ("tls_only", "plain_only", "certified", "guarded"):
            server.administer(f"CREATE ROLE {user} LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
        comparison = Comparison(server, folder, server.create_database().rpartition("/")[2])
        assert comparison.iamd(comparison.url("")).returncode == 0
        yield comparison


@pytest.fixture
def usual(comparison):
    comparison.present("usual")
    return comparison


def test_each_mode_tries_what_libpq_tries(usual):
    for mode in ("allow", "prefer"):
        usual.both_connect(usual.url(f"sslmode={mode}", "tls_only"))
        usual.both_connect(usual.url(f"sslmode={mode}", "plain_only"))
    usual.both_refuse(usual.url("sslmode=disable", "tls_only"), "pg_hba.conf")
    usual.both_refuse(usual.url("sslmode=require", "plain_only"), "pg_hba.conf")
    usual.both_refuse(usual.url("ssl=true", "plain_only"), "pg_hba.conf")

    usual.present("usual", ssl="off")
    usual.both_connect(usual.url("sslmode=prefer"))
    usual.both_refuse(usual.url("sslmode=allow", "tls_only"), "pg_hba.conf")
    usual.both_refuse(usual.url("sslmode=require"), "sslmode=disable")


def test_sslrootcert_is_checked_in_every_mode_and_trusted_alone(usual):
    for mode in ("allow", "prefer", "require", "verify-ca", "verify-full"):
        url = usual.url(f"sslmode={mode}&sslrootcert=", "tls_only")
        usual.both_connect(f"{url}root.pem")
        usual.both_refuse(f"{url}unrelated.pem", "sslrootcert", SSL_CERT_FILE="root.pem")
    usual.both_connect(usual.url("sslrootcert=unrelated.pem"))
    usual.both_connect(usual.url("sslmode=require&sslrootcert=missing.pem"))
    usual.both_refuse(usual.url("sslmode=verify-ca&sslrootcert=missing.pem"), "does not exist")
    usual.both_refuse(usual.url("sslmode=require&sslrootcert=hba.conf"), "PEM")
    for mode in ("verify-ca", "verify-full"):
        usual.both_refuse(usual.url(f"sslmode={mode}"), "sslrootcert", SSL_CERT_FILE="root.pem")


def test_the_roots_of_the_system_can_be_trusted_beside_sslrootcert(usual):
    url = usual.url("sslmode=verify-full&sslrootcert=unrelated.pem")

    outcome = usual.iamd(url, SSL_CERT_FILE="root.pem", IAMD_DATABASE__TRUST_SYSTEM_ROOTS="true")

    assert outcome.returncode == 0, outcome


def test_sslrootcert_system_verifies_in_full(usual, monkeypatch):
    """psql may be older than this value, so the libpq of psycopg is asked."""
    assert psycopg.pq.version() >= 160000
    for query, host, roots, advice in [
        ("", "127.0.0.1", "root", None),
        ("", "127.0.0.1", "unrelated", "system's authorities"),
        ("", "localhost", "root", "not valid for name"),
        ("&sslmode=require", "127.0.0.1", "root", "must be verify-full"),
    ]:
        url = usual.url(f"sslrootcert=system{query}", host=host)
        env = {"SSL_CERT_FILE": str(usual.folder / f"{roots}.pem")}
        monkeypatch.setenv("SSL_CERT_FILE", env["SSL_CERT_FILE"])

        assert takes_queries(url) == (advice is None)
        if advice:
            usual.iamd_refuses(url, advice, **env)
        else:
            assert usual.iamd(url, **env).returncode == 0


def test_the_variables_and_the_home_folder_count(usual, tmp_path):
    url = usual.url("", "tls_only")
    for mode in ("verify_full", "REQUIRE", ""):
        usual.both_refuse(url, "PGSSLMODE", PGSSLMODE=mode)
    usual.both_connect(f"{url}sslmode=require", PGSSLMODE="mistyped")
    usual.both_refuse(url, "sslrootcert", PGSSLMODE="require", PGSSLROOTCERT="unrelated.pem")
    usual.both_refuse(url, "PGCHANNELBINDING", PGCHANNELBINDING="require")
    usual.both_refuse(url, "PGGSSENCMODE", PGGSSENCMODE="require")
    usual.both_refuse(url, "PGSERVICE", PGSERVICE="missing")
    usual.both_refuse(url, "PGTARGETSESSIONATTRS", PGTARGETSESSIONATTRS="standby")
    usual.both_connect(f"{url}gssencmode=disable&target_session_attrs=read-write")

    (tmp_path / ".postgresql").mkdir()
    shutil.copy(usual.folder / "unrelated.pem", tmp_path / ".postgresql/root.crt")
    usual.both_refuse(f"{url}sslmode=require", "root.crt", HOME=str(tmp_path))


def test_client_certificates(usual):
    def url(certificate, key):
        return usual.url(f"sslmode=require&sslcert={certificate}.pem&sslkey={key}.key", "certified")

    usual.both_connect(url("certified", "certified"))
    usual.both_refuse(url("certified", "open"), "chmod")
    usual.both_refuse(url("certified", "missing"), "sslkey")
    usual.both_refuse(url("certified", "stranger"), "sslkey")
    usual.both_refuse(url("stranger", "stranger"), "sslcert")
    usual.both_refuse(url("missing", "certified"), "sslcert")


@pytest.mark.parametrize("newest", ["TLSv1.2", "TLSv1.3"])
@pytest.mark.parametrize(
    ("certificate", "root"), [("self-signed", "self-signed"), ("version-1", "root")]
)
def test_certificates_that_people_make_by_hand_work(comparison, certificate, root, newest):
    comparison.present(certificate, ssl_max_protocol_version=newest)
    verified = "sslmode=verify-full&sslrootcert="

    comparison.both_connect(comparison.url("", "tls_only"))
    comparison.both_connect(comparison.url(f"{verified}{root}.pem"))
    comparison.both_refuse(comparison.url(f"{verified}unrelated.pem"), "set sslrootcert to")
    comparison.both_refuse(comparison.url(f"{verified}{root}.pem", host="localhost"), "verify-ca")


@pytest.mark.parametrize(
    ("certificate", "root", "advice"),
    [
        ("usual", "usual", "root of its authority"),
        ("chained", "middle", "root of its authority"),
        ("expired", "root", "expired"),
        ("of-old-root", "old-root", "valid root"),
        ("of-no-authority", "no-authority", "valid root"),
        ("for-clients", "root", "extensions"),
        ("out-of-limits", "limited", "valid root"),
    ],
)
def test_a_faulty_chain_is_refused(comparison, certificate, root, advice):
    comparison.present(certificate)

    comparison.both_connect(comparison.url("sslmode=require"))
    comparison.both_refuse(comparison.url(f"sslmode=verify-ca&sslrootcert={root}.pem"), advice)


def test_an_intermediate_authority_may_be_in_sslrootcert(comparison):
    url = comparison.url("sslmode=verify-ca&sslrootcert=both.pem")
    comparison.present("chained")
    comparison.both_connect(url)

    comparison.present("chained-version-1")
    comparison.iamd_refuses(url, "issue it again")


def test_the_name_in_the_certificate_is_matched_as_libpq_does(comparison):
    comparison.present("named")
    query = "sslmode=verify-full&sslrootcert=root.pem&hostaddr=127.0.0.1"

    comparison.both_connect(comparison.url(query, host="DB.a.test"))
    for host in ("a.test", "x.db.a.test", "b.test"):
        comparison.both_refuse(comparison.url(query, host=host), "not valid for name")
    comparison.both_refuse(comparison.url(query, host=""), "needs a host")


def test_a_password_is_read_as_libpq_reads_it_and_never_shown(usual, tmp_path):
    usual.both_connect(usual.url("", "guarded:s3c?r#e%2Ft%40s3c+%25"))
    usual.both_connect(usual.url("password=s3c?r#e/t@s3c+%25", "guarded"))
    for password in (PASSWORD, "s3c/s3c", "s3c%s3c", "s3c%00"):
        usual.both_refuse(usual.url("hostaddr=127.0.0.1", f"guarded:{password}"), "%")
    usual.both_refuse(usual.url("", "guarded:s3c?s3c=1"), "authentication failed")

    passwords = tmp_path / "passwords"
    passwords.write_text(f"127.0.0.1:s3c\n127.0.0.1:*:*:guarded:{PASSWORD}\n")
    passwords.chmod(0o600)
    usual.both_connect(usual.url("", "guarded"), PGPASSFILE=str(passwords))
    assert "s3c" not in usual.iamd(usual.url("", "guarded"), PGPASSFILE=str(passwords)).stderr
