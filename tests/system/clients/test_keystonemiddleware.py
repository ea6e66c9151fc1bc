"""The page's WSGI application behind keystonemiddleware."""

import runpy

import pytest
from webob import Request

from harness import ACCOUNT
from recipes import Terminal, block, openstack_variables
from scene import PASSWORD, add_group, add_user, find

RECIPE = "A service behind keystonemiddleware"


@pytest.fixture(scope="module")
def visit(node, tmp_path_factory):
    terminal = Terminal(node.url, tmp_path_factory.mktemp("service"))
    printed = terminal.run(f'{openstack_variables()}{block(RECIPE, "sh")}echo "$SERVICE_PASSWORD"')
    source = terminal.folder / "orders.py"
    source.write_text(block(RECIPE, "python"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IAM_URL", node.url)
        patch.setenv("SERVICE_PASSWORD", printed.splitlines()[-1])
        application = runpy.run_path(str(source))["application"]
    return lambda headers: Request.blank("/", headers=headers).get_response(application)


def project_token(owner, name):
    """The token of a new user who holds te_admin on the project."""
    user_id = add_user(owner, name)
    group = add_group(owner, name, user_id)
    project, role = find(owner, "projects", "eu-de")["id"], find(owner, "roles", "te_admin")["id"]
    owner.call("PUT", f"/v3/projects/{project}/groups/{group}/roles/{role}").expect(204)
    user = {"name": name, "password": PASSWORD, "domain": {"name": ACCOUNT}}
    auth = {
        "identity": {"methods": ["password"], "password": {"user": user}},
        "scope": {"project": {"id": project}},
    }
    reply = owner.call("POST", "/v3/auth/tokens", {"auth": auth}).expect(201)
    return reply.headers["X-Subject-Token"]


def test_a_good_token_passes_with_its_roles(visit, owner):
    reply = visit({"X-Auth-Token": project_token(owner, "km-visitor")})

    assert (reply.status_code, reply.text) == (200, "km-visitor: te_admin")


def test_a_revoked_token_stops_passing_at_once(visit, owner):
    token = project_token(owner, "km-leaver")
    assert visit({"X-Auth-Token": token}).status_code == 200

    owner.call("DELETE", "/v3/auth/tokens", headers={"X-Subject-Token": token}).expect(204)

    assert visit({"X-Auth-Token": token}).status_code == 401


@pytest.mark.parametrize("headers", [{}, {"X-Auth-Token": "not-a-token"}], ids=["none", "unknown"])
def test_a_request_without_a_good_token_is_refused(visit, headers):
    assert visit(headers).status_code == 401
