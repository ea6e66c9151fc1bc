//! Walks the spec, so that an operation added later is tried too: each refuses a request with no credential, a
//! user with no permission and another account's administrator, unless it is listed here or is open.

use super::targets::Targets;
use crate::{
    protocol::spec::assert_declared,
    support::{Key, PASSWORD, Scheme},
};

/// These tell any user about their own account, or about themselves.
const FOR_EVERY_USER: [&str; 18] = [
    "GET /v3/auth/catalog",
    "GET /v3/auth/domains",
    "GET /v3/auth/projects",
    "GET /v3/domains",
    "GET /v3/domains/{domain_id}",
    "GET /v3/domains/{domain_id}/config/security_compliance",
    "GET /v3/domains/{domain_id}/config/security_compliance/{option}",
    "GET /v3/endpoints",
    "GET /v3/endpoints/{endpoint_id}",
    "GET /v3/OS-FEDERATION/domains",
    "GET /v3/OS-FEDERATION/projects",
    "GET /v3/projects",
    "GET /v3/projects/{project_id}",
    "GET /v3/regions",
    "GET /v3/regions/{region_id}",
    "GET /v3/services",
    "GET /v3/services/{service_id}",
    "GET /v3.0/OS-CREDENTIAL/credentials",
];

/// Not even an administrator makes these for someone else.
pub const FOR_ONESELF: [&str; 4] = [
    "PUT /v3.0/OS-USER/users/{user_id}/info",
    "POST /v3.0/OS-MFA/virtual-mfa-devices",
    "PUT /v3.0/OS-MFA/mfa-devices/bind",
    "PUT /v3.0/OS-MFA/virtual-mfa-devices/bind",
];

#[actix_web::test]
async fn every_operation_refuses_a_missing_or_false_credential() {
    let targets = Targets::create().await;
    let anyone = targets.admin.app.anonymous();
    let false_key = Key { secret: "guessed".into(), ..targets.key.clone() };

    for (caller, code) in [
        (anyone.clone(), "IAM.0001"),
        (anyone.with_token(PASSWORD), "IAM.0001"),
        (anyone.with_key(&false_key, Scheme::Huawei), "APIGW.0301"),
    ] {
        for (_, request) in targets.requests(&caller) {
            request.await.assert_error(401, code);
        }
    }
}

#[actix_web::test]
async fn every_operation_refuses_a_user_without_the_permission() {
    let targets = Targets::create().await;
    // Every right in every other service.
    let user = targets.admin.member_with_role("ines", &targets.admin.find("roles", "te_admin").await).await;
    let before = targets.admin.app.stored_text().await;

    for (name, request) in targets.requests(&user) {
        let reply = request.clone().await;
        assert_declared(&request.method, &request.path, &reply);
        if FOR_EVERY_USER.contains(&&*name) {
            let text = &reply.assert_status(200).text;
            assert!(!text.contains(targets.parameter("user_id")), "{reply}");
        } else {
            reply.assert_forbidden();
        }
    }

    assert_eq!(targets.admin.app.stored_text().await, before);
}

#[actix_web::test]
async fn the_read_only_role_changes_nothing() {
    let targets = Targets::create().await;
    let auditor = targets.admin.member_with_role("auditor", &targets.admin.find("roles", "iam_readonly").await).await;
    let before = targets.admin.app.stored_text().await;

    for (name, request) in targets.requests(&auditor) {
        let reply = request.await;
        if name.starts_with(['G', 'H']) && !name.ends_with("/v3/auth/tokens") {
            assert!(reply.status < 300, "{reply}");
        } else {
            reply.assert_forbidden();
        }
    }

    assert_eq!(targets.admin.app.stored_text().await, before);
}

#[actix_web::test]
async fn no_operation_lets_another_accounts_administrator_see_or_change_anything() {
    let targets = Targets::create().await;
    let stranger = targets.admin.app.create_account("other").await;
    let trail = targets.admin.events("").await;

    for (name, request) in targets.requests(&stranger) {
        let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
        let aims = |text: &str| targets.ids().iter().any(|id| text.contains(id));
        let (in_path, in_query) = (aims(path) || path == "/v3/auth/tokens", aims(query));
        let in_body = !request.body.is_empty() && !in_path && aims(&targets.body(&name).to_string());

        let reply = request.await;

        if in_path {
            reply.assert_not_found();
        } else if in_body || (in_query && reply.status != 200) {
            assert!([403, 404].contains(&reply.status), "{reply}");
        } else {
            // It acts on the stranger's own account.
            assert!(reply.status < 300 && !aims(&reply.text), "{reply}");
        }
    }

    assert_eq!(targets.admin.events("").await, trail);
}

/// Shows that the refusals above are of the caller, not of the request.
#[actix_web::test]
async fn the_accounts_own_administrator_gets_through_with_a_token_or_either_signature() {
    for scheme in [None, Some(Scheme::Huawei), Some(Scheme::Go)] {
        let targets = Targets::create().await;
        let admin = targets.admin.second_admin("deputy").await;
        let key = admin.create_key(admin.user()).await;

        for (name, request) in targets.requests(&scheme.map_or(admin.clone(), |scheme| admin.with_key(&key, scheme))) {
            let reply = request.await;
            assert_eq!(reply.status < 300, !FOR_ONESELF.contains(&&*name), "{reply}");
        }
    }
}
