"""huaweicloudsdkiam, with a token and with an access key."""

from contextlib import contextmanager

import pytest
from huaweicloudsdkcore.auth.credentials import GlobalCredentials
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3 as iam
from huaweicloudsdkiam.v3.iam_credentials import IamCredentials

from recipes import block
from scene import PASSWORD, add_group, add_user, find


def connect(url, credentials):
    return iam.IamClient.new_builder().with_credentials(credentials).with_endpoints([url]).build()


def with_token(holder):
    return connect(holder.url, IamCredentials().with_x_auth_token(holder.token))


def with_key(owner, access, secret):
    # The setters refuse an empty key, for which the constructor would ask a metadata service.
    credentials = GlobalCredentials(domain_id=owner.account_id).with_ak(access).with_sk(secret)
    return connect(owner.url, credentials.with_iam_endpoint(owner.url).with_sts_endpoint(owner.url))


def create_key(client, user_id):
    body = iam.CreatePermanentAccessKeyRequestBody(iam.CreateCredentialOption(user_id, "tests"))
    return client.create_permanent_access_key(iam.CreatePermanentAccessKeyRequest(body)).credential


def signing_as(owner, user_id):
    key = create_key(with_token(owner), user_id)
    return with_key(owner, key.access, key.secret)


def create_user(client, **fields):
    body = iam.CreateUserRequestBody(iam.CreateUserOption(**fields))
    return client.create_user(iam.CreateUserRequest(body)).user


def update_user(client, user_id, **fields):
    body = iam.UpdateUserRequestBody(iam.UpdateUserOption(**fields))
    return client.update_user(iam.UpdateUserRequest(user_id, body)).user


def show_user(client, user_id):
    return client.show_user(iam.ShowUserRequest(user_id)).user


def fields_of(model, names):
    return {name: getattr(model, name) for name in names}


def policy(*statements):
    document = iam.ServicePolicy(version="1.1", statement=list(statements))
    return iam.ServicePolicyRoleOption("Editors", "AX", "Made by a test", policy=document)


@contextmanager
def refused(status, code=None):
    with pytest.raises(ClientRequestException) as caught:
        yield caught
    assert caught.value.status_code == status
    assert caught.value.request_id
    # The reply to HEAD has no body, hence no code.
    if code is not None:
        assert caught.value.error_code == code


@pytest.fixture(scope="module")
def signed(owner):
    return signing_as(owner, owner.user_id)


@pytest.fixture(params=["token", "key"])
def credential(request):
    return request.param


@pytest.fixture
def client(credential, owner, signed):
    return signed if credential == "key" else with_token(owner)


def test_the_recipes_print_what_the_page_says(terminal):
    parts = ["Huawei Cloud SDK with a token", "Huawei Cloud SDK with an access key"]

    printed = terminal.python("".join(block(part, "python") for part in parts))

    assert printed == "".join(block(part, "text") for part in parts)


def test_a_user_is_created_modified_read_and_deleted(client, credential, owner):
    user = create_user(client, name=f"hw-{credential}", domain_id=owner.account_id)
    change = {
        "name": f"Hw {credential}.renamed",
        "email": f"{credential}+hw@example.org",
        "areacode": "0049",
        "phone": "15550100",
        "enabled": True,
        "pwd_status": False,
        "access_mode": "programmatic",
        "description": "Größe 大",
    }

    modified = update_user(client, user.id, password=PASSWORD, **change)

    assert fields_of(modified, change) == change
    assert fields_of(show_user(client, user.id), change) == change
    assert owner.login(change["name"], PASSWORD).user_id == user.id
    listed = client.keystone_list_users(iam.KeystoneListUsersRequest(name=change["name"])).users
    assert [each.id for each in listed] == [user.id]

    cleared = {"email": "", "areacode": "", "phone": ""}
    update_user(client, user.id, **cleared)
    assert fields_of(show_user(client, user.id), change) == change | cleared

    client.keystone_delete_user(iam.KeystoneDeleteUserRequest(user.id))
    with refused(404, "IAM.0004"):
        show_user(client, user.id)


