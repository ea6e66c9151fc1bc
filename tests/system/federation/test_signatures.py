"""Responses that xmlsec1 signed, as they are and altered."""

import os
from collections import Counter
from random import Random

import pytest

from federation.alterations import HARMLESS, SUSPECT
from federation.keys import KeyPair
from federation.steps import add_saml_provider, identity, post_response
from federation.xmlsec import GROUP, NAME, Signer, metadata

PROVIDER = "xmlsec"
SEED = int(os.environ.get("SAML_SEED", 1))
EXAMPLES = int(os.environ.get("SAML_EXAMPLES", 20))
METHODS = [
    ("rsa:2048", "rsa-sha256"),
    ("rsa:2048", "rsa-sha384"),
    ("rsa:3072", "rsa-sha512"),
    ("P-256", "ecdsa-sha256"),
    ("P-256", "ecdsa-sha512"),
    ("P-384", "ecdsa-sha384"),
    ("P-521", "ecdsa-sha512"),
]
PLACES = [["Assertion"], ["Response"], ["Assertion", "Response"]]


@pytest.fixture(scope="module")
def pairs(owner, tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    pairs = {kind: KeyPair.make(folder, kind) for kind in dict(METHODS)}
    add_saml_provider(owner, PROVIDER, metadata(list(pairs.values())))
    return pairs


@pytest.fixture
def examples(request, owner, pairs):
    """Each is signed anew, since a refusal as a replay would hide what the checks found."""

    def generate():
        chance = Random(f"{SEED} {request.node.name}")
        for _ in range(EXAMPLES):
            kind, method = chance.choice([METHODS[0], METHODS[3]])
            signer = Signer(pairs[kind], method)
            yield signer, signer.respond(owner.url, chance.choice(PLACES)), chance

    return generate()


@pytest.mark.parametrize("signed", PLACES, ids="+".join)
@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_an_original_is_accepted(owner, pairs, kind, method, signed):
    signer = Signer(pairs[kind], method)
    xml = signer.respond(owner.url, signed)

    assert signer.finds_valid(xml)
    assert not signer.finds_valid(xml.replace(NAME.encode(), b"omar"))
    assert identity(post_response(owner, PROVIDER, xml).expect(201)) == (NAME, [GROUP])


def test_a_valid_signature_with_sha_1_is_refused(owner, pairs):
    xml = Signer(pairs["rsa:2048"], "rsa-sha1").respond(owner.url, ["Assertion"])

    assert "SHA-1" in post_response(owner, PROVIDER, xml).expect(401).json["error"]["message"]


def test_the_senders_own_certificate_is_not_trusted(owner, pairs, tmp_path):
    xml = Signer(KeyPair.make(tmp_path), "rsa-sha256").respond(owner.url, ["Assertion"])

    refusal = post_response(owner, PROVIDER, xml).expect(401)

    assert "does not verify" in refusal.json["error"]["message"]


@pytest.mark.parametrize("alter", HARMLESS, ids=lambda alter: alter.__name__)
def test_another_spelling_of_the_same_xml_means_the_same(owner, examples, alter):
    for _, original, chance in examples:
        xml = alter(original, chance)

        reply = post_response(owner, PROVIDER, xml)

        assert xml != original
        assert reply.status == 201, f"{reply.body}\n{xml.decode()}"
        assert identity(reply) == (NAME, [GROUP]), xml.decode()


@pytest.mark.parametrize("alter", SUSPECT, ids=lambda alter: alter.__name__)
def test_only_what_was_signed_is_believed(owner, examples, alter):
    statuses = Counter()
    for signer, original, chance in examples:
        xml = alter(original, chance)
        while chance.random() < 0.3:
            xml = chance.choice(HARMLESS + SUSPECT)(xml, chance)

        reply = post_response(owner, PROVIDER, xml)

        statuses[reply.status] += 1
        assert reply.status in (201, 401), f"{reply.body}\n{xml.decode()}"
        if reply.status == 201:
            assert identity(reply) == (NAME, [GROUP]), xml.decode()
            assert signer.finds_valid(xml), xml.decode()
    assert statuses[401], "the alteration changed nothing that matters"
