"""Policies, permissions, projects and the import, in a real browser."""

import json

import pytest

from console.browser import chromium
from harness import OWNER, OWNER_PASSWORD, Node


@pytest.fixture(scope="module")
def node():
    with Node() as node:
        yield node


@pytest.fixture(scope="module")
def browser(node):
    with chromium() as browser:
        browser.open(node.url)
        browser.fill("User name or e-mail address", OWNER)
        browser.fill("Password", OWNER_PASSWORD)
        browser.press("Sign in")
        yield browser
        assert browser.policy_violations() == []


def create(admin, path, kind, **fields):
    return admin.call("POST", path, {kind: fields}).expect(201).json[kind]["id"]


def test_a_policy_is_corrected_granted_and_explains_a_refusal(node, browser):
    statements = [
        {"Effect": "Allow", "Action": ["iam:users:*"]},
        {"Effect": "Never", "Action": ["iam:users:deleteUser"]},
    ]
    faulty = json.dumps({"Version": "1.1", "Statement": statements}, indent=1)
    browser.press("Policies")
    browser.press("Create policy")
    browser.fill("Name", "Help desk")
    browser.fill("Document", faulty)
    browser.press("Create policy")
    assert browser.text("#policy-complaint").startswith("Line 11, column 14: Statement[1].Effect")
    assert browser.evaluate("document.activeElement.value") == faulty

    browser.fill("Document", faulty.replace("Never", "Deny"))
    browser.press("Create policy")
    assert "Users: delete user" in browser.text("main")

    admin, role = node.client.login(), browser.evaluate("location.pathname").split("/")[-1]
    group = create(admin, "/v3/groups", "group", name="desk")
    user = create(admin, "/v3/users", "user", name="ines")
    admin.call("PUT", f"/v3/groups/{group}/users/{user}").expect(204)
    admin.call("PUT", f"/v3/domains/{admin.account_id}/groups/{group}/roles/{role}").expect(204)
    browser.open(f"{node.url}/console/users/{user}/permissions")
    browser.fill("Action", "iam:users:deleteUser")
    browser.press("Explain")
    assert "statement 2 of Help desk, granted to the group desk" in browser.text("[role=status]")

    browser.press("Help desk")
    assert "Group desk" in browser.text("main")


def test_a_file_is_reviewed_corrected_and_imported(node, browser, tmp_path):
    file = tmp_path / "staff.csv"
    file.write_bytes("Login;Büro\r\nomar;Köln\r\n".encode("utf-16"))
    browser.open(f"{node.url}/console/users/import")
    browser.fill("File", str(file))
    browser.press("Check file")
    assert "1 to create" in browser.text("[role=status]")

    browser.evaluate("document.getElementById('column-1').focus()")
    for letter in "des":
        browser.devtools("Input.dispatchKeyEvent", type="char", text=letter)
    browser.press("Check again")
    assert "description: Köln" in browser.text("table")
    browser.press("Import users")

    [omar] = node.client.login().call("GET", "/v3/users?name=omar").json["users"]
    assert omar["description"] == "Köln"


def test_a_project_is_created_suspended_resumed_and_deleted(browser):
    browser.press("Projects")
    browser.press("Create project")
    browser.fill("Name", "eu-de_web")
    browser.press("Create project")
    browser.press("Suspend project")
    browser.press("Suspend project")
    assert "Suspended since" in browser.text("main")

    browser.press("Resume project")
    assert "Suspended since" not in browser.text("main")
    browser.press("Delete project")
    browser.press("Delete project")
    assert "eu-de_web" not in browser.text("main")


def test_an_agency_is_created_granted_a_role_changed_and_deleted(browser):
    browser.press("Agencies")
    browser.press("Create agency")
    browser.fill("Name", "support")
    browser.fill("Trusted account", "default")
    browser.press("Create agency")
    browser.choose("30 days")
    browser.press("Save changes")
    assert "Never" not in browser.text(".facts")

    browser.press("Roles")
    browser.choose("Tenant Guest")
    browser.press("Grant role")
    assert "Tenant Guest" in browser.text("table")
    browser.press("Settings")
    browser.press("Delete agency")
    browser.press("Delete agency")
    assert "No agencies" in browser.text("main")
