"""huaweicloudsdkiam, with an agency and with temporary keys."""

import pytest
from huaweicloudsdkcore.auth.credentials import GlobalCredentials
from huaweicloudsdkiam import v3 as iam
from huaweicloudsdkiam.v3.iam_credentials import IamCredentials

from scene import PASSWORD, find
from test_huawei_sdk import connect, create_user, refused, signing_as, with_token


def with_temporary_key(owner, key):
    credentials = GlobalCredentials(domain_id=owner.account_id).with_ak(key.access)
    credentials = credentials.with_sk(key.secret).with_security_token(key.securitytoken)
    return connect(owner.url, credentials.with_iam_endpoint(owner.url).with_sts_endpoint(owner.url))


def user_names(client):
    return [user.name for user in client.keystone_list_users(iam.KeystoneListUsersRequest()).users]


@pytest.fixture(scope="module")
def partner(node):
    node.cli("account", "create", "sdk-partner", "--password-stdin", stdin=PASSWORD)
    return node.client.login(password=PASSWORD, account="sdk-partner")


@pytest.fixture(scope="module")
def agency(owner, partner):
    client = with_token(owner)
    fields = iam.CreateAgencyOption(
        name="sdk-auditors",
        domain_id=owner.account_id,
        trust_domain_id=partner.account_id,
        duration="ONEDAY",
    )
    agency = client.create_agency(
        iam.CreateAgencyRequest(iam.CreateAgencyRequestBody(fields))
    ).agency
    role = find(owner, "roles", "iam_readonly")["id"]
    grant = iam.AssociateAgencyWithDomainPermissionRequest(owner.account_id, agency.id, role)
    client.associate_agency_with_domain_permission(grant)
    return agency


def test_it_assumes_an_agency_for_a_token(owner, partner, agency):
    role = iam.AgencyTokenAssumerole(domain_id=owner.account_id, agency_name=agency.name)
    scope = iam.AgencyTokenScope(domain=iam.AgencyTokenScopeDomain(id=owner.account_id))
    auth = iam.AgencyTokenAuth(iam.AgencyTokenIdentity(["assume_role"], role), scope)
    body = iam.KeystoneCreateAgencyTokenRequestBody(auth)

    login = with_token(partner).keystone_create_agency_token(
        iam.KeystoneCreateAgencyTokenRequest(body=body)
    )

    assert agency.duration == "24"
    assert login.token.user.name == "default/sdk-auditors"
    assert login.token.assumed_by.user.id == partner.user_id
    assumed = connect(owner.url, IamCredentials().with_x_auth_token(login.x_subject_token))
    assert set(user_names(assumed)) == set(user_names(with_token(owner)))


def test_it_signs_with_an_agencys_temporary_key(owner, partner, agency):
    role = iam.IdentityAssumerole(agency.name, owner.account_id, duration_seconds=1800)
    auth = iam.AgencyAuth(iam.AgencyAuthIdentity(["assume_role"], role))
    body = iam.CreateTemporaryAccessKeyByAgencyRequestBody(auth)
    issuer = signing_as(partner, partner.user_id)

    key = issuer.create_temporary_access_key_by_agency(
        iam.CreateTemporaryAccessKeyByAgencyRequest(body)
    ).credential

    client = with_temporary_key(owner, key)
    assert set(user_names(client)) == set(user_names(with_token(owner)))
    with refused(403, "IAM.0002"):
        create_user(client, name="sdk-intruder", domain_id=owner.account_id)


def test_a_session_policy_narrows_its_own_temporary_key(owner):
    listing = iam.ServiceStatement(["iam:users:list*"], "Allow")
    identity = iam.TokenAuthIdentity(["token"], policy=iam.ServicePolicy("1.1", [listing]))
    body = iam.CreateTemporaryAccessKeyByTokenRequestBody(iam.TokenAuth(identity))

    key = (
        with_token(owner)
        .create_temporary_access_key_by_token(iam.CreateTemporaryAccessKeyByTokenRequest(body))
        .credential
    )

    client = with_temporary_key(owner, key)
    assert "admin" in user_names(client)
    with refused(403, "IAM.0002"):
        create_user(client, name="sdk-narrowed", domain_id=owner.account_id)
