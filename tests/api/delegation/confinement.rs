//! What an agency or a temporary key cannot do, whatever its roles.

use serde_json::json;

use super::Scene;
use crate::support::{Client, PASSWORD, TestApp, allow, policy};

/// `caller` has every action, in the account of `owner`.
async fn assert_confined(caller: &Client, owner: &Client) {
    let user = owner.create_user(json!({"name": "omar", "email": "omar@example.org", "password": PASSWORD})).await;
    let (key, agency) = (owner.create_key(&user).await, owner.create_agency("next", "default").await);
    let inactive = |status| json!({"credential": {"status": status}});
    caller.put(key.path(), inactive("inactive")).await.assert_status(200);
    let protection = json!({"login_protect": {"enabled": false}});

    for request in [
        caller.update_user(owner.user(), json!({"description": "taken"})),
        caller.update_user(&user, json!({"password": "Second-Passw0rd"})),
        caller.change_password(&user, PASSWORD, "Second-Passw0rd"),
        caller.try_create_user(json!({"name": "mira", "password": PASSWORD})),
        caller.update_user(&user, json!({"xuser_type": "TenantIdp", "xuser_id": "mine"})),
        caller.try_create_user(json!({"name": "mira", "xuser_type": "TenantIdp", "xuser_id": "mine"})),
        caller.put(format!("/v3.0/OS-USER/users/{}/info", owner.user()), json!({"user": {"mobile": "0049-123456"}})),
        caller.send_welcome(&user),
        caller.try_create_key(&user),
        caller.put(key.path(), inactive("active")),
        caller.put(format!("/v3.0/OS-USER/users/{user}/login-protect"), protection),
        caller.try_create_agency(json!({"name": "mine", "trust_domain_name": "default"})),
        caller.update_agency(&agency, json!({"description": "mine"})),
        caller.put(owner.policy_path("login"), json!({"login_policy": {"lockout_duration": 16}})),
        caller.put(owner.policy_path("protect"), json!({"protect_policy": {"operation_protection": false}})),
        caller.put("/v3/OS-FEDERATION/identity_providers/mine", json!({"identity_provider": {}})),
        caller.try_join(&owner.find("groups", "admin").await, &user),
    ] {
        request.await.assert_forbidden();
    }

    caller.update_user(&user, json!({"email": "mine@example.org"})).await.assert_status(200);
    caller.create_user(json!({"name": "mira", "email": "mira@example.org"})).await;
    assert_eq!(owner.app.sql("SELECT count(*)::text FROM unconfirmed_emails").await, ["2"]);
}

#[actix_web::test]
async fn an_agency_with_every_action_makes_no_way_in() {
    let scene = Scene::lending(&["iam:*:*"]).await;

    assert_confined(&scene.assumed().await, &scene.owner).await;
}

#[actix_web::test]
async fn nor_does_the_owners_key_with_a_session_policy() {
    let owner = TestApp::start().await.admin();

    assert_confined(&owner.temporary_key(policy(&[allow(&["iam:*:*"])])).await, &owner).await;
}

#[actix_web::test]
async fn a_confined_caller_hands_out_only_what_it_can_use_itself() {
    let scene = Scene::lending(&["iam:permissions:*Group*", "iam:users:listUsers"]).await;
    let Scene { owner, agency, role, .. } = &scene;
    let (assumed, group) = (scene.assumed().await, owner.create_group("mine").await);

    assumed.grant(&group, role).await;
    for action in ["iam:credentials:createCredential", "iam:credentials:updateCredential", "iam:users:createUser"] {
        let way_in = owner.create_role(action, &[allow(&[action])]).await;
        owner.grant_at(owner.agency_grant(agency, &way_in)).await;
        assumed.request("PUT", owner.account_grant(&group, &way_in)).await.assert_forbidden();
    }

    let clerk = owner.member_with_role("clerk", role).await;
    let narrowed = clerk.temporary_key(policy(&[allow(&["iam:permissions:*"])])).await;
    narrowed.try_join(&group, clerk.user()).await.assert_forbidden();
    clerk.temporary_key(policy(&[allow(&["iam:*:*"])])).await.join(&group, clerk.user()).await;
}

#[actix_web::test]
async fn no_temporary_key_gives_its_own_user_a_way_in() {
    let owner = TestApp::start().await.admin();
    let ines = owner.second_admin("ines").await;
    let (key, user, permanent) =
        (ines.temporary_key(json!(null)).await, ines.user(), ines.create_key(ines.user()).await);

    for request in [
        key.update_user(user, json!({"password": "Second-Passw0rd"})),
        key.change_password(user, PASSWORD, "Second-Passw0rd"),
        key.update_user(user, json!({"email": "mine@example.org"})),
        key.put(format!("/v3.0/OS-USER/users/{user}/info"), json!({"user": {"email": "mine@example.org"}})),
        key.update_user(user, json!({"xuser_type": "TenantIdp", "xuser_id": "mine"})),
        key.try_create_key(user),
        key.delete(permanent.path()),
        key.post(
            "/v3.0/OS-MFA/virtual-mfa-devices",
            json!({"virtual_mfa_device": {"name": "mine", "user_id": user.id}}),
        ),
        key.put(format!("/v3.0/OS-USER/users/{user}/login-protect"), json!({"login_protect": {"enabled": false}})),
    ] {
        request.await.assert_forbidden().assert_mentions("temporary key");
    }

    key.update_user(user, json!({"description": "mine"})).await.assert_status(200);
    key.create_user(json!({"name": "omar", "password": PASSWORD})).await;
}

#[actix_web::test]
async fn whoever_assumes_an_agency_of_their_own_account_cannot_keep_its_roles() {
    let Scene { owner, agency, role, .. } = Scene::lending(&["iam:permissions:*Group*"]).await;
    owner.update_agency(&agency, json!({"trust_domain_name": "default"})).await.assert_status(200);
    let omar = owner.member_with_role("omar", &owner.find("roles", "te_agency").await).await;
    let (assumed, others) = (omar.assume("default", "ops").await, owner.create_group("others").await);

    assumed.grant(&others, &role).await;

    assumed.try_join(&others, omar.user()).await.assert_forbidden();
    assumed.request("PUT", owner.account_grant(&owner.find("groups", "omar").await, &role)).await.assert_forbidden();
}
