"""The last release never takes a new kind of credential for an ordinary one."""

import json
import time
from dataclasses import replace

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException

from stack.access_keys import AccessKey
from upgrade.test_upgrade import KEYS, LISTING, HelpDesk, create

ASSUME = {
    "methods": ["assume_role"],
    "assume_role": {"domain_name": "default", "agency_name": "ops"},
}


def log_in(client, path, auth, headers=None):
    reply = client.call("POST", path, {"auth": auth}, headers).expect(201)
    return replace(client, token=reply.headers["X-Subject-Token"])


def rescope(node, token):
    identity = {"methods": ["token"], "token": {"id": token}}
    auth = {"identity": identity, "scope": {"domain": {"name": "default"}}}
    return node.client.call("POST", "/v3/auth/tokens", {"auth": auth})


def assert_unknown_to(old, client):
    client.call("GET", "/v3/auth/domains").expect(200)
    replace(client, url=old.url).call("GET", "/v3/auth/domains").expect(401)
    asking = {"X-Subject-Token": client.token}
    old.client.login().call("GET", "/v3/auth/tokens", None, asking).expect(404)
    rescope(old, client.token).expect(404)


def temporary_key(client):
    body = {"auth": {"identity": {"methods": ["token"]}}}
    key = client.call("POST", "/v3.0/OS-CREDENTIAL/securitytokens", body).json["credential"]
    return AccessKey(key["access"], key["secret"], client.account_id, key["securitytoken"])


def lend(admin):
    """Returns the path of the policy that the agency `ops` alone holds."""
    fields = {"name": "ops", "trust_domain_name": "default"}
    agency = create(admin, "/v3.0/OS-AGENCY/agencies", "agency", fields)["id"]
    fields = {"display_name": "lent", "type": "AX", "policy": LISTING}
    role = create(admin, "/v3.0/OS-ROLE/roles", "role", fields)["id"]
    grant = f"/v3.0/OS-AGENCY/domains/{admin.account_id}/agencies/{agency}/roles/{role}"
    admin.call("PUT", grant).expect(204)
    return f"/v3.0/OS-ROLE/roles/{role}"


def test_it_refuses_an_agency_token_and_a_temporary_key(old, start_new):
    new = start_new()
    admin = new.client.login()
    lend(admin)
    key = temporary_key(admin)

    assert_unknown_to(old, log_in(admin, "/v3/auth/tokens", {"identity": ASSUME}))
    assert key.read_description(new.url, admin.user_id) == ""
    with pytest.raises(ClientRequestException, match="401"):
        key.read_description(old.url, admin.user_id)


def test_its_revocations_end_what_a_new_node_has_issued(old, start_new):
    new, admin = start_new(), old.client.login()

    for way in range(4):
        desk = HelpDesk(admin, f"desk-{way}")
        key = temporary_key(desk.at(new))
        assert admin.call(*desk.revocations()[way][0]).status in (200, 204)
        with pytest.raises(ClientRequestException, match="401"):
            key.read_description(new.url, desk.client.user_id)

    desk = HelpDesk(admin, "signer")
    key = desk.key.get_temporary(new.url)
    assert key.read_description(new.url, desk.client.user_id) == ""
    for status in ("inactive", "active"):
        admin.call("PUT", f"{KEYS}/{desk.key.access}", {"credential": {"status": status}}).expect(
            200
        )
    with pytest.raises(ClientRequestException, match="401"):
        key.read_description(new.url, desk.client.user_id)


def test_it_neither_edits_nor_deletes_a_policy_that_an_agency_holds(old, start_new):
    role, admin = lend(start_new().client.login()), old.client.login()

    admin.call("PATCH", role, {"role": {"description": "changed"}}).expect(409)
    admin.call("DELETE", role).expect(409)


def test_it_refuses_an_iam_users_federated_token_rescoped_too(old, start_new):
    new = start_new()
    admin = new.client.login()
    signer = rsa.generate_private_key(65537, 2048)
    config = {"access_mode": "program", "idp_url": "https://idp.example", "client_id": "iamd-test"}
    public = json.loads(jwt.algorithms.RSAAlgorithm.to_jwk(signer.public_key()))
    config["signing_key"] = json.dumps({"keys": [public]})
    provider = "/v3/OS-FEDERATION/identity_providers/acme"
    fields = {"enabled": True, "sso_type": "iam_user_sso"}
    admin.call("PUT", provider, {"identity_provider": fields}).expect(201)
    admin.call("PUT", f"{provider}/protocols/oidc", {"protocol": {}}).expect(201)
    path = "/v3.0/OS-FEDERATION/identity-providers/acme/openid-connect-config"
    create(admin, path, "openid_connect_config", config)
    fields = {"name": "ines", "xuser_type": "TenantIdp", "xuser_id": "ext-1"}
    create(admin, "/v3.0/OS-USER/users", "user", fields)
    now = int(time.time())
    claims = {"iss": config["idp_url"], "aud": "iamd-test", "sub": "ext-1"}
    id_token = jwt.encode(claims | {"iat": now, "exp": now + 600}, signer, "RS256")

    auth = {"id_token": {"id": id_token}}
    unscoped = log_in(new.client, "/v3.0/OS-AUTH/id-token/tokens", auth, {"X-Idp-Id": "acme"})
    rescoped = rescope(new, unscoped.token).expect(201).headers["X-Subject-Token"]

    assert_unknown_to(old, unscoped)
    assert_unknown_to(old, replace(unscoped, token=rescoped))
