//! Creating, reading and deleting users in both spellings, and what users do for themselves.

mod erasure;
mod fields;
mod import_export;
mod listing;
mod modify;

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{Entity, PASSWORD, TestApp, assert_includes};

#[actix_web::test]
async fn a_new_user_has_the_defaults() {
    let admin = TestApp::start().await.admin();

    let reply = admin.try_create_user(json!({"name": "ines"})).await;

    let defaults = json!({
        "name": "ines", "domain_id": admin.account().id, "email": "", "areacode": "", "phone": "", "xuser_type": "",
        "xuser_id": "", "description": "", "enabled": true, "pwd_status": false, "access_mode": "default",
        "is_domain_owner": false, "password_expires_at": null,
    });
    assert_includes(&reply.assert_status(201)["user"], defaults.clone());
    let user = Entity::of(&reply["user"]);
    assert!(user.id.len() == 32 && user.id.bytes().all(|digit| b"0123456789abcdef".contains(&digit)), "{user}");
    assert_includes(&admin.show_user(&user).await, defaults);
}

#[actix_web::test]
async fn a_first_password_must_be_changed_by_default_only_in_the_clouds_spelling() {
    let admin = TestApp::start().await.admin();

    for (path, user, pwd_status) in [
        ("/v3.0/OS-USER/users", json!({"name": "a", "password": PASSWORD}), true),
        ("/v3.0/OS-USER/users", json!({"name": "b", "password": PASSWORD, "pwd_status": false}), false),
        ("/v3.0/OS-USER/users", json!({"name": "c", "pwd_status": true}), true),
        ("/v3/users", json!({"name": "d", "password": PASSWORD}), false),
    ] {
        let user = Entity::of(&admin.post(path, json!({"user": user})).await.assert_status(201)["user"]);
        assert_eq!(admin.show_user(&user).await["pwd_status"], pwd_status, "{user:?}");
    }
}

#[actix_web::test]
async fn the_user_and_at_creation_the_name_are_mandatory() {
    let admin = TestApp::start().await.admin();

    for path in ["/v3.0/OS-USER/users", "/v3/users"] {
        for body in [json!({}), json!({"user": null}), json!({"user": {}}), json!({"user": {"name": null}})] {
            admin.post(path, body).await.assert_error(400, "1100");
        }
    }
    admin.put(format!("/v3.0/OS-USER/users/{}", admin.user()), json!({"name": "x"})).await.assert_error(400, "1100");
    admin.patch(format!("/v3/users/{}", admin.user()), json!({})).await.assert_error(400, "1100");
}

#[actix_web::test]
async fn both_spellings_are_the_same_users() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let details =
        json!({"name": "ines", "email": "ines@example.org", "description": "Payroll", "default_project_id": "p1"});
    let created = admin.post("/v3/users", json!({"user": details})).await;
    assert_includes(&created.assert_status(201)["user"], details);
    let user = Entity::of(&created["user"]);
    let path = format!("/v3/users/{user}");

    admin
        .update_user(&user, json!({"description": "Treasury", "areacode": "49", "phone": "1"}))
        .await
        .assert_status(200);
    let patched = admin.patch(&path, json!({"user": {"name": "vogt", "email": "", "password": PASSWORD}})).await;

    let expected = json!({
        "id": user.id, "domain_id": admin.account().id, "name": "vogt", "email": "", "description": "Treasury",
        "default_project_id": "p1", "enabled": true, "password_expires_at": null, "links": {"self": app.url(&path)},
    });
    assert_includes(&patched.assert_status(200)["user"], expected.clone());
    assert_includes(&admin.get(&path).await["user"], expected.clone());
    assert_includes(&admin.get("/v3/users?name=vogt").await["users"], json!([expected]));
    assert_includes(&admin.show_user(&user).await, json!({"name": "vogt", "email": "", "phone": "1"}));
    app.login("vogt", PASSWORD).await;
}

