"""XML that is made to be costly, against a process that the kernel kills at 256 MiB."""

from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from faults.containers import iamd_container
from faults.postgres import postgres_server
from faults.waiting import wait_until_ready
from faults.wire import connect, head, read_reply
from federation.keys import KeyPair
from federation.steps import SAML_TOKENS, add_saml_provider, import_metadata, post_response
from federation.xmlsec import SAMLP, Signer, metadata
from harness import OWNER_PASSWORD, Client, free_port

CAP = 256 << 20
FLOOD = 40
WIDE_NAMESPACES = "".join(f' xmlns:n{n}="urn:{"x" * 230}{n}"' for n in range(24))
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
# What is said of each, and the content of a root element.
BEYOND_A_LIMIT = {
    "levels": "<a>" * 20_000 + "</a>" * 20_000,
    "elements": "<a/>" * 35_000,
    "attributes": "<a" + "".join(f' a{n}=""' for n in range(15_000)) + "/>",
    "in scope": "<a" + "".join(f' xmlns:n{n}="u"' for n in range(60)) + "/>",
    "256 bytes": f'<a xmlns="urn:{"x" * 100_000}">' + "<a/>" * 9_000 + "</a>",
    "4000 namespace": f"<a{WIDE_NAMESPACES}>" + '<a xmlns="u"/>' * 9_000 + "</a>",
}
JUST_WITHIN = {
    "elements": "<n1:a/>" * 9_900,
    "declarations": '<a xmlns="u:u"/>' * 3_900,
    "attributes": ("<a" + "".join(f' n{n}:a=""' for n in range(24)) + "/>") * 650,
    "instructions": "<?a?>a" * 24_000,
}


@pytest.fixture(scope="module")
def signer(tmp_path_factory):
    return Signer(KeyPair.make(tmp_path_factory.mktemp("keys")), "rsa-sha256")


@pytest.fixture(scope="module")
def capped(signer):
    """The owners of two accounts, which have the providers `first` and `second`."""
    listen = f"127.0.0.1:{free_port()}"
    options = ["--network=host", f"--memory={CAP}", f"--memory-swap={CAP}"]
    with postgres_server() as postgres:
        env = {
            "IAMD_DATABASE__URL": postgres.create_database(),
            "IAMD_SERVER__LISTEN": listen,
            # They also check signatures, and their number is otherwise the machine's.
            "IAMD_PASSWORDS__HASHING_THREADS": "2",
            # So that nothing below is refused for being slow or frequent.
            "IAMD_DATABASE__TIMEOUT_MS": "30000",
            "IAMD_SERVER__CLIENT_TIMEOUT_SECONDS": "300",
            "IAMD_LOGINS__FAILURES_PER_MINUTE": "0",
        }
        with iamd_container(env, *options) as node:
            # Docker only warns if the kernel cannot enforce a limit.
            limit = "cd /sys/fs/cgroup; cat memory.max || cat memory/memory.limit_in_bytes"
            assert int(node.execute("sh", "-c", limit)) == CAP
            client = Client(f"http://{listen}", timeout=180)
            wait_until_ready(client)
            create = f"echo {OWNER_PASSWORD} | iamd account create other --password-stdin"
            node.execute("sh", "-c", create)
            owners = {"first": client.login(), "second": client.login(account="other")}
            for provider, owner in owners.items():
                add_saml_provider(owner, provider, metadata([signer.pair]))
            yield owners


@pytest.fixture
def admin(capped):
    """Checks after each test that the process has survived."""
    yield capped["first"]
    capped["first"].call("GET", "/v3/users").expect(200)


def response_around(content):
    return f'<p:Response xmlns:p="{SAMLP}">{content}</p:Response>'


def advice(content):
    return f"<saml:Advice{WIDE_NAMESPACES}>{content}</saml:Advice>"


@pytest.mark.parametrize("complaint", BEYOND_A_LIMIT)
def test_xml_beyond_a_limit_is_refused(admin, complaint):
    xml = response_around(BEYOND_A_LIMIT[complaint])

    as_response = post_response(admin, "first", xml.encode()).expect(401)
    as_metadata = import_metadata(admin, "first", xml).expect(400)

    assert complaint in as_response.json["error"]["message"]
    assert complaint in as_metadata.json["error"]["message"]


def test_entities_are_not_expanded(admin):
    xml = f'<!DOCTYPE a [<!ENTITY e0 "ha">{ENTITIES}]>{response_around("&e12;")}'

    assert "DTD" in post_response(admin, "first", xml.encode()).expect(401).json["error"]["message"]


@pytest.mark.parametrize("path", [SAML_TOKENS, "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP"])
def test_an_oversized_response_is_refused_before_it_is_sent(admin, path):
    with connect(admin.url) as connection:
        connection.sendall(head("POST", path, {"X-Idp-Id": "first", "Content-Length": 100 * CAP}))

        read_reply(connection).expect(413)


@pytest.mark.parametrize("shape", ["attributes", "instructions"])
def test_costly_xml_within_the_limits_is_accepted(admin, signer, shape):
    xml = signer.respond(admin.url, ["Assertion", "Response"], advice(JUST_WITHIN[shape]))

    post_response(admin, "first", xml).expect(201)


@pytest.mark.parametrize("shape", ["elements", "declarations"])
def test_many_elements_under_many_namespaces_are_not_canonicalized(admin, signer, shape):
    xml = signer.respond(admin.url, ["Assertion", "Response"], advice(JUST_WITHIN[shape]))

    assert "too complex" in post_response(admin, "first", xml).expect(401).json["error"]["message"]


def test_a_flood_of_costly_responses_keeps_no_other_account_waiting(admin, signer):
    honest = signer.respond(admin.url, ["Assertion"])
    signed = signer.respond(admin.url, ["Assertion"], advice(JUST_WITHIN["declarations"]))
    costly = signed.replace(b"ines@", b"omar@")

    with ThreadPoolExecutor(FLOOD) as threads:
        flood = [threads.submit(post_response, admin, "first", costly) for _ in range(FLOOD)]
        next(post for post in as_completed(flood) if post.result().status == 401)
        post_response(admin, "second", honest).expect(201)
        unanswered = sum(not post.done() for post in flood)

    assert {post.result().status for post in flood} <= {401, 503}
    assert unanswered, "the other account's login waited for the whole flood"


def test_responses_that_stall_halfway_keep_nobody_waiting(admin, signer):
    stalled = [connect(admin.url) for _ in range(100)]
    try:
        for connection in stalled:
            start = head("POST", SAML_TOKENS, {"X-Idp-Id": "first", "Content-Length": 256 << 10})
            connection.sendall(start + b"SAMLResponse=" + b"A" * (128 << 10))

        post_response(admin, "second", signer.respond(admin.url, ["Assertion"])).expect(201)
    finally:
        for connection in stalled:
            connection.close()
