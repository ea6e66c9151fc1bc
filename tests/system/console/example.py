"""An account with one of everything, and a month of sign-ins. It needs a sandbox, for its clock."""

import contextlib
from typing import Any

from console.browser import Browser
from harness import OWNER, OWNER_PASSWORD, Client, Node

PASSWORD = "Chosen-Passw0rd"
# As long as the rules allow, with nowhere to break, and with markup.
LONG_NAME = "W" * 64
LONG_TEXT = "<b id=injected>" + "W" * 200
PEOPLE = {
    "amara.okafor": "Platform team",
    "ines.hartmann": "Help desk",
    "jun.watanabe": "Finance",
    "omar.haddad": "Security",
    "priya.nair": "Contractor",
}


def sign_in(
    browser: Browser, node: Node, name: str = OWNER, password: str = OWNER_PASSWORD
) -> None:
    browser.open(node.url)
    browser.fill("User name or e-mail address", name)
    browser.fill("Password", password)
    browser.press("Sign in")


def create(admin: Client, path: str, kind: str, **fields: Any) -> str:
    return str(admin.call("POST", path, {kind: fields}).expect(201).json[kind].get("id"))


def create_user(admin: Client, name: str, **fields: Any) -> str:
    return create(
        admin, "/v3.0/OS-USER/users", "user", name=name, domain_id=admin.account_id, **fields
    )


def advance(node: Node, days: int) -> None:
    node.client.call("POST", "/iamd/sandbox/clock", {"advance_seconds": days * 86400}).expect(200)


def fail_to_log_in(node: Node, name: str) -> None:
    with contextlib.suppress(AssertionError):
        node.client.login(name, "Wrong-Passw0rd")


def fill(node: Node) -> None:
    admin = node.client.login()
    domain = f"/v3/domains/{admin.account_id}"
    users = {
        name: create_user(
            admin,
            name,
            password=PASSWORD,
            pwd_status=False,
            description=team,
            email=f"{name}@example.org",
        )
        for name, team in PEOPLE.items()
    }
    long = create_user(admin, LONG_NAME, email=f"{LONG_NAME}@example.org")
    create_user(admin, "former", enabled=False)
    for user in (users["priya.nair"], long):
        create(admin, "/v3.0/OS-CREDENTIAL/credentials", "credential", user_id=user)

    advance(node, 88)
    for day in range(3):
        advance(node, 1)
        for name in list(PEOPLE)[: day + 2]:
            node.client.login(name, PASSWORD)
    for _ in range(5):
        fail_to_log_in(node, "jun.watanabe")

    admin = node.client.login()
    change = {"user": {"description": LONG_TEXT}}
    admin.call("PUT", f"/v3.0/OS-USER/users/{long}", change).expect(200)
    expiry = {"password_policy": {"password_validity_period": 100}}
    policy_path = f"/v3.0/OS-SECURITYPOLICY/domains/{admin.account_id}/password-policy"
    admin.call("PUT", policy_path, expiry).expect(200)
    statement = {"Effect": "Allow", "Action": ["iam:users:*"]}
    policy = {"Version": "1.1", "Statement": [statement]}
    for name, text in [("Help desk", "Looks after users"), (LONG_NAME, LONG_TEXT)]:
        group = create(admin, "/v3/groups", "group", name=name, description=text)
        role = create(
            admin,
            "/v3.0/OS-ROLE/roles",
            "role",
            display_name=name,
            type="AX",
            description=text,
            policy=policy,
        )
        admin.call("PUT", f"{domain}/groups/{group}/roles/{role}").expect(204)
        for user in (users["ines.hartmann"], long):
            admin.call("PUT", f"/v3/groups/{group}/users/{user}").expect(204)
    # Only a policy that nobody holds can be deleted.
    spare = {"display_name": "Auditors", "type": "AX", "description": "Spare", "policy": policy}
    create(admin, "/v3.0/OS-ROLE/roles", "role", **spare)
    create(admin, "/v3/projects", "project", name="eu-de_shop", description=LONG_TEXT)
    agency = {"domain_id": admin.account_id, "trust_domain_name": "default"}
    create(admin, "/v3.0/OS-AGENCY/agencies", "agency", name="servers", **agency)
    _federate(admin)


def _federate(admin: Client) -> None:
    rules = [{"remote": [{"type": "sub"}], "local": [{"user": {"name": "sso-{0}"}}]}]
    provider = "/v3/OS-FEDERATION/identity_providers/acme"
    admin.call("PUT", "/v3/OS-FEDERATION/mappings/staff", {"mapping": {"rules": rules}}).expect(201)
    admin.call("PUT", provider, {"identity_provider": {"description": LONG_TEXT}}).expect(201)
    for protocol in ("oidc", "saml"):
        body = {"protocol": {"mapping_id": "staff"}}
        admin.call("PUT", f"{provider}/protocols/{protocol}", body).expect(201)
