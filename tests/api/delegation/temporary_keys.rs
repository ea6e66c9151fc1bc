//! Getting a temporary key, and signing with it.

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::{Value, json};

use super::{SECURITY_TOKENS, Scene, assume_role};
use crate::support::{Key, Reply, Scheme, TestApp, allow, deny, policy};

fn lasting(seconds: Value) -> Value {
    json!({"methods": ["token"], "token": {"duration_seconds": seconds}})
}

fn lifetime(app: &TestApp, issue: &Reply) -> i64 {
    let expiry: DateTime<Utc> = issue.assert_status(201)["credential"]["expires_at"].as_str().unwrap().parse().unwrap();
    (expiry - app.now()).num_seconds()
}

#[actix_web::test]
async fn a_key_lasts_as_long_as_was_asked_and_no_longer_than_its_source() {
    let app = TestApp::start().await;
    let owner = app.admin();

    for seconds in [json!(899), json!(86401), json!("soon")] {
        owner.try_temporary_key(lasting(seconds)).await.assert_error(400, "IAM.0007");
    }
    let misspelt = json!({"methods": ["token"], "token": {"duration-secods": "1000"}});
    assert_eq!(lifetime(&app, &owner.try_temporary_key(misspelt).await), 1000);
    let issue = owner.try_temporary_key(json!({"methods": ["token"]})).await;
    assert_eq!((lifetime(&app, &issue), issue.header("Cache-Control")), (900, "no-store"));

    app.advance(TimeDelta::seconds(899));
    owner.with_temporary_key(&issue).get("/v3/users").await.assert_status(200);
    app.advance(TimeDelta::seconds(1));
    owner.with_temporary_key(&issue).get("/v3/users").await.assert_error(401, "APIGW.0301");

    app.advance(TimeDelta::hours(23) - TimeDelta::seconds(900));
    assert_eq!(lifetime(&app, &owner.try_temporary_key(lasting(json!(86400))).await), 3600);
}

#[actix_web::test]
async fn a_request_needs_the_keys_own_security_token_signed_or_not() {
    let owner = TestApp::start().await.admin();
    let (issue, other) =
        (owner.try_temporary_key(lasting(json!(900))).await, owner.try_temporary_key(lasting(json!(900))).await);
    let text = |reply: &Reply, field: &str| reply["credential"][field].as_str().unwrap().to_owned();
    let (key, token) =
        (Key { access: text(&issue, "access"), secret: text(&issue, "secret") }, text(&issue, "securitytoken"));

    for scheme in Scheme::BOTH {
        let request = || owner.with_key(&key, scheme).read_self();
        request().signed().header("X-Security-Token", &token).await.assert_status(200);
        request().await.assert_error(401, "APIGW.0301");
        request().header("X-Security-Token", text(&other, "securitytoken")).await.assert_error(401, "APIGW.0301");
    }
    let guessed = Key { secret: "guessed".into(), ..key.clone() };
    owner.with_key(&guessed, Scheme::Go).read_self().header("X-Security-Token", &token).await.assert_status(401);
    owner.with_token(&token).read_self().await.assert_unauthenticated();
    owner.validate(&token).await.assert_not_found();

    let permanent = [owner.create_key(owner.user()).await, owner.create_key(owner.user()).await];
    owner.with_key(&permanent[0], Scheme::Go).read_self().header("X-Security-Token", &token).await.assert_status(200);
    assert_eq!(owner.get("/v3.0/OS-CREDENTIAL/credentials").await["credentials"].as_array().unwrap().len(), 2);
    let stored = owner.app.stored_text().await;
    assert!(!stored.contains(&key.secret) && !stored.contains(&token));
}

