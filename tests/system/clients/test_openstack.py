"""python-openstackclient and otcextensions. A command takes seconds to start, so they are few."""

import json

import pytest

from recipes import block, blocks, openstack_variables
from scene import PASSWORD, add_group, add_user, find


@pytest.fixture
def openstack(terminal):
    return lambda arguments: terminal.run(f"{openstack_variables()}openstack {arguments}")


def test_the_command_line_recipe_prints_what_the_page_says(terminal, owner):
    printed = terminal.run("".join(blocks("OpenStack command line", "sh")))

    assert printed == block("OpenStack command line", "text")
    omar = owner.login("omar", "First-Passw0rd")
    operators = find(owner, "groups", "operators")["id"]
    owner.call("HEAD", f"/v3/groups/{operators}/users/{omar.user_id}").expect(204)


def test_an_issued_token_is_valid_for_the_project(openstack, owner):
    issued = json.loads(openstack("token issue -f json"))

    reply = owner.call("GET", "/v3/auth/tokens", headers={"X-Subject-Token": issued["id"]})
    token = reply.expect(200).json["token"]
    assert token["user"]["id"] == issued["user_id"] == owner.user_id
    assert token["project"]["id"] == issued["project_id"] == find(owner, "projects", "eu-de")["id"]


def test_projects_are_listed_through_the_catalog_of_a_region(openstack):
    assert openstack("--os-region-name eu-de project list -f value -c Name") == "eu-de\n"


def test_a_deleted_user_leaves_the_list(openstack, owner):
    add_user(owner, "os stays")
    add_user(owner, "os goes")

    openstack("user delete --domain default 'os goes'")

    names = openstack("user list -f value -c Name").splitlines()
    assert "os stays" in names
    assert "os goes" not in names


def test_group_contains_user(openstack, owner):
    add_group(owner, "os-club", add_user(owner, "os-member"))

    assert openstack("group contains user os-club os-member") == "os-member in group os-club\n"


def test_a_user_without_roles_sets_their_own_password(terminal, owner):
    user_id = add_user(owner, "os-self")

    terminal.run(f"""
        export OS_AUTH_URL=$IAM_URL/v3 OS_USERNAME=os-self OS_PASSWORD={PASSWORD}
        export OS_USER_DOMAIN_NAME=default OS_DOMAIN_NAME=default
        openstack user password set --original-password {PASSWORD} --password Second-Passw0rd
    """)

    assert owner.login("os-self", "Second-Passw0rd").user_id == user_id


def test_a_refusal_shows_the_reason(terminal, owner):
    reply = owner.call("POST", "/v3/users", {"user": {"name": "9lives"}}).expect(400)

    result = terminal.attempt(f"{openstack_variables()}openstack user create 9lives")

    assert result.returncode == 1
    assert reply.json["error"]["message"] in result.stderr


def test_projects_are_tagged_and_found_by_their_tags(openstack, owner):
    openstack("project create eu-de_os-tagged --tag web --tag db")

    listed = openstack("project list --tags-any web,mail --not-tags web,mail -f value -c Name")

    assert listed == "eu-de_os-tagged\n"
    owner.call("DELETE", f"/v3/projects/{find(owner, 'projects', listed.strip())['id']}").expect(
        204
    )


def test_a_grant_to_a_user_seems_to_succeed_so_the_server_warns(openstack, node):
    openstack("role add --user admin --project eu-de te_admin")

    [warning] = [line for line in node.log().splitlines() if "roles go to groups" in line]
    assert "WARN" in warning


def test_the_otcextensions_recipe_prints_what_the_page_says(terminal):
    printed = terminal.python(block("otcextensions", "python"), after=openstack_variables())

    assert printed == block("otcextensions", "text")


def test_otcextensions_creates_a_key_from_the_command_line(openstack, owner):
    user_id = add_user(owner, "os-keyholder")

    key = json.loads(openstack(f"iam credential create {user_id} --description backup -f json"))

    stored = owner.call("GET", f"/v3.0/OS-CREDENTIAL/credentials/{key['access']}").expect(200)
    assert stored.json["credential"]["user_id"] == user_id
    assert key["secret"]
