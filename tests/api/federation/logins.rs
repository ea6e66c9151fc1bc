//! Who a login through a provider is, and how it is refused. `checks/` has the signatures.

use serde_json::{Value, json};

use super::{seeds, steps::*};
use crate::support::{
    ACCOUNT, Client, OWNER, Reply, TestApp, assert_includes, column,
    identity_provider::{IdToken, Key},
};

fn groups_of(login: &Reply) -> Vec<String> {
    let mut names = column(&login.assert_status(201)["token"]["user"]["OS-FEDERATION"]["groups"], "name");
    names.sort();
    names
}

fn external(name: &str, xuser_id: &str) -> Value {
    json!({"name": name, "xuser_type": "TenantIdp", "xuser_id": xuser_id})
}

async fn app_for_iam_users() -> TestApp {
    let app = TestApp::start().await;
    add_provider(&app.admin(), "iam_user_sso", "").await;
    app
}

async fn last_refusal(admin: &Client) -> Value {
    admin.events("action=user.login&result=failure&limit=1").await[0].clone()
}

#[actix_web::test]
async fn an_id_token_gives_a_virtual_user_with_the_mapped_groups_that_exist() {
    let app = federated_app().await;
    app.admin().create_group("Web").await;

    let login = log_in(&app, &id_token(&app, "ines", &["web", "admin", "unheard-of"]), account_scope()).await;

    assert_eq!(groups_of(&login), ["Web", "admin"]);
    let federation = json!({"identity_provider": {"id": "acme"}, "protocol": {"id": "oidc"}});
    let user = json!({"name": "ines", "domain": {"name": ACCOUNT}, "OS-FEDERATION": federation});
    assert_includes(&login["token"], json!({"methods": ["mapped"], "user": user, "domain": {"name": ACCOUNT}}));
    assert_eq!(app.client_of(&login).get("/v3/users").await.names("users"), [OWNER]);
    let (again, other) = (person(&app, "ines", &[]).await, person(&app, "omar", &[]).await);
    assert_eq!(again.user().id, login["token"]["user"]["id"]);
    assert_ne!(other.user().id, again.user().id);
    again.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn an_unscoped_token_lists_no_users_until_it_is_rescoped() {
    let app = federated_app().await;
    let path = format!("{PROVIDER}/protocols/oidc/auth");
    let token = id_token(&app, "ines", &["admin"]);
    app.anonymous().request("POST", &path).await.assert_unauthenticated().assert_mentions("Bearer");

    let bearer = app.anonymous().request("POST", &path).header("Authorization", format!("Bearer {token}")).await;

    for login in [bearer, log_in(&app, &token, Value::Null).await, log_in(&app, &token, json!({})).await] {
        assert!(login["token"].get("domain").is_none() && login["token"].get("project").is_none(), "{login}");
        let unscoped = app.client_of(&login);
        unscoped.get("/v3/users").await.assert_forbidden();
        app.client_of(&unscoped.rescope(account_scope()).await).get("/v3/users").await.assert_status(200);
    }
}

#[actix_web::test]
async fn a_value_that_looks_like_a_list_or_a_placeholder_is_one_unknown_group() {
    let app = federated_app().await;
    let rules = json!([{
        "remote": [{"type": "teams"}, {"type": "sub"}], "local": [{"user": {"name": "{1}"}}, {"groups": "{0}"}],
    }]);
    set_rules(&app.admin(), rules).await.assert_status(200);

    for value in [r#"["admin"]"#, "x;admin", "x,admin", "{1}", "admin ", "admin\n"] {
        let login = log_in(&app, &id_token(&app, "admin", &[value]), Value::Null).await;

        assert_eq!(groups_of(&login), [""; 0], "{value}");
    }
}

#[actix_web::test]
async fn a_virtual_user_named_as_the_owner_has_no_rights_from_that() {
    let app = federated_app().await;

    let namesake = person(&app, OWNER, &[]).await;

    assert_ne!(namesake.user().id, app.admin().user().id);
    namesake.get("/v3/users").await.assert_forbidden();
    namesake.get(format!("/v3/users/{}", app.admin().user())).await.assert_forbidden();
    namesake.try_create_key(app.admin().user()).await.assert_forbidden();
}

#[actix_web::test]
async fn an_iam_user_is_found_by_their_external_id_and_has_their_own_groups() {
    let app = app_for_iam_users().await;
    let (admin, ines) = (app.admin(), app.admin().create_user(external("ines", "u-17")).await);
    let by_saml = |values: &[&str]| {
        let answer = saml_answer(&app, "u-17", UNSOLICITED).attribute("IAM_SAML_Attributes_xUserId", values);
        post_saml(&app, UNSOLICITED, &answer.signed(Key::Rsa))
    };

    assert_eq!(person(&app, "u-17", &[]).await.user(), &ines);
    assert_eq!(app.client_of(&by_saml(&["u-17"]).await).user(), &ines);
    by_saml(&[]).await.assert_forbidden().assert_mentions("IAM_SAML_Attributes_xUserId");
    log_in(&app, &id_token(&app, "U-17", &[]), Value::Null).await.assert_forbidden().assert_mentions("xuser_id");

    let rules = json!([{"remote": [{"type": "sub"}], "local": [{"user": {"name": "u-{0}"}}, {"groups": "admin"}]}]);
    put_mapping(&admin, "staff", rules).await.assert_status(201);
    admin
        .patch(format!("{PROVIDER}/protocols/oidc"), json!({"protocol": {"mapping_id": "staff"}}))
        .await
        .assert_status(200);
    let mapped = person(&app, "17", &[]).await;
    assert_eq!(mapped.user(), &ines);
    mapped.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn the_owner_is_never_matched_and_a_user_who_may_not_log_in_is_refused_as_with_a_password() {
    let app = app_for_iam_users().await;
    let admin = app.admin();
    admin.update_user(admin.user(), external(OWNER, "boss")).await.assert_status(200);
    let ines = admin.create_user(external("ines", "u-17")).await;
    let try_as = |subject| log_in(&app, &id_token(&app, subject, &[]), Value::Null);

    try_as("boss").await.assert_forbidden();

    assert_eq!(last_refusal(&admin).await["failure"], "not_mapped");
    admin.update_user(&ines, json!({"access_mode": "console"})).await.assert_status(200);
    try_as("u-17").await.assert_error(403, "IAM.0081");
    admin.update_user(&ines, json!({"access_mode": "default", "enabled": false})).await.assert_status(200);
    try_as("u-17").await.assert_error(403, "IAM.0082");
}

#[actix_web::test]
async fn a_refusal_names_its_cause_and_is_audited_without_what_was_not_verified() {
    let app = federated_app().await;
    let admin = app.admin();
    let forged = IdToken::new("mallory", app.now()).signed(Key::OtherRsa);

    let reply = log_in(&app, &forged, Value::Null).await;

    reply.assert_unauthenticated();
    let changes = json!({
        "identity_provider": {"new": "acme"}, "protocol": {"new": "oidc"}, "reason": {"new": reply["error"]["message"]},
    });
    assert_includes(&last_refusal(&admin).await, json!({"failure": "bad_assertion", "changes": changes}));
    log_in(&app, &id_token(&app, "<mallory>", &[]), Value::Null).await.assert_forbidden().assert_mentions("rule 1");
    assert_eq!(last_refusal(&admin).await["failure"], "not_mapped");
    log_in(&app, &id_token(&app, "mallory\0", &[]), Value::Null).await.assert_unauthenticated();
    set_enabled(&admin, false).await.assert_status(200);
    log_in(&app, &id_token(&app, "mallory", &[]), Value::Null).await.assert_forbidden().assert_mentions("disabled");
    assert_eq!(last_refusal(&admin).await["failure"], "disabled");
    assert!(!app.stored_text().await.contains("mallory"));
}

#[actix_web::test]
async fn a_provider_that_is_not_set_up_is_not_found_and_leaves_no_event() {
    let app = TestApp::start().await;
    let (admin, login) = (app.admin(), log_in(&app, &id_token(&app, "ines", &[]), Value::Null));

    login.clone().without_header("X-Idp-Id").await.assert_error(400, "1100");
    login.clone().await.assert_not_found().assert_mentions("identity provider");
    put_provider(&admin, "acme", json!({"enabled": true})).await.assert_status(201);
    login.clone().await.assert_not_found().assert_mentions("protocol");
    put_protocol(&admin, "oidc", "").await.assert_status(201);
    login.clone().await.assert_not_found().assert_mentions("configuration");

    assert_eq!(app.sql("SELECT action FROM audit_events WHERE failure IS NOT NULL").await, [""; 0]);
    create_config(&admin, config()).await.assert_status(201);
    login.await.assert_forbidden().assert_mentions("no mapping");
}

#[actix_web::test]
async fn refusals_count_towards_the_throttle() {
    let app = TestApp::builder().set("IAMD_LOGINS__FAILURES_PER_MINUTE", 3).start().await;
    federate(&app.admin()).await;
    let good = log_in(&app, &id_token(&app, "ines", &[]), Value::Null);

    log_in(&app, "not.a.token", Value::Null).await.assert_unauthenticated();
    good.clone().header("X-Idp-Id", "guess").await.assert_not_found();
    good.clone().await.assert_status(201);
    post_saml(&app, "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST", "<a/>").await.assert_unauthenticated();

    good.await.assert_error(429, "IAM.0012");
}

#[actix_web::test]
async fn an_address_that_is_shut_out_learns_nothing_of_keys_or_mappings() {
    let app = federated_app().await;
    let list = json!({"console_acl_policy": {"allow_address_netmasks": [{"address_netmask": "10.0.0.0/8"}]}});
    app.admin().put(app.admin().policy_path("console-acl"), list).await.assert_status(200);
    let unmapped = id_token(&app, "<ines>", &[]);
    log_in(&app, &unmapped, Value::Null).await.assert_forbidden().assert_mentions("mapping");

    seeds::apply(&app, "[[accounts]]\nname = 'default'\napi_acl = ['10.0.0.0/8']", &[]).await.assert_success();

    for token in [&unmapped, "not.a.token", &id_token(&app, "ines", &[])] {
        log_in(&app, token, Value::Null).await.assert_forbidden().assert_mentions("address list");
    }
}
