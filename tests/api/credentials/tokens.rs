//! What a token says, how long it lasts and what ends it.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{ACCOUNT, OWNER, OWNER_PASSWORD, PASSWORD, TestApp, UNKNOWN_ID, assert_includes, column};

#[actix_web::test]
async fn a_token_with_no_scope_is_for_the_account() {
    let app = TestApp::start().await;
    let admin = app.admin();

    let login = app.try_login(OWNER, OWNER_PASSWORD).await;

    let account = json!({"id": admin.account().id, "name": ACCOUNT});
    let expected = json!({
        "methods": ["password"], "issued_at": "2027-03-01T08:00:00.000000Z", "expires_at": "2027-03-02T08:00:00.000000Z",
        "user": {"id": admin.user().id, "name": OWNER, "domain": account, "password_expires_at": null},
        "domain": account, "roles": [{"name": "secu_admin"}], "catalog": [{"type": "identity"}],
    });
    assert_includes(&login.assert_status(201)["token"], expected);
    assert_eq!(login["token"].get("project"), None);
    let token = login.header("X-Subject-Token");
    assert!(token.len() >= 32 && token != admin.token() && !login.text.contains(token), "{token}");

    let validated = admin.validate(token).await;
    assert_eq!(validated.assert_status(200).json, login.json);
    assert_eq!(validated.header("X-Subject-Token"), token);
    admin.head("/v3/auth/tokens").header("X-Subject-Token", token).await.assert_status(200);
}

#[actix_web::test]
async fn nocatalog_leaves_the_catalog_out() {
    let admin = TestApp::start().await.admin();

    for query in ["nocatalog", "nocatalog=true"] {
        let reply = admin.get(format!("/v3/auth/tokens?{query}")).header("X-Subject-Token", admin.token()).await;
        assert_eq!(reply.assert_status(200)["token"].get("catalog"), None);
    }
}

#[actix_web::test]
async fn a_token_lasts_24_hours_and_one_made_from_it_no_longer() {
    let app = TestApp::start().await;
    let first = app.admin();
    app.advance(TimeDelta::hours(24) - TimeDelta::seconds(1));
    let rescoped = first.rescope(json!({"project": {"name": "eu-de"}})).await;
    assert_eq!(rescoped.assert_status(201)["token"]["expires_at"], "2027-03-02T08:00:00.000000Z");
    first.read_self().await.assert_status(200);

    app.advance(TimeDelta::seconds(1));

    for expired in [first, app.client_of(&rescoped)] {
        expired.read_self().await.assert_unauthenticated();
        expired.rescope(json!(null)).await.assert_not_found();
        app.fresh_admin().await.validate(expired.token()).await.assert_not_found();
    }
}

#[actix_web::test]
async fn a_bad_subject_token_is_404_and_a_bad_own_one_401() {
    let admin = TestApp::start().await.admin();

    for bad in ["garbage", UNKNOWN_ID, &admin.token()[1..], &format!("{}A", admin.token())] {
        for method in ["GET", "HEAD", "DELETE"] {
            let reply = admin.request(method, "/v3/auth/tokens").header("X-Subject-Token", bad).await;
            assert!(!reply.assert_not_found().text.contains(bad), "the token is echoed: {reply}");
        }
        admin.with_token(bad).rescope(json!(null)).await.assert_not_found();
        admin.with_token(bad).validate(admin.token()).await.assert_unauthenticated();
    }
}

#[actix_web::test]
async fn another_users_token_takes_a_permission_to_validate_and_another_to_revoke() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let service = admin.member_with_role("service", &admin.find("roles", "token_validator").await).await;

    ines.validate(ines.token()).await.assert_status(200);
    ines.validate(service.token()).await.assert_forbidden();
    assert_eq!(service.validate(ines.token()).await.assert_status(200)["token"]["user"]["name"], "ines");
    service.get("/v3/users").await.assert_forbidden();
    service.delete("/v3/auth/tokens").header("X-Subject-Token", ines.token()).await.assert_forbidden();

    admin.delete("/v3/auth/tokens").header("X-Subject-Token", ines.token()).await.assert_status(204);
    service.validate(ines.token()).await.assert_not_found();
}

#[actix_web::test]
async fn revoking_a_token_leaves_the_users_others() {
    let app = TestApp::start().await;
    let (laptop, phone) = (app.admin().member("ines").await, app.login("ines", PASSWORD).await);

    laptop.delete("/v3/auth/tokens").header("X-Subject-Token", laptop.token()).await.assert_status(204);

    laptop.read_self().await.assert_unauthenticated();
    phone.read_self().await.assert_status(200);
}

#[actix_web::test]
async fn what_takes_a_way_in_away_ends_all_tokens_on_every_node_at_once() {
    let app = TestApp::start().await;
    let (admin, other_node) = (app.admin(), app.another_node().start_without_login().await);

    for (name, change) in [
        ("reset", Some(json!({"password": "Second-Passw0rd"}))),
        ("disabled", Some(json!({"enabled": false}))),
        ("console", Some(json!({"access_mode": "console"}))),
        ("deleted", None),
    ] {
        let first = admin.member(name).await;
        let derived = other_node.client_of(&first.rescope(json!(null)).await);
        derived.read_self().await.assert_status(200);

        match change {
            Some(change) => admin.update_user(first.user(), change).await.assert_status(200),
            None => admin.delete(format!("/v3/users/{}", first.user())).await.assert_status(204),
        };

        for ended in [derived, first] {
            ended.read_self().await.assert_unauthenticated();
            admin.at(&other_node).validate(ended.token()).await.assert_not_found();
        }
    }
}

#[actix_web::test]
async fn a_token_survives_other_changes_and_shows_them() {
    let admin = TestApp::start().await.admin();
    let (ines, group) = (admin.member("ines").await, admin.create_group("guests").await);

    let change = json!({"name": "vogt", "email": "v@example.org", "enabled": true, "pwd_status": true});
    admin.update_user(ines.user(), change).await.assert_status(200);
    admin.grant(&group, &admin.find("roles", "readonly").await).await;
    admin.join(&group, ines.user()).await;

    let reply = ines.validate(ines.token()).await;
    assert_eq!(reply.assert_status(200)["token"]["user"]["name"], "vogt");
    assert_eq!(column(&reply["token"]["roles"], "name"), ["readonly"]);
}

#[actix_web::test]
async fn a_copy_of_the_database_holds_no_secret() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let key = ines.create_key(ines.user()).await;
    let mistyped = "my-passw0rd-in-the-name-field";
    app.try_login(mistyped, "Wrong-Passw0rd").await.assert_status(401);
    app.anonymous().change_password(ines.user(), PASSWORD, "Second-Passw0rd").await.assert_status(204);

    let stored = app.stored_text().await;

    assert!(stored.contains(&key.access) && stored.contains("$argon2id$"));
    for secret in [OWNER_PASSWORD, PASSWORD, "Second-Passw0rd", "Wrong-Passw0rd", mistyped, ines.token(), &key.secret] {
        assert!(!stored.contains(secret) && !stored.contains(&hex::encode(secret)), "{secret} is stored");
    }
}
