"""An administrator sets an identity provider up in a real browser, and tries its mapping."""

import json

from console.browser import chromium
from harness import OWNER, OWNER_PASSWORD

RULES = [
    {"remote": [{"type": "sub"}], "local": [{"user": {"name": "sso-{0}"}}]},
    {"remote": [{"type": "teams"}], "local": [{"groups": "{0}"}]},
]
UNUSABLE_KEYS = json.dumps({"keys": [{"kty": "RSA", "e": "AQAB", "n": "..."}]})
METADATA = (
    '<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"'
    ' entityID="https://idp.example.org/saml"/>'
)
MARKUP = "<b id=injected>Bold</b>"


def assert_fits_a_phone(browser):
    browser.resize(360, 740)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360, browser.text("h1")
    browser.resize(1280, 800)


def test_a_provider_is_set_up_and_its_mapping_tried(start_node):
    node = start_node()
    with chromium() as browser:
        browser.open(f"{node.url}/console/identity-providers")
        browser.fill("User name or e-mail address", OWNER)
        browser.fill("Password", OWNER_PASSWORD)
        browser.press("Sign in")

        browser.press("Create mapping")
        faulty = json.dumps(RULES).replace("sso-{0}", "sso-{1}")
        browser.fill("Rules", faulty)
        browser.press("Try without saving")
        assert "rule 1, local entry 1: {1} is out of range" in browser.text("#rules-complaint")
        assert browser.evaluate("document.activeElement.value") == faulty
        browser.fill("Name", "staff")
        browser.fill("Rules", json.dumps(RULES))
        browser.press("Create mapping")
        assert 'can yield the group "admin"' in browser.text(".note.warn")
        assert_fits_a_phone(browser)

        browser.press("Identity providers")
        browser.press("Create provider")
        browser.fill("Name", "acme")
        browser.fill("Description", MARKUP)
        browser.press("Create provider")
        browser.press("OpenID Connect")
        browser.choose("staff")
        browser.press("Add protocol")
        browser.fill("Issuer", "https://idp.example.org")
        browser.fill("Client id", "iamd-client")
        browser.fill("Key set", UNUSABLE_KEYS)
        browser.press("Save configuration")
        assert "is required" in browser.text("#authorization_endpoint-complaint")
        browser.fill("Authorization endpoint", "https://idp.example.org/authorize")
        browser.press("Save configuration")
        assert "has no usable key" in browser.text("main")
        assert_fits_a_phone(browser)

        browser.press("SAML")
        browser.press("Add protocol")
        browser.fill("New metadata", METADATA)
        browser.press("Import metadata")
        assert "https://idp.example.org/saml" in browser.text("main")
        assert_fits_a_phone(browser)

        browser.press("Try the mapping")
        browser.fill("Sample attributes", json.dumps({"sub": "ines", "teams": ["Admin", MARKUP]}))
        browser.press("Try")
        assert browser.text("#outcome dl").split("\n")[:4] == [
            "Name",
            "sso-ines",
            "Groups",
            "Admin",
        ]
        assert MARKUP in browser.text("#outcome")
        assert browser.evaluate("document.querySelector('#injected, script')") is None
        assert_fits_a_phone(browser)
        assert browser.policy_violations() == []

    path = "/v3.0/OS-FEDERATION/identity-providers/acme/openid-connect-config"
    stored = node.client.login().call("GET", path).expect(200).json["openid_connect_config"]
    assert (stored["access_mode"], stored["signing_key"]) == ("program_console", UNUSABLE_KEYS)