def test_a_name_in_use_is_error_1109(client, credential, owner):
    taken = f"hw-taken-{credential}"
    add_user(owner, taken)
    other = add_user(owner, f"hw-other-{credential}")

    with refused(400, "1109"):
        create_user(client, name=taken.upper(), domain_id=owner.account_id)
    with refused(400, "1109") as caught:
        update_user(client, other, name=taken)

    assert caught.value.error_msg == "The username already exists."


def test_a_member_of_admin_modifies_users_until_taken_out(credential, owner, signed):
    name = f"hw-deputy-{credential}"
    deputy_id = add_user(owner, name)
    target = add_user(owner, f"hw-target-{credential}")
    admin = find(owner, "groups", "admin")["id"]
    if credential == "key":
        deputy = signing_as(owner, deputy_id)
    else:
        deputy = with_token(owner.login(name, PASSWORD))
    with refused(403, "IAM.0002"):
        update_user(deputy, target, description="before")

    signed.keystone_add_user_to_group(iam.KeystoneAddUserToGroupRequest(admin, deputy_id))
    update_user(deputy, target, description="during")
    signed.keystone_remove_user_from_group(iam.KeystoneRemoveUserFromGroupRequest(admin, deputy_id))

    with refused(403, "IAM.0002"):
        update_user(deputy, target, description="after")
    assert show_user(signed, target).description == "during"


def test_a_group_is_created_modified_listed_and_deleted(signed):
    body = iam.KeystoneCreateGroupRequestBody(iam.KeystoneCreateGroupOption(name="hw-team"))
    group = signed.keystone_create_group(iam.KeystoneCreateGroupRequest(body)).group

    change = iam.KeystoneUpdateGroupOption(name="hw team", description="Renamed")
    signed.keystone_update_group(
        iam.KeystoneUpdateGroupRequest(group.id, iam.KeystoneUpdateGroupRequestBody(change))
    )

    [listed] = signed.keystone_list_groups(iam.KeystoneListGroupsRequest(name="hw team")).groups
    assert (listed.id, listed.description) == (group.id, "Renamed")
    signed.keystone_delete_group(iam.KeystoneDeleteGroupRequest(group.id))
    with refused(404, "IAM.0004"):
        signed.keystone_show_group(iam.KeystoneShowGroupRequest(group.id))


def test_a_membership_is_seen_from_both_sides(signed, owner):
    group, user = add_group(owner, "hw-members"), add_user(owner, "hw-member")
    check = iam.KeystoneCheckUserInGroupRequest(group, user)
    with refused(404):
        signed.keystone_check_user_in_group(check)

    signed.keystone_add_user_to_group(iam.KeystoneAddUserToGroupRequest(group, user))

    assert signed.keystone_check_user_in_group(check).status_code == 204
    members = signed.keystone_list_users_for_group_by_admin(
        iam.KeystoneListUsersForGroupByAdminRequest(group)
    )
    assert [each.id for each in members.users] == [user]
    groups = signed.keystone_list_groups_for_user(iam.KeystoneListGroupsForUserRequest(user))
    assert [each.id for each in groups.groups] == [group]


GRANT_CALLS = {
    "account": [
        "keystone_associate_group_with_domain_permission",
        "keystone_check_domain_permission_for_group",
        "keystone_list_domain_permissions_for_group",
        "keystone_remove_domain_permission_from_group",
    ],
    "project": [
        "keystone_associate_group_with_project_permission",
        "keystone_check_project_permission_for_group",
        "keystone_list_project_permissions_for_group",
        "keystone_remove_project_permission_from_group",
    ],
    "all-projects": [
        "update_domain_group_inherit_role",
        "keystone_checkrole_for_group",
        "keystone_list_all_project_permissions_for_group",
        "delete_domain_group_inherited_role",
    ],
}


