//! Access keys, and requests that are signed with them.

use chrono::TimeDelta;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::support::{Key, Request, Scheme, TestApp, assert_includes, column};

const KEYS: &str = "/v3.0/OS-CREDENTIAL/credentials";

async fn assert_refused(request: Request, check: &str) {
    request.await.assert_error(401, "APIGW.0301").assert_mentions(check);
}

#[actix_web::test]
async fn users_keep_two_keys_of_their_own_and_see_each_secret_once() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let (first, second) = (ines.create_key(ines.user()).await, admin.create_key(ines.user()).await);

    ines.try_create_key(ines.user()).await.assert_error(400, "IAM.0007");

    let changed = ines.put(first.path(), json!({"credential": {"description": "laptop"}})).await;
    let shown = ines.get(first.path()).await;
    let expected =
        json!({"access": first.access, "user_id": ines.user().id, "status": "active", "description": "laptop"});
    assert_includes(&shown.assert_status(200)["credential"], expected);
    let (own, for_admin) = (ines.get(KEYS).await, admin.get(format!("{KEYS}?user_id={}", ines.user())).await);
    assert_eq!(column(&own["credentials"], "user_id"), [ines.user().id.as_str(); 2]);
    assert_eq!(own["credentials"], for_admin["credentials"]);
    for reply in [changed, shown, own] {
        assert!(!reply.assert_status(200).text.contains(&first.secret) && !reply.text.contains("secret"), "{reply}");
    }
    ines.put(first.path(), json!({"credential": {"status": "paused"}})).await.assert_error(400, "IAM.0007");
    ines.get(format!("{KEYS}?user_id={}", admin.user())).await.assert_forbidden();

    ines.delete(second.path()).await.assert_status(204);
    ines.get(second.path()).await.assert_not_found();
    ines.create_key(ines.user()).await;
}

#[actix_web::test]
async fn a_signed_request_acts_as_the_keys_user_with_their_permissions() {
    let admin = TestApp::start().await.admin();
    let (ines, mira) = (admin.member("ines").await, admin.create_user(json!({"name": "Mira Holt"})).await);
    let (key, weak_key) = (admin.create_key(admin.user()).await, admin.create_key(ines.user()).await);

    for scheme in Scheme::BOTH {
        let signed = admin.with_key(&key, scheme);
        let change = json!({"description": format!("{scheme:?} é")});

        let reply = signed.update_user(&mira, change.clone()).header("X-Domain-Id", admin.account()).await;

        assert_includes(&reply.assert_status(200)["user"], change);
        assert_eq!(admin.events("limit=1").await[0]["actor"]["id"], admin.user().id);
        for query in ["name=Mira+Holt&enabled=true", "enabled=true&name=Mira%20Holt"] {
            assert_eq!(signed.get(format!("/v3/users?{query}")).await.names("users"), ["Mira Holt"]);
        }
        ines.with_key(&weak_key, scheme).update_user(&mira, json!({})).await.assert_forbidden();
    }
}

