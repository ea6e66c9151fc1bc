//! The main call: `PUT /v3.0/OS-USER/users/{user_id}`.

use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::support::{Client, Entity, PASSWORD, TestApp, UNKNOWN_ID, assert_includes};

async fn user_with_every_field(admin: &Client) -> Entity {
    let user = json!({
        "name": "ines", "password": PASSWORD, "email": "Ines@Example.org", "areacode": "+49", "phone": "15550100",
        "xuser_type": "TenantIdp", "xuser_id": "E-1", "description": "Payroll", "enabled": false,
        "pwd_status": false, "access_mode": "programmatic",
    });
    admin.create_user(user).await
}

fn without_update_time(mut user: Value) -> Value {
    user.as_object_mut().unwrap().remove("update_time");
    user
}

#[actix_web::test]
async fn the_example_request_changes_the_user_and_the_new_password_logs_in() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "before", "password": PASSWORD, "enabled": false})).await;
    let change = json!({
        "name": "IAMUser", "password": "IAMPassword@", "email": "IAMEmail@123.com", "areacode": "0086",
        "phone": "12345678910", "enabled": true, "pwd_status": false, "xuser_type": "", "xuser_id": "",
        "description": "IAMDescription",
    });

    let reply = admin.update_user(&user, change).await;

    let expected = json!({
        "id": user.id, "domain_id": admin.account().id, "name": "IAMUser", "email": "IAMEmail@123.com",
        "areacode": "0086", "phone": "12345678910", "enabled": true, "pwd_status": false, "xuser_type": "",
        "xuser_id": "", "access_mode": "default", "description": "IAMDescription", "password_expires_at": null,
        "is_domain_owner": false, "create_time": "2027-03-01T08:00:00.000000", "xdomain_type": "TenantIdp",
        "links": {"self": app.url(format!("/v3.0/OS-USER/users/{user}"))},
    });
    assert_includes(&reply.assert_status(200)["user"], expected);
    assert!(reply["user"]["xdomain_id"].is_string(), "{reply}");
    assert!(!reply.text.contains("IAMPassword@") && !reply.text.contains("argon2"), "{reply}");
    assert_eq!(app.login("IAMUser", "IAMPassword@").await.user().id, user.id);
    app.try_login("IAMUser", PASSWORD).await.assert_error(401, "IAM.0062");
    app.try_login("before", "IAMPassword@").await.assert_error(401, "IAM.0062");
}

#[actix_web::test]
async fn absent_null_unknown_and_read_only_fields_change_nothing() {
    let admin = TestApp::start().await.admin();
    let user = user_with_every_field(&admin).await;
    let before = admin.show_user(&user).await;
    admin.app.advance(TimeDelta::minutes(1));
    let nulls = json!({
        "name": null, "password": null, "email": null, "areacode": null, "phone": null, "xuser_type": null,
        "xuser_id": null, "description": null, "enabled": null, "pwd_status": null, "access_mode": null,
    });
    let not_ours_to_set = json!({
        "id": UNKNOWN_ID, "domain_id": UNKNOWN_ID, "is_domain_owner": true, "create_time": 0, "xdomain_type": "Other",
        "password_expires_at": "2000-01-01T00:00:00.000000", "links": [], "colour": {"of": ["money"]},
    });

    for change in [json!({}), nulls, not_ours_to_set, before.clone()] {
        admin.update_user(&user, change.clone()).await.assert_status(200);
        assert_eq!(admin.show_user(&user).await, before, "after {change}");
    }
}

#[actix_web::test]
async fn each_field_changes_alone() {
    let admin = TestApp::start().await.admin();
    let user = user_with_every_field(&admin).await;
    let mut expected = without_update_time(admin.show_user(&user).await);

    for change in [
        json!({"name": "Ines Vogt"}),
        json!({"email": "vogt@example.org"}),
        json!({"areacode": "001", "phone": "5550199"}),
        json!({"xuser_type": "TenantIdp", "xuser_id": "E-2"}),
        json!({"description": "Treasury"}),
        json!({"pwd_status": true}),
        json!({"access_mode": "console"}),
        json!({"enabled": true}),
        json!({"email": ""}),
        json!({"description": ""}),
        json!({"areacode": "", "phone": ""}),
        json!({"xuser_type": "", "xuser_id": ""}),
    ] {
        let reply = admin.update_user(&user, change.clone()).await;

        assert_includes(&reply.assert_status(200)["user"], change.clone());
        expected.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        assert_eq!(without_update_time(admin.show_user(&user).await), expected);
    }
}