#[actix_web::test]
async fn the_source_is_the_header_or_the_signature_and_else_the_token_in_the_body() {
    let owner = TestApp::start().await.admin();
    let ines = owner.member("ines").await;
    let naming = |token: &str| json!({"methods": ["token"], "token": {"id": token}});
    let signer = ines.with_key(&owner.create_key(ines.user()).await, Scheme::Go);

    for (caller, in_body) in [(&ines, owner.token()), (&signer, ""), (&owner.app.anonymous(), ines.token())] {
        let key = ines.with_temporary_key(&caller.try_temporary_key(naming(in_body)).await);
        key.read_self().await.assert_status(200);
        key.get("/v3/users").await.assert_forbidden();
        key.try_temporary_key(naming("")).await.assert_forbidden();
    }
    owner.with_token("bad").try_temporary_key(naming(owner.token())).await.assert_unauthenticated();
    owner.app.anonymous().try_temporary_key(naming("bad")).await.assert_unauthenticated();
}

#[actix_web::test]
async fn a_deny_stops_it_and_a_project_or_a_restriction_is_refused() {
    let owner = TestApp::start().await.admin();
    let denied = owner.member_with_policy("ines", &[deny(&["iam:credentials:createTemporaryCredential"])]).await;
    let scoped =
        |scope| owner.post(SECURITY_TOKENS, json!({"auth": {"identity": {"methods": ["token"]}, "scope": scope}}));

    denied.try_temporary_key(lasting(json!(900))).await.assert_forbidden();
    scoped(json!({"project": {"name": "eu-de"}})).await.assert_error(400, "IAM.0007");
    scoped(json!({"domain": {"name": "other"}})).await.assert_not_found();
    scoped(json!({"domain": {"name": "default"}})).await.assert_status(201);
    owner
        .try_temporary_key(json!({"methods": ["token"], "token": {"restrict": {}}}))
        .await
        .assert_error(400, "IAM.0007");
    owner.try_temporary_key(json!({"methods": ["token"], "policy": {}})).await.assert_error(400, "IAM.0007");
}

#[actix_web::test]
async fn an_action_needs_an_allow_from_the_session_policy_and_from_the_roles() {
    let owner = TestApp::start().await.admin();
    let listing = owner.temporary_key(policy(&[allow(&["iam:users:list*"])])).await;
    let all_but = owner.temporary_key(policy(&[allow(&["iam:*:*"]), deny(&["iam:groups:*"])])).await;
    let without_roles = owner.member("ines").await.temporary_key(policy(&[allow(&["iam:*:*"])])).await;

    listing.get("/v3/users").await.assert_status(200);
    listing.try_create_user(json!({"name": "omar"})).await.assert_forbidden();
    listing.read_self().await.assert_forbidden();
    listing.get("/v3.0/OS-CREDENTIAL/credentials").await.assert_forbidden();
    for path in ["/v3/domains", "/v3/projects", "/v3/auth/projects", "/v3/auth/catalog"] {
        listing.get(path).await.assert_status(200);
    }
    all_but.create_user(json!({"name": "omar"})).await;
    all_but.get("/v3/groups").await.assert_forbidden();
    without_roles.get("/v3/users").await.assert_forbidden();
    without_roles.read_self().await.assert_status(200);
}

#[actix_web::test]
async fn an_agencys_key_acts_as_the_agency_within_its_session_policy() {
    let Scene { owner, ines, app, .. } = Scene::lending(&["iam:users:list*", "iam:groups:list*"]).await;
    let mut identity = assume_role("default", "ops");
    identity["assume_role"]["duration_seconds"] = json!(3600);
    identity["assume_role"]["session_user"] = json!({"name": "build-17"});
    identity["policy"] = policy(&[allow(&["iam:users:*"])]);

    let issue = ines.try_temporary_key(identity).await;

    assert_eq!(lifetime(&app, &issue), 3600);
    let key = ines.with_temporary_key(&issue);
    assert_eq!(key.get("/v3/users").header("X-Domain-Id", owner.account()).await.names("users"), ["admin"]);
    key.get("/v3/groups").await.assert_forbidden();
    assert_eq!(owner.events("action=temporary_key.create").await[0]["changes"]["session_user"]["new"], "build-17");
    assert_eq!(owner.events("action=agency.assume").await.as_array().unwrap().len(), 1);
}
