"""An identity provider with one RSA-2048 key, and the limit of logins through it."""

import json
import time
from base64 import b64encode, urlsafe_b64encode
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from uuid import uuid4

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding

from .processes import CORES
from .sample import Sample

ISSUER = "https://idp.example.org"
CLIENT_ID = "iamd-bench"
SAML = "urn:oasis:names:tc:SAML:2.0"
DS = "http://www.w3.org/2000/09/xmldsig#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"


class IdentityProvider:
    def __init__(self) -> None:
        self._key = rsa.generate_private_key(65537, 2048)
        name, now = x509.Name.from_rfc4514_string("CN=provider"), datetime.now(UTC)
        draft = x509.CertificateBuilder(name, name, self._key.public_key(), 1, now, now)
        certificate = _base64(draft.sign(self._key, SHA256()).public_bytes(Encoding.DER))
        data = _tag("X509Data", _tag("X509Certificate", certificate))
        self._key_info = _tag("KeyInfo", data, xmlns=DS)

    def key_set(self) -> str:
        modulus = self._key.public_key().public_numbers().n.to_bytes(256)
        return json.dumps({"keys": [{"kty": "RSA", "n": _base64url(modulus), "e": "AQAB"}]})

    def metadata(self) -> str:
        role = _tag("IDPSSODescriptor", _tag("KeyDescriptor", self._key_info))
        return _tag("EntityDescriptor", role, xmlns=f"{SAML}:metadata", entityID=ISSUER)

    def id_token(self, subject: str) -> str:
        now = int(time.time())
        claims = {"iss": ISSUER, "aud": CLIENT_ID, "sub": subject, "iat": now, "exp": now + 3600}
        parts = [_base64url(json.dumps(part).encode()) for part in ({"alg": "RS256"}, claims)]
        return ".".join([*parts, _base64url(self._sign(".".join(parts)))])

    def saml_response(self, subject: str, audience: str, consumer: str) -> str:
        """In base64, with a new assertion, which is signed."""
        now, end = (f"{datetime.now(UTC) + timedelta(minutes=m):%FT%TZ}" for m in (0, 10))
        data = _tag("SubjectConfirmationData", NotOnOrAfter=end, Recipient=consumer)
        confirmation = _tag("SubjectConfirmation", data, Method=f"{SAML}:cm:bearer")
        content = [
            _tag("Subject", _tag("NameID", subject) + confirmation),
            _tag("Conditions", _tag("AudienceRestriction", _tag("Audience", audience))),
            _tag("AuthnStatement", AuthnInstant=now),
        ]
        header = {"ID": f"_{uuid4().hex}", "IssueInstant": now, "Version": "2.0"}

        def assertion(signature: str) -> str:
            inside = "".join([_tag("Issuer", ISSUER), signature, *content])
            return _tag("Assertion", inside, xmlns=f"{SAML}:assertion", **header)

        status = _tag("Status", _tag("StatusCode", Value=f"{SAML}:status:Success"))
        inside = status + assertion(self._signature(header["ID"], assertion("")))
        response = _tag("Response", inside, xmlns=f"{SAML}:protocol", **header | {"ID": "_r"})
        return _base64(response.encode())

    def measure_bare_checks(self, seconds: int) -> Sample:
        """OpenSSL verifies one signature on every core, and does nothing else."""
        message = self.id_token("anyone")
        work = (self._key.public_key().public_numbers().n, message, self._sign(message), seconds)
        with ProcessPoolExecutor(CORES) as pool:
            cores = [pool.submit(_checks_a_second, *work) for _ in range(CORES)]
            return Sample(sum(core.result() for core in cores))

    def _signature(self, target: str, canonical: str) -> str:
        transforms = [
            _tag("Transform", Algorithm=a) for a in (f"{DS}enveloped-signature", EXCLUSIVE)
        ]
        reference = [
            _tag("Transforms", "".join(transforms)),
            _tag("DigestMethod", Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"),
            _tag("DigestValue", _base64(sha256(canonical.encode()).digest())),
        ]
        parts = [
            _tag("CanonicalizationMethod", Algorithm=EXCLUSIVE),
            _tag("SignatureMethod", Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"),
            _tag("Reference", "".join(reference), URI=f"#{target}"),
        ]
        info = _tag("SignedInfo", "".join(parts), xmlns=DS)
        value = _tag("SignatureValue", _base64(self._sign(info)))
        return _tag("Signature", info + value + self._key_info, xmlns=DS)

    def _sign(self, message: str) -> bytes:
        return self._key.sign(message.encode(), PKCS1v15(), SHA256())


def _checks_a_second(modulus: int, message: str, signature: bytes, seconds: int) -> float:
    key, signed = rsa.RSAPublicNumbers(65537, modulus).public_key(), message.encode()
    began, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < seconds:
        key.verify(signature, signed, PKCS1v15(), SHA256())
        count += 1
    return count / elapsed


def _tag(name: str, content: str = "", /, **attributes: str) -> str:
    """Canonical as it stands, given `xmlns` first and the other attributes in order."""
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{content}</{name}>"


def _base64(data: bytes) -> str:
    return b64encode(data).decode()


def _base64url(data: bytes) -> str:
    return urlsafe_b64encode(data).decode().rstrip("=")