#[actix_web::test]
async fn a_change_is_all_or_nothing() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.create_user(json!({"name": "omar", "email": "omar@example.org"})).await;
    let ines = admin.member("ines").await;
    let (before, trail) = (admin.show_user(ines.user()).await, admin.events("").await);

    for (email, code) in [("no address", "1102"), ("omar@example.org", "1110")] {
        let change = json!({"name": "renamed", "password": "Other-Passw0rd", "enabled": false, "email": email});
        admin.update_user(ines.user(), change).await.assert_error(400, code);
    }

    assert_eq!(admin.show_user(ines.user()).await, before);
    assert_eq!(admin.events("").await, trail);
    ines.read_self().await.assert_status(200);
    app.login("ines", PASSWORD).await;
}

#[actix_web::test]
async fn anything_but_a_known_id_in_lower_case_hex_is_not_found() {
    let admin = TestApp::start().await.admin();
    let id = admin.create_user(json!({"name": "ines"})).await.id;
    let hyphenated = uuid::Uuid::parse_str(&id).unwrap().hyphenated().to_string();

    for id in [UNKNOWN_ID, "ines", &id.to_uppercase(), &hyphenated, &id[1..], &format!("{id}0"), "%C3%A9", "%FF"] {
        admin.put(format!("/v3.0/OS-USER/users/{id}"), json!({"user": {}})).await.assert_not_found();
        admin.get(format!("/v3/users/{id}")).await.assert_not_found();
    }
}

#[actix_web::test]
async fn the_call_needs_the_permission_also_for_oneself() {
    let admin = TestApp::start().await.admin();
    let (ines, omar) = (admin.member("ines").await, admin.create_user(json!({"name": "omar"})).await);

    ines.update_user(&omar, json!({"description": "mine"})).await.assert_forbidden();
    ines.update_user(ines.user(), json!({"name": "root"})).await.assert_forbidden();
    admin.app.anonymous().update_user(&omar, json!({})).await.assert_unauthenticated();
    admin.with_token("no token").update_user(&omar, json!({})).await.assert_unauthenticated();
}

#[actix_web::test]
async fn nobody_disables_or_deletes_the_owner() {
    let owner = TestApp::start().await.admin();
    let path = format!("/v3/users/{}", owner.user());

    for caller in [&owner, &owner.second_admin("deputy").await] {
        caller.update_user(owner.user(), json!({"enabled": false})).await.assert_error(400, "1107");
        caller.patch(&path, json!({"user": {"enabled": false}})).await.assert_error(400, "1107");
        caller.delete(&path).await.assert_error(400, "1107");
    }

    assert_includes(&owner.show_user(owner.user()).await, json!({"enabled": true, "is_domain_owner": true}));
}

#[actix_web::test]
async fn only_the_owner_changes_the_owner() {
    let owner = TestApp::start().await.admin();
    let deputy = owner.second_admin("deputy").await;
    let key = owner.create_key(owner.user()).await;

    for change in [json!({"password": "Taken-0ver"}), json!({"email": "me@example.org"}), json!({"name": "former"})] {
        deputy.update_user(owner.user(), change.clone()).await.assert_forbidden();
        deputy.patch(format!("/v3/users/{}", owner.user()), json!({"user": change})).await.assert_forbidden();
    }
    deputy.try_create_key(owner.user()).await.assert_forbidden();
    deputy.put(key.path(), json!({"credential": {"status": "inactive"}})).await.assert_forbidden();
    deputy.delete(key.path()).await.assert_forbidden();

    owner.update_user(owner.user(), json!({"name": "root", "email": "root@example.org"})).await.assert_status(200);
}
