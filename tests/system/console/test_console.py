"""The console in a real browser, from a user's creation to their being shut out."""

import base64
import email
import email.policy
import hmac
import re
import time

import pytest

from console.browser import chromium, wait_for
from harness import OWNER, OWNER_PASSWORD

PASSWORD = "Chosen-Passw0rd"
MARKUP = "<b id=injected>Bold</b><script>document.title = 'run'</script>"


def totp(key, steps_ahead=0):
    """RFC 6238, as an authenticator app does it."""
    step = int(time.time()) // 30 + steps_ahead
    digest = hmac.digest(base64.b32decode(key.replace(" ", "")), step.to_bytes(8), "sha1")
    number = int.from_bytes(digest[digest[-1] % 16 :][:4]) % 2**31
    return f"{number % 10**6:06}"


def mailed_link(node, recipient):
    [file] = wait_for(lambda: list(node.data_dir.glob("mail/*.eml")), "the mail")
    mail = email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
    assert mail["To"] == recipient
    return re.search(r"http\S+", mail.get_content())[0]


def sign_in(browser, name, password):
    browser.fill("User name or e-mail address", name)
    browser.fill("Password", password)
    browser.press("Sign in")


@pytest.fixture(scope="module")
def browsers():
    with chromium() as first, chromium() as second:
        yield first, second
        assert first.policy_violations() + second.policy_violations() == []


def test_a_user_is_welcomed_enrols_signs_in_and_is_shut_out(start_node, browsers):
    node, (admin, user) = start_node(), browsers

    admin.open(node.url)
    sign_in(admin, OWNER, OWNER_PASSWORD)
    admin.press("Create user")
    admin.fill("User name", "ines")
    admin.fill("E-mail address", "ines@example.org")
    admin.fill("Description", MARKUP)
    admin.press("Create user")
    assert MARKUP in admin.text("main")
    assert admin.evaluate("document.querySelector('#injected, script')") is None
    admin.press("Send welcome mail")

    user.open(mailed_link(node, "ines@example.org"))
    user.fill("New password", PASSWORD)
    user.fill("Repeated password", PASSWORD)
    user.press("Set password")
    sign_in(user, "ines@example.org", PASSWORD)
    user.press("Second factor")
    assert user.evaluate("document.querySelector('.qr svg').clientWidth") > 100
    key = user.text("code")
    user.fill("Code", totp(key))
    user.fill("Your password", PASSWORD)
    user.press("Set up authenticator")
    user.press("Sign out")

    sign_in(user, "ines", PASSWORD)
    assert user.text("h1") == "Enter your code"
    # The code of this step is used up, and the next one is accepted early.
    user.fill("Code", totp(key, steps_ahead=1))
    user.press("Continue")
    assert user.text("h1") == "My profile"
    assert user.evaluate("document.cookie") == ""

    admin.press("Disable user")
    admin.press("Disable user")
    user.press("Access keys")
    assert user.text("h1") == "Sign in"
    assert "Your session has ended" in user.text()
    sign_in(user, "ines", PASSWORD)
    assert "disabled" in user.text("[role=alert]")


def test_a_programmatic_user_cannot_sign_in(start_node, browsers):
    node, (browser, _) = start_node(), browsers
    admin = node.client.login()
    robot = {"name": "robot", "password": PASSWORD, "access_mode": "programmatic"}
    body = {"user": {**robot, "domain_id": admin.account_id}}
    admin.call("POST", "/v3.0/OS-USER/users", body).expect(201)

    browser.open(node.url)
    sign_in(browser, "robot", PASSWORD)

    assert "programmatic access only" in browser.text("[role=alert]")
    browser.open(f"{node.url}/console/profile")
    assert browser.text("h1") == "Sign in"
    node.client.login("robot", PASSWORD)