@pytest.mark.parametrize("scope", GRANT_CALLS)
def test_a_role_is_granted_listed_and_revoked(signed, owner, scope):
    grant, check, list_roles, revoke = GRANT_CALLS[scope]
    group = add_group(owner, f"hw-granted-{scope}")
    [role] = signed.keystone_list_permissions(iam.KeystoneListPermissionsRequest("readonly")).roles
    [project] = signed.keystone_list_projects(
        iam.KeystoneListProjectsRequest(name="eu-de")
    ).projects
    scope_id = project.id if scope == "project" else owner.account_id

    def call(method, *role_id):
        request = getattr(iam, method.title().replace("_", "") + "Request")
        return getattr(signed, method)(request(scope_id, group, *role_id))

    call(grant, role.id)
    assert call(check, role.id).status_code == 204
    assert [each.name for each in call(list_roles).roles] == ["readonly"]

    call(revoke, role.id)
    assert call(list_roles).roles == []
    with refused(404):
        call(check, role.id)


def test_a_custom_policy_is_kept_and_enforced(signed, owner):
    editor_id, target = add_user(owner, "hw-editor"), add_user(owner, "hw-edited")
    editor = signing_as(owner, editor_id)
    allow = iam.ServiceStatement(effect="Allow", action=["iam:users:*", "ecs:servers:list"])
    deny = iam.ServiceStatement(effect="Deny", action=["iam:users:updateUser"])

    body = iam.CreateCloudServiceCustomPolicyRequestBody(policy(allow))
    role = signed.create_cloud_service_custom_policy(
        iam.CreateCloudServiceCustomPolicyRequest(body)
    )
    role_id = role.role.id
    grant = (owner.account_id, add_group(owner, "hw-editors", editor_id), role_id)
    signed.keystone_associate_group_with_domain_permission(
        iam.KeystoneAssociateGroupWithDomainPermissionRequest(*grant)
    )
    update_user(editor, target, description="allowed")

    body = iam.UpdateCloudServiceCustomPolicyRequestBody(policy(allow, deny))
    signed.update_cloud_service_custom_policy(
        iam.UpdateCloudServiceCustomPolicyRequest(role_id, body)
    )
    with refused(403, "IAM.0002"):
        update_user(editor, target, description="denied")
    assert show_user(editor, target).description == "allowed"

    stored = signed.show_custom_policy(iam.ShowCustomPolicyRequest(role_id)).role
    statements = [(each.effect, each.action) for each in stored.policy.statement]
    assert statements == [("Allow", allow.action), ("Deny", deny.action)]
    listed = signed.list_custom_policies(iam.ListCustomPoliciesRequest()).roles
    assert role_id in [each.id for each in listed]

    signed.keystone_remove_domain_permission_from_group(
        iam.KeystoneRemoveDomainPermissionFromGroupRequest(*grant)
    )
    signed.delete_custom_policy(iam.DeleteCustomPolicyRequest(role_id))
    with refused(404, "IAM.0004"):
        signed.show_custom_policy(iam.ShowCustomPolicyRequest(role_id))


def test_a_key_signs_only_while_it_is_active(signed, owner):
    user = add_user(owner, "hw-keyholder")
    key = create_key(signed, user)
    holder = with_key(owner, key.access, key.secret)

    def set_status(status):
        body = iam.UpdatePermanentAccessKeyRequestBody(iam.UpdateCredentialOption(status))
        signed.update_permanent_access_key(iam.UpdatePermanentAccessKeyRequest(key.access, body))

    set_status("inactive")
    shown = signed.show_permanent_access_key(iam.ShowPermanentAccessKeyRequest(key.access))
    assert (shown.credential.user_id, shown.credential.status) == (user, "inactive")
    with refused(401, "APIGW.0301"):
        show_user(holder, user)

    set_status("active")
    own = holder.list_permanent_access_keys(iam.ListPermanentAccessKeysRequest(user))
    assert [each.access for each in own.credentials] == [key.access]
    assert key.secret.encode() not in shown.raw_content + own.raw_content

    signed.delete_permanent_access_key(iam.DeletePermanentAccessKeyRequest(key.access))
    with refused(401, "APIGW.0301"):
        show_user(holder, user)


def test_a_mistyped_secret_is_refused(signed, owner):
    user = add_user(owner, "hw-mistyped")
    key = create_key(signed, user)

    with refused(401, "APIGW.0301"):
        show_user(with_key(owner, key.access, key.secret + "x"), user)