#[actix_web::test]
async fn any_change_to_a_signed_request_is_refused() {
    let admin = TestApp::start().await.admin();
    let (key, ines) = (admin.create_key(admin.user()).await, admin.create_user(json!({"name": "ines"})).await);
    let before = admin.show_user(&ines).await;

    for scheme in Scheme::BOTH {
        let signed = admin.with_key(&key, scheme);
        let modify = || signed.update_user(&ines, json!({"description": "signed"}));
        let swapped = json!({"user": {"description": "swapped"}}).to_string();
        let (mut other_path, mut other_query) = (modify().signed(), signed.get("/v3/users?name=ines").signed());
        let mut other_method = signed.get(format!("/v3/users/{ines}")).signed();
        other_path.path = format!("/v3.0/OS-USER/users/{}", admin.user());
        other_query.path = "/v3/users?name=admin".into();
        other_method.method = "DELETE".into();
        let body_digest = hex::encode(Sha256::digest(r#"{"user":{"description":"signed"}}"#));

        for tampered in [
            other_path,
            other_query,
            other_method,
            modify().signed().body(swapped.clone()),
            modify().header("X-Sdk-Content-Sha256", body_digest).signed().body(swapped),
            modify().signed().header("Content-Type", "text/plain"),
            modify().signed().header("Host", "other.test"),
            modify().signed().header("X-Sdk-Date", "20270301T080001Z"),
        ] {
            assert_refused(tampered, "signature does not match").await;
        }
        assert_refused(modify().header("X-Sdk-Content-Sha256", "UNSIGNED-PAYLOAD"), "body must be signed").await;
    }

    assert_eq!(admin.show_user(&ines).await, before);
}

#[actix_web::test]
async fn a_refusal_says_which_check_failed() {
    let admin = TestApp::start().await.admin();
    let key = admin.create_key(admin.user()).await;

    for scheme in Scheme::BOTH {
        let read = |key: &Key| admin.with_key(key, scheme).read_self();
        let with_authorization = |value: &str| read(&key).signed().header("Authorization", value);

        assert_refused(read(&Key { access: "A".repeat(20), ..key.clone() }), "access key is unknown").await;
        assert_refused(read(&Key { secret: "guessed".into(), ..key.clone() }), "signature does not match").await;
        assert_refused(read(&key).signed().without_header("X-Sdk-Date"), "X-Sdk-Date").await;
        assert_refused(read(&key).signed().header("X-Sdk-Date", "noon"), "X-Sdk-Date").await;
        assert_refused(with_authorization(&format!("SDK-HMAC-SHA256 Access={}", key.access)), "SignedHeaders").await;
        assert_refused(with_authorization("SDK-HMAC-SM3 Access=A, SignedHeaders=host, Signature=00"), "algorithm")
            .await;
    }
}

#[actix_web::test]
async fn a_signature_holds_within_15_minutes_of_the_clock() {
    let app = TestApp::start().await;
    let key = app.admin().create_key(app.admin().user()).await;

    for scheme in Scheme::BOTH {
        for direction in [1, -1] {
            let request = app.admin().with_key(&key, scheme).read_self().signed();
            app.advance(TimeDelta::minutes(15) * direction);
            request.clone().await.assert_status(200);
            app.advance(TimeDelta::seconds(1) * direction);
            assert_refused(request, "15 minutes").await;
        }
    }
}

#[actix_web::test]
async fn a_key_stops_with_its_status_and_its_user_but_not_with_a_new_password() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let (user, key, spare) = (ines.user(), admin.create_key(ines.user()).await, admin.create_key(ines.user()).await);
    let signed = ines.with_key(&key, Scheme::Huawei);
    let set_status = |status| admin.put(key.path(), json!({"credential": {"status": status}}));
    let change = |change| admin.update_user(user, change);

    for (stop, resume) in [
        (set_status("inactive"), set_status("active")),
        (change(json!({"enabled": false})), change(json!({"enabled": true}))),
        (change(json!({"access_mode": "console"})), change(json!({"access_mode": "programmatic"}))),
    ] {
        stop.await.assert_status(200);
        signed.read_self().await.assert_error(401, "APIGW.0301");
        resume.await.assert_status(200);
        signed.read_self().await.assert_status(200);
    }
    change(json!({"password": "Second-Passw0rd"})).await.assert_status(200);
    signed.read_self().await.assert_status(200);

    admin.delete(key.path()).await.assert_status(204);
    signed.read_self().await.assert_error(401, "APIGW.0301");
    admin.delete(format!("/v3/users/{user}")).await.assert_status(204);
    ines.with_key(&spare, Scheme::Go).get("/v3/projects").await.assert_error(401, "APIGW.0301");
}

#[actix_web::test]
async fn the_last_use_is_recorded_but_not_at_every_request() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let key = admin.create_key(admin.user()).await;

    for (minutes, recorded) in [(60, "09:00"), (1, "09:00"), (59, "10:00")] {
        app.advance(TimeDelta::minutes(minutes));
        admin.with_key(&key, Scheme::Go).read_self().await.assert_status(200);

        assert_eq!(
            admin.get(key.path()).await["credential"]["last_use_time"],
            format!("2027-03-01T{recorded}:00.000000Z")
        );
    }
}

#[actix_web::test]
async fn a_sealed_secret_opens_in_no_other_row() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let key = ines.create_key(ines.user()).await;

    admin.app.sql(&format!("UPDATE access_keys SET user_id = '{}'", admin.user())).await;

    let reply = ines.with_key(&key, Scheme::Huawei).get("/v3/users").await;
    assert!([401, 500].contains(&reply.status), "{reply}");
}
