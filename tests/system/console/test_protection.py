"""Operation protection and the address lists in a real browser."""

import pytest

from console.browser import chromium
from console.test_console import sign_in, totp
from harness import ACCOUNT, OWNER, OWNER_PASSWORD


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
        assert browser.policy_violations() == []


def open_as_owner(browser, node, path):
    browser.open(node.url + path)
    sign_in(browser, OWNER, OWNER_PASSWORD)


def tick(browser, name):
    browser.evaluate(f"document.getElementById({name!r}).click()")


def test_a_protected_deletion_goes_on_after_enrolment(start_node, browser):
    node = start_node()
    api = node.client.login()
    user = api.call("POST", "/v3/users", {"user": {"name": "ines"}}).expect(201).json["user"]
    open_as_owner(browser, node, "/console/policies")
    browser.press("Protection")
    tick(browser, "operation_protection")
    browser.press("Save changes")

    browser.open(f"{node.url}/console/users/{user['id']}/security/delete")
    browser.press("Delete user")
    assert browser.text("h1") == "Confirm that it is you"
    browser.fill("Code", totp(browser.text("code")))
    browser.fill("Your password", OWNER_PASSWORD)
    browser.press("Confirm")
    api.call("GET", f"/v3/users/{user['id']}").expect(200)
    browser.press("Continue")

    assert "The user is deleted." in browser.text("main")
    api.call("GET", f"/v3/users/{user['id']}").expect(404)


def test_an_administrator_shuts_everyone_out_and_the_operator_lets_them_in(start_node, browser):
    node = start_node()
    api = node.client.login()
    open_as_owner(browser, node, "/console/policies/api-addresses")

    browser.fill("Allowed addresses", "192.0.2.0/24 Office\n10.0.0.9-10.0.0.1")
    browser.press("Save changes")
    assert browser.text(".complaint").startswith("Line 2")
    browser.fill("Allowed addresses", "192.0.2.0/24 Office")
    browser.press("Save changes")
    api.call("GET", "/v3/users").expect(403)

    browser.press("Console addresses")
    browser.fill("Allowed addresses", "192.0.2.0/24 Office")
    browser.press("Save changes")
    assert "shut you out" in browser.text(".complaint")
    tick(browser, "shut_out")
    browser.press("Save changes")
    assert browser.text("h1") == "Not allowed"
    assert "127.0.0.1" in browser.text()

    assert node.cli("account", "reset-acl", ACCOUNT).returncode == 0
    browser.open(f"{node.url}/console/policies/api-addresses")
    assert browser.evaluate("document.querySelector('textarea').value") == "0.0.0.0-255.255.255.255"
    api.call("GET", "/v3/users").expect(200)
