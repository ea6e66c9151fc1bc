"""What several tests do to iamd."""

import base64
import http.client
import re
import shlex
from contextlib import closing
from urllib.parse import urlencode, urlsplit

from clients.recipes import Terminal
from harness import Client, Reply
from stack.commands import documented

SAML_TOKENS = "/v3.0/OS-FEDERATION/tokens"


def run_recipe(terminal: Terminal, page: str, title: str, **variables: str) -> str:
    assignments = [f"{name}={shlex.quote(value)}" for name, value in variables.items()]
    return terminal.run("\n".join([*assignments, documented(page, title)]))


def subject_token(curl_output: str) -> str:
    [token] = re.findall(r"^x-subject-token: (\S+)", curl_output, re.I | re.M)
    return str(token)


def add_group(owner: Client, name: str, role: str | None = None) -> None:
    """The role is granted in the account and in all its projects."""
    created = owner.call("POST", "/v3/groups", {"group": {"name": name}}).expect(201)
    if role:
        [found] = owner.call("GET", f"/v3/roles?name={role}").expect(200).json["roles"]
        group = created.json["group"]["id"]
        grant = f"domains/{owner.account_id}/groups/{group}/roles/{found['id']}"
        owner.call("PUT", f"/v3/{grant}").expect(204)
        owner.call("PUT", f"/v3/OS-INHERIT/{grant}/inherited_to_projects").expect(204)


def add_saml_provider(owner: Client, name: str, metadata: str) -> None:
    """Its users are named by their NameID, and are in the groups of the attribute `groups`."""
    rules = [
        {"remote": [{"type": "__NAMEID__"}], "local": [{"user": {"name": "{0}"}}]},
        {"remote": [{"type": "groups"}], "local": [{"groups": "{0}"}]},
    ]
    provider = f"OS-FEDERATION/identity_providers/{name}"
    for path, body in {
        provider: {"identity_provider": {"enabled": True}},
        f"OS-FEDERATION/mappings/{name}": {"mapping": {"rules": rules}},
        f"{provider}/protocols/saml": {"protocol": {"mapping_id": name}},
    }.items():
        owner.call("PUT", f"/v3/{path}", body).expect(201)
    import_metadata(owner, name, metadata).expect(201)


def import_metadata(owner: Client, provider: str, metadata: str) -> Reply:
    path = f"/v3-ext/OS-FEDERATION/identity_providers/{provider}/protocols/saml/metadata"
    body = {"domain_id": owner.account_id, "xaccount_type": "", "metadata": metadata}
    return owner.call("POST", path, body)


def post_response(iamd: Client, provider: str, xml: bytes) -> Reply:
    form = urlencode({"SAMLResponse": base64.b64encode(xml)})
    headers = {"Content-Type": "application/x-www-form-urlencoded", "X-Idp-Id": provider}
    address = urlsplit(iamd.url).netloc
    with closing(http.client.HTTPConnection(address, timeout=iamd.timeout)) as connection:
        connection.request("POST", SAML_TOKENS, form, headers)
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())


def identity(reply: Reply) -> tuple[str, list[str]]:
    """The name and the groups in a reply that describes a federated token."""
    user = reply.json["token"]["user"]
    return user["name"], sorted(group["name"] for group in user["OS-FEDERATION"]["groups"])


def holder_of(iamd: Client, token: str) -> tuple[str, list[str]]:
    headers = {"X-Auth-Token": token, "X-Subject-Token": token}
    return identity(iamd.call("GET", "/v3/auth/tokens", headers=headers).expect(200))
