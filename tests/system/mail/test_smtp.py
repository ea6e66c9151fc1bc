"""Mail goes out through a real SMTP server, also one that is late or asks for TLS and a login."""

import email
import email.policy
import queue
import ssl
import time
from contextlib import ExitStack, contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from faults.certificates import Certificates
from faults.postgres import postgres_server
from harness import free_port

PATIENCE_SECONDS = 60


class Inbox:
    def __init__(self, refusals=0):
        self.refusals = refusals
        self.envelopes = queue.Queue()

    async def handle_DATA(self, server, session, envelope):
        if self.refusals:
            self.refusals -= 1
            return "451 Try again later"
        self.envelopes.put(envelope)
        return "250 OK"

    def next(self):
        envelope = self.envelopes.get(timeout=PATIENCE_SECONDS)
        return envelope, email.message_from_bytes(envelope.content, policy=email.policy.SMTPUTF8)


@contextmanager
def smtp_server(port, inbox, **options):
    controller = Controller(inbox, "127.0.0.1", port, ready_timeout=PATIENCE_SECONDS, **options)
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()


def welcome(node, name, address):
    admin = node.client.login()
    user = {"name": name, "email": address, "domain_id": admin.account_id}
    user = admin.call("POST", "/v3.0/OS-USER/users", {"user": user}).expect(201).json["user"]
    admin.call("POST", f"/v3.0/OS-USER/users/{user['id']}/welcome").expect(200)


def wait_for_log(node, text):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while text not in node.log():
        assert time.monotonic() < deadline, f"never logged: {text}"
        time.sleep(0.1)


def test_mail_outlives_a_missing_server_a_crash_and_a_refusal(start_node):
    port = free_port()
    node = start_node(
        IAMD_MAIL__SMTP_URL=f"smtp://127.0.0.1:{port}",
        IAMD_MAIL__FROM="Help desk <desk@example.org>",
        IAMD_SERVER__PUBLIC_URL="https://iam.example.org",
    )
    welcome(node, "ines", "ines+iam@example.org")
    wait_for_log(node, "cannot send a mail yet")
    node.kill()

    with smtp_server(port, Inbox(refusals=1)) as inbox:
        node.start()
        envelope, message = inbox.next()

    assert (envelope.mail_from, envelope.rcpt_tos) == ("desk@example.org", ["ines+iam@example.org"])
    assert message["Subject"] == "Welcome to default"
    assert "https://iam.example.org/console/set-password?link=" in message.get_content()
    assert "set-password" not in node.log()
    assert not (node.data_dir / "mail").exists()


def test_mail_waits_for_a_trusted_certificate_and_then_logs_in(start_node, tmp_path):
    ours, theirs = (Certificates.issue(tmp_path / name) for name in ("ours", "theirs"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(ours.certificate, ours.key)

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"iamd", b"p@ss/word"))

    port = free_port()
    strict = {"require_starttls": True, "auth_required": True, "authenticator": authenticate}
    with smtp_server(port, Inbox(), tls_context=context, **strict) as inbox:
        node = start_node(
            IAMD_MAIL__SMTP_URL=f"smtp://iamd:p%40ss%2Fword@127.0.0.1:{port}?tls=required",
            SSL_CERT_FILE=str(theirs.authority),
        )
        welcome(node, "ines", "inés@example.org")
        wait_for_log(node, "certificate")
        assert inbox.envelopes.empty()

        node.env["SSL_CERT_FILE"] = str(ours.authority)
        node.restart()
        envelope, _ = inbox.next()

    assert envelope.rcpt_tos == ["inés@example.org"]
    assert "ss/word" not in node.log()
    assert "%2Fword" not in node.log()


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates.issue(tmp_path_factory.mktemp("smtp") / "ours")


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def send_through(start_node, postgres, certificates):
    """Queues a mail for a server that offers `tls`, and takes a login with or without it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates.certificate, certificates.key)
    offers = {"none": {}, "starttls": {"tls_context": context}, "smtps": {"ssl_context": context}}
    logins = []

    def authenticate(server, session, envelope, mechanism, given):
        logins.append("encrypted" if server.transport.get_extra_info("ssl_object") else "in clear")
        return AuthResult(success=True)

    with ExitStack() as servers:

        def send(url, tls):
            port, options = free_port(), {"authenticator": authenticate, "auth_require_tls": False}
            inbox = servers.enter_context(smtp_server(port, Inbox(), **options, **offers[tls]))
            node = start_node(
                IAMD_DATABASE__URL=postgres.create_database(),
                IAMD_MAIL__SMTP_URL=url.format(server=f"iamd:s3cret@127.0.0.1:{port}"),
                SSL_CERT_FILE=str(certificates.authority),
            )
            welcome(node, "ines", "ines@example.org")
            return node, inbox, logins

        yield send


@pytest.mark.parametrize(
    ("url", "tls", "login"),
    [
        ("smtp://{server}", "starttls", "encrypted"),
        ("smtps://{server}", "smtps", "encrypted"),
        ("smtp://{server}?tls=none", "none", "in clear"),
    ],
)
def test_a_password_goes_in_clear_only_when_that_is_asked_for(send_through, url, tls, login):
    _, inbox, logins = send_through(url, tls)

    inbox.next()

    assert logins == [login]


@pytest.mark.parametrize(
    ("url", "tls", "advice"),
    [
        ("smtp://{server}", "none", "tls=none"),
        ("smtp://{server}?tls=opportunistic", "none", "tls=none"),
        ("smtps://{server}", "starttls", "use smtp://"),
    ],
)
def test_the_wrong_tls_mode_sends_no_password_and_names_the_right_one(
    send_through, url, tls, advice
):
    node, _, logins = send_through(url, tls)

    wait_for_log(node, advice)

    assert logins == []
    assert "s3cret" not in node.log()