#[actix_web::test]
async fn keystones_spelling_has_the_same_rules_but_409_for_a_duplicate() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    let path = format!("/v3/users/{}", admin.create_user(json!({"name": "omar"})).await);

    for (user, status, code) in [
        (json!({"name": "INES"}), 409, "1109"),
        (json!({"name": "new", "email": "INES@example.org"}), 409, "1110"),
        (json!({"name": "1st"}), 400, "1101"),
        (json!({"name": "new", "email": "nowhere"}), 400, "1102"),
        (json!({"name": "new", "password": "short"}), 400, "1103"),
        (json!({"name": "new", "description": "\u{7}"}), 400, "1117"),
        (json!({"name": "new", "options": {"multi_factor_auth_enabled": true}}), 400, "IAM.0007"),
    ] {
        admin.post("/v3/users", json!({"user": user})).await.assert_error(status, code);
        admin.patch(&path, json!({"user": user})).await.assert_error(status, code);
    }
    admin.post("/v3/users", json!({"user": {"name": "new", "options": {}}})).await.assert_status(201);
}

#[actix_web::test]
async fn a_deleted_user_is_gone_and_leaves_their_values_free() {
    let admin = TestApp::start().await.admin();
    let details = json!({
        "name": "ines", "email": "ines@example.org", "areacode": "49", "phone": "1", "xuser_type": "TenantIdp", "xuser_id": "1",
    });
    let user = admin.create_user(details.clone()).await;
    let path = format!("/v3/users/{user}");

    admin.delete(&path).await.assert_status(204);

    admin.get(&path).await.assert_not_found();
    admin.delete(&path).await.assert_not_found();
    admin.update_user(&user, json!({})).await.assert_not_found();
    assert_ne!(admin.create_user(details).await.id, user.id);
}

#[actix_web::test]
async fn users_read_themselves_and_nobody_else() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;

    for spelling in ["/v3/users", "/v3.0/OS-USER/users"] {
        assert_eq!(ines.get(format!("{spelling}/{}", ines.user())).await.assert_status(200)["user"]["name"], "ines");
        ines.get(format!("{spelling}/{}", admin.user())).await.assert_forbidden();
    }
    ines.delete(format!("/v3/users/{}", ines.user())).await.assert_forbidden();
}

#[actix_web::test]
async fn users_change_their_own_email_and_phone() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "omar", "email": "omar@example.org", "areacode": "49", "phone": "7"})).await;
    let ines = admin.member("ines").await;
    let path = format!("/v3.0/OS-USER/users/{}/info", ines.user());
    let send = |user| ines.put(&path, json!({"user": user}));

    send(json!({"email": "ines@example.org", "mobile": "0049-15550100", "name": "root"})).await.assert_status(204);

    send(json!({"email": "nowhere"})).await.assert_error(400, "1102");
    send(json!({"email": "OMAR@example.org"})).await.assert_error(400, "1110");
    send(json!({"mobile": "49-call-me"})).await.assert_error(400, "1104");
    send(json!({"mobile": "+49-7"})).await.assert_error(400, "1111");
    admin.put(&path, json!({"user": {"email": "admin@example.org"}})).await.assert_forbidden();
    let expected = json!({"name": "ines", "email": "ines@example.org", "areacode": "0049", "phone": "15550100"});
    assert_includes(&admin.show_user(ines.user()).await, expected);

    send(json!({"mobile": ""})).await.assert_status(204);
    assert_includes(
        &admin.show_user(ines.user()).await,
        json!({"email": "ines@example.org", "areacode": "", "phone": ""}),
    );
}

#[actix_web::test]
async fn a_read_says_when_the_password_was_last_set() {
    let admin = TestApp::start().await.admin();
    let user = admin.create_user(json!({"name": "ines"})).await;
    let times = async || {
        let shown = admin.show_user(&user).await;
        ["pwd_create_time", "modify_pwd_time"].map(|field| shown.get(field).cloned())
    };
    assert_eq!(times().await, [None, None]);

    for password in ["First-Passw0rd", "Second-Passw0rd"] {
        admin.update_user(&user, json!({"password": password})).await.assert_status(200);
        let set_at = Some(json!(admin.app.now().format("%FT%T%.6f").to_string()));
        admin.app.advance(TimeDelta::hours(1));
        admin.update_user(&user, json!({"description": password})).await.assert_status(200);

        assert_eq!(times().await, [set_at.clone(), set_at]);
    }
}
