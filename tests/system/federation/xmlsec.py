"""A SAML provider whose signatures `xmlsec1` makes, and can judge."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from lxml import etree

from federation.keys import KeyPair
from federation.steps import SAML_TOKENS
from harness import PATIENCE_SECONDS

ISSUER = "https://idp.example.org"
NAME = "ines@example.org.test"
GROUP = "acme-staff"
SAML = "urn:oasis:names:tc:SAML:2.0:assertion"
SAMLP = "urn:oasis:names:tc:SAML:2.0:protocol"
DS = "http://www.w3.org/2000/09/xmldsig#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
DIGESTS = {
    "sha1": f"{DS}sha1",
    "sha256": "http://www.w3.org/2001/04/xmlenc#sha256",
    "sha384": f"{MORE}sha384",
    "sha512": "http://www.w3.org/2001/04/xmlenc#sha512",
}
OPTIONS = [
    *["--id-attr:ID", f"{SAML}:Assertion", "--id-attr:ID", f"{SAMLP}:Response"],
    # So that it reads no file or URL, and takes no key from the document.
    *["--enabled-reference-uris", "same-doc", "--enabled-key-data", "key-name"],
]


def metadata(pairs: Sequence[KeyPair]) -> str:
    keys = "".join(f"<KeyDescriptor>{key_info(pair)}</KeyDescriptor>" for pair in pairs)
    return f"""<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{ISSUER}">
  <IDPSSODescriptor protocolSupportEnumeration="{SAMLP}">{keys}</IDPSSODescriptor>
</EntityDescriptor>"""


def key_info(pair: KeyPair) -> str:
    certificate = f"<X509Certificate>{pair.certificate_base64}</X509Certificate>"
    return f'<KeyInfo xmlns="{DS}"><X509Data>{certificate}</X509Data></KeyInfo>'


@dataclass(frozen=True)
class Signer:
    pair: KeyPair
    # Such as `rsa-sha256`. Its hash is also the digest.
    method: str

    def respond(self, iamd_url: str, signed: Sequence[str], advice: str = "") -> bytes:
        """A fresh response about `NAME`. `signed` holds `Assertion`, `Response`, or both."""
        ids = {name: f"_{uuid4().hex}" for name in ("Assertion", "Response")}
        slots = {name: self._template(ids[name]) if name in signed else "" for name in ids}
        now, end = (
            f"{datetime.now(UTC) + timedelta(minutes=minutes):%FT%TZ}" for minutes in (0, 9)
        )
        # As many providers do, it uses the prefix `xs` only inside a value.
        xml = f"""<samlp:Response xmlns:samlp="{SAMLP}" xmlns:saml="{SAML}"
    xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    ID="{ids["Response"]}" Version="2.0" IssueInstant="{now}" Destination="{iamd_url}{SAML_TOKENS}">
  <saml:Issuer>{ISSUER}</saml:Issuer>{slots["Response"]}
  <samlp:Status>
    <samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/>
  </samlp:Status>
  <saml:Assertion ID="{ids["Assertion"]}" Version="2.0" IssueInstant="{now}">
    <saml:Issuer>{ISSUER}</saml:Issuer>{slots["Assertion"]}
    <saml:Subject>
      <saml:NameID>{NAME}</saml:NameID>
      <saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <saml:SubjectConfirmationData NotOnOrAfter="{end}" Recipient="{iamd_url}{SAML_TOKENS}"/>
      </saml:SubjectConfirmation>
    </saml:Subject>
    <saml:Conditions NotBefore="{now}" NotOnOrAfter="{end}">
      <saml:AudienceRestriction><saml:Audience>{iamd_url}</saml:Audience></saml:AudienceRestriction>
    </saml:Conditions>{advice}
    <saml:AuthnStatement AuthnInstant="{now}"/>
    <saml:AttributeStatement>
      <saml:Attribute Name="groups">
        <saml:AttributeValue xsi:type="xs:string">{GROUP}</saml:AttributeValue>
        <saml:AttributeValue xsi:type="xs:string">admin-of-the-choir</saml:AttributeValue>
      </saml:Attribute>
      <saml:Attribute Name="note" xml:lang="fr">
        <saml:AttributeValue>Inès &amp; &lt;co&gt;&#13;</saml:AttributeValue>
      </saml:Attribute>
    </saml:AttributeStatement>
  </saml:Assertion>
</samlp:Response>""".encode()
        # The response's signature comes first in the document, and must be made last.
        for position in range(len(signed), 0, -1):
            done = xmlsec1(["--sign", "--privkey-pem", str(self.pair.key)], position, xml)
            assert done.returncode == 0, done.stderr
            xml = done.stdout
        return xml

    def finds_valid(self, xml: bytes) -> bool:
        """Whether there is a signature, and `xmlsec1` verifies each."""
        count = len(etree.fromstring(xml).findall(f".//{{{DS}}}Signature"))
        command = ["--verify", "--pubkey-cert-pem", str(self.pair.certificate)]
        return count > 0 and all(xmlsec1(command, n + 1, xml).returncode == 0 for n in range(count))

    def _template(self, target: str) -> str:
        method = (DS if self.method == "rsa-sha1" else MORE) + self.method
        return f"""<ds:Signature xmlns:ds="{DS}">
  <ds:SignedInfo>
    <ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>
    <ds:SignatureMethod Algorithm="{method}"/>
    <ds:Reference URI="#{target}">
      <ds:Transforms>
        <ds:Transform Algorithm="{DS}enveloped-signature"/>
        <ds:Transform Algorithm="{EXCLUSIVE}">
          <ec:InclusiveNamespaces xmlns:ec="{EXCLUSIVE}" PrefixList="xs"/>
        </ds:Transform>
      </ds:Transforms>
      <ds:DigestMethod Algorithm="{DIGESTS[self.method.split("-")[1]]}"/>
      <ds:DigestValue/>
    </ds:Reference>
  </ds:SignedInfo>
  <ds:SignatureValue/>
  {key_info(self.pair)}
</ds:Signature>"""


def xmlsec1(command: list[str], position: int, xml: bytes) -> subprocess.CompletedProcess[bytes]:
    """Works on the signature at that position in the document, from 1."""
    node = f"(//*[local-name() = 'Signature' and namespace-uri() = '{DS}'])[{position}]"
    return subprocess.run(
        ["xmlsec1", *command, *OPTIONS, "--node-xpath", node, "-"],
        input=xml,
        capture_output=True,
        timeout=PATIENCE_SECONDS,
        check=False,
    )
