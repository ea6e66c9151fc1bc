"""The overview, several users at once and the audit trail, in a real browser."""

import csv

import pytest

from console import example
from console.accessibility import PHONE, WIDE
from console.browser import DOWN, ENTER, SPACE, chromium, wait_for
from harness import Node


@pytest.fixture(scope="module")
def node():
    with Node({"IAMD_SANDBOX": "true"}) as node:
        example.fill(node)
        yield node


@pytest.fixture(scope="module")
def browser(node):
    with chromium() as browser:
        example.sign_in(browser, node)
        assert browser.text("h1") == "Overview"
        yield browser
        assert browser.policy_violations() == []


def texts(browser, selector):
    return browser.evaluate(f"[...document.querySelectorAll({selector!r})].map(it => it.innerText)")


@pytest.mark.parametrize(
    ("figure", "names"),
    [
        ("1 Administrators without a second factor", ["admin"]),
        ("1 Locked users", ["jun.watanabe"]),
        ("6 Expiring passwords", ["admin", *example.PEOPLE]),
        ("2 Unused users", ["priya.nair", example.LONG_NAME]),
        ("2 Unused access keys", ["priya.nair", example.LONG_NAME]),
    ],
)
def test_a_figure_leads_to_its_list_by_keyboard(browser, figure, names):
    browser.tab_to("Overview")
    browser.enter()
    browser.tab_to(figure)
    browser.enter()

    assert texts(browser, "tbody a") == names


def test_the_chart_is_drawn_and_told_in_words(browser):
    browser.press("Overview")

    label = browser.evaluate("document.querySelector('svg[role=img]').ariaLabel")
    assert "11 succeeded and 5 failed" in label
    heights = "[...document.querySelectorAll('rect.succeeded')].map(it => it.getBBox().height)"
    assert browser.evaluate(heights)[:4] == [48, 24, 16, 0]
    browser.tab_to("The numbers of each day")
    browser.type(ENTER)
    assert [row.split("\t")[1:] for row in texts(browser, ".numbers tbody tr")[:2]] == [
        ["6", "5"],
        ["3", "0"],
    ]


def test_several_users_are_disabled_and_added_to_a_group_by_keyboard(node, browser):
    def select(operation, *names):
        browser.press("Users")
        for name in names:
            browser.tab_to(f"Select {name}")
            browser.type(SPACE)
        browser.tab_to(operation)
        browser.enter()

    select("Disable", "admin", "amara.okafor", "omar.haddad")
    assert browser.text("h1") == "Disable 3 users?"
    browser.tab_to("Disable")
    browser.enter()
    assert browser.text("[role=status]") == "Done for 2 of 3."
    assert "owner cannot be disabled" in texts(browser, "tbody tr")[-1]
    admin = node.client.login()
    disabled = admin.call("GET", "/v3/users?enabled=false").json["users"]
    assert {user["name"] for user in disabled} == {"amara.okafor", "omar.haddad", "former"}

    select("Add to group", "amara.okafor")
    browser.tab_to("Group")
    browser.type(DOWN + DOWN)
    browser.tab_to("Add to group")
    browser.enter()
    browser.press("amara.okafor")
    browser.open(browser.evaluate("location.href") + "/groups")
    assert texts(browser, "tbody th") == ["Help desk"]


def test_all_that_a_search_finds_are_selected_enabled_and_welcomed(node, browser):
    for operation, result in [("Enable", "Enabled"), ("Send welcome mail", "Mail queued")]:
        browser.press("Users")
        browser.fill("Name, e-mail, phone or ID", "ha")
        browser.press("Search")
        browser.press("Select all")
        browser.press(operation)
        assert texts(browser, ".names li") == ["ines.hartmann", "omar.haddad"]
        browser.press(operation)
        assert texts(browser, "tbody td") == [result, result]

    def recipients():
        return sorted(
            it["to"] for it in node.client.call("GET", "/iamd/sandbox/mail").json["messages"]
        )

    wait_for(
        lambda: recipients() == ["ines.hartmann@example.org", "omar.haddad@example.org"], "mail"
    )


def test_the_trail_shows_a_change_and_downloads_it(node, browser, tmp_path):
    admin = node.client.login()
    user = example.create_user(admin, "zoe", description="Sales")
    admin.call("PUT", f"/v3.0/OS-USER/users/{user}", {"user": {"description": "=1+1"}}).expect(200)
    browser.press("Audit trail")
    browser.fill("Action", "user.update")
    browser.press("Filter")

    browser.tab_to("Changed: description")
    browser.type(ENTER)
    assert (browser.text("[open] del"), browser.text("[open] ins")) == ("Sales", "=1+1")

    browser.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    browser.tab_to("Download as CSV")
    browser.type(ENTER)
    wait_for((tmp_path / "audit.csv").exists, "the download")
    with (tmp_path / "audit.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["action"] for row in rows} == {"user.update"}
    assert (rows[0]["before"], rows[0]["after"]) == ("description: Sales", "description: =1+1")


def test_on_a_phone_the_menu_opens_by_keyboard(browser):
    browser.press("Overview")
    browser.resize(*PHONE)
    assert "Audit trail" not in browser.text()

    browser.tab_to("Menu")
    browser.type(ENTER)
    browser.tab_to("Groups")
    browser.enter()

    assert browser.text("h1") == "Groups"
    browser.resize(*WIDE)
