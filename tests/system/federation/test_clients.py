"""Real clients sign in through real providers, as the manual has it."""

import json

import pytest
import requests
from huaweicloudsdkcore.auth.credentials import GlobalCredentials
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3 as iam
from lxml import html

from federation import lemonldap, simplesamlphp
from federation.steps import holder_of, run_recipe, subject_token
from harness import OWNER, PATIENCE_SECONDS

OIDC_PAGE = "openid-connect.md"


@pytest.fixture
def id_token(issuer):
    user = {"username": lemonldap.USER, "password": lemonldap.PASSWORD}
    reply = requests.post(
        f"{issuer}/oauth2/token",
        {"grant_type": "password", "scope": "openid profile", **user},
        auth=(lemonldap.CLIENT_ID, lemonldap.CLIENT_SECRET),
        timeout=PATIENCE_SECONDS,
    )
    return reply.json()["id_token"]


def test_curl_exchanges_an_id_token(owner, terminal, id_token):
    output = run_recipe(terminal, OIDC_PAGE, "Exchange an ID token", ID_TOKEN=id_token)

    assert holder_of(owner, subject_token(output)) == (lemonldap.USER, ["acme-staff"])


def test_writing_the_same_keys_again_signs_nobody_out(owner, terminal, issuer, id_token):
    output = run_recipe(terminal, OIDC_PAGE, "Exchange an ID token", ID_TOKEN=id_token)

    run_recipe(terminal, OIDC_PAGE, "Write the keys again", IAM_TOKEN=owner.token, ISSUER=issuer)

    assert holder_of(owner, subject_token(output)) == (lemonldap.USER, ["acme-staff"])


def test_keystoneauth_signs_in_by_openid_connect(owner, terminal, issuer):
    output = run_recipe(
        terminal,
        OIDC_PAGE,
        "Use the OpenStack command line",
        ISSUER=issuer,
        CLIENT_SECRET=lemonldap.CLIENT_SECRET,
        SSO_USER=lemonldap.USER,
        SSO_PASSWORD=lemonldap.PASSWORD,
    )

    token = json.loads(output)
    assert token["project_id"]
    assert holder_of(owner, token["id"]) == (lemonldap.USER, ["acme-staff"])


def test_the_huawei_sdk_acts_with_the_rights_of_the_mapped_groups(owner, id_token, tmp_path):
    file = tmp_path / "id-token"
    file.write_text(id_token)
    credentials = GlobalCredentials(domain_id=owner.account_id)
    # With both of these, the SDK does not ask a metadata service for a key.
    credentials.with_idp_id("acme-oidc").with_id_token_file(str(file))
    credentials.with_iam_endpoint(owner.url).with_sts_endpoint(owner.url)
    builder = iam.IamClient.new_builder().with_credentials(credentials)
    client = builder.with_endpoints([owner.url]).build()

    assert client.show_user(iam.ShowUserRequest(owner.user_id)).user.name == OWNER
    group = iam.KeystoneCreateGroupRequestBody(iam.KeystoneCreateGroupOption(name="refused"))
    with pytest.raises(ClientRequestException) as refusal:
        client.keystone_create_group(iam.KeystoneCreateGroupRequest(group))
    assert refusal.value.status_code == 403


def test_keystoneauth_signs_in_by_ecp(owner, terminal, saml_provider):
    output = run_recipe(
        terminal,
        "saml.md",
        "Use the OpenStack command line",
        ECP_URL=saml_provider + simplesamlphp.SIGN_ON,
        SSO_USER=simplesamlphp.USER,
        SSO_PASSWORD=simplesamlphp.PASSWORD,
    )

    token = json.loads(output)
    assert token["project_id"]
    assert holder_of(owner, token["id"]) == (simplesamlphp.USER, ["acme-staff"])


def test_curl_exchanges_an_unsolicited_response(owner, terminal, saml_provider):
    with requests.Session() as session:
        start = saml_provider + simplesamlphp.SIGN_ON
        page = session.get(start, params={"spentityid": owner.url}, timeout=PATIENCE_SECONDS)
        user = {"username": simplesamlphp.USER, "password": simplesamlphp.PASSWORD}
        page = session.post(page.url, user, timeout=PATIENCE_SECONDS)
    [response] = html.fromstring(page.content).xpath("//input[@name = 'SAMLResponse']/@value")

    output = run_recipe(terminal, "saml.md", "Exchange a response", SAML_RESPONSE=response)

    assert holder_of(owner, subject_token(output)) == (simplesamlphp.USER, ["acme-staff"])
