//! The audit trail.

mod feed;

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{PASSWORD, Scheme, TestApp, allow, assert_includes, column};

#[actix_web::test]
async fn a_change_is_recorded_with_who_where_and_both_values_but_no_secret() {
    let admin = TestApp::start().await.admin();
    let user = admin.create_user(json!({"name": "ines", "email": "old@example.org", "description": "kept"})).await;

    let change = json!({"email": "new@example.org", "description": "kept", "enabled": false, "password": PASSWORD});
    let reply = admin.update_user(&user, change).await;

    let event = &admin.events("limit=1").await[0];
    let expected = json!({
        "time": "2027-03-01T08:00:00.000000Z", "action": "user.update", "result": "success",
        "actor": {"type": "user", "id": admin.user().id, "name": "admin"},
        "address": "127.0.0.1", "request_id": reply.header("X-Request-Id"),
        "target": {"type": "user", "id": user.id, "name": "ines"},
    });
    assert_includes(event, expected);
    let changes = json!({
        "email": {"old": "old@example.org", "new": "new@example.org"},
        "enabled": {"old": true, "new": false},
        "password": {"old": null, "new": "(hidden)"},
    });
    assert_eq!(event["changes"], changes);
}

#[actix_web::test]
async fn every_kind_of_change_leaves_one_event_that_outlives_its_subject() {
    let admin = TestApp::start().await.admin();
    let at_the_start = admin.events("").await.as_array().unwrap().len();

    let ines = admin.member("ines").await;
    let user = ines.user();
    let key = ines.create_key(user).await;
    let signed = ines.with_key(&key, Scheme::Go);
    signed.put(format!("/v3.0/OS-USER/users/{user}/info"), json!({"user": {"email": "i@example.org"}})).await;
    signed.put(key.path(), json!({"credential": {"description": "laptop"}})).await;
    ines.delete(key.path()).await;
    ines.delete("/v3/auth/tokens").header("X-Subject-Token", ines.token()).await;
    admin.app.anonymous().change_password(user, PASSWORD, "Second-Passw0rd").await;
    let (group, project) = (admin.create_group("staff").await, admin.create_project("eu-de_lab").await);
    let role = admin.create_role("storage", &[allow(&["obs:*:*"])]).await;
    admin.join(&group, user).await;
    admin.grant(&group, &role).await;
    admin.delete(admin.account_grant(&group, &role)).await;
    admin.delete(format!("/v3/groups/{group}/users/{user}")).await;
    for (kind, path) in [
        ("group", format!("/v3/groups/{group}")),
        ("project", format!("/v3/projects/{project}")),
        ("role", format!("/v3.0/OS-ROLE/roles/{role}")),
        ("user", format!("/v3/users/{user}")),
    ] {
        admin.patch(&path, json!({kind: {"description": "changed"}})).await;
        admin.delete(&path).await;
    }
    admin.set_password_policy(json!({"minimum_password_length": 8})).await;
    admin.set_login_policy(json!({"lockout_duration": 20})).await;

    let events = admin.events("").await;
    let oldest_first = events.as_array().unwrap().iter().rev().skip(at_the_start);
    let lines = oldest_first.map(|event| format!("{} {}", event["actor"]["name"], event["action"]).replace('"', ""));
    insta::assert_snapshot!(lines.collect::<Vec<_>>().join("\n"), @r"
    admin user.create
    ines user.login
    ines access_key.create
    ines user.update
    ines access_key.update
    ines access_key.delete
    ines user.revoke_token
    ines user.update
    admin group.create
    admin project.create
    admin role.create
    admin user.join_group
    admin group.grant
    admin group.revoke
    admin user.leave_group
    admin group.update
    admin group.delete
    admin project.update
    admin project.delete
    admin role.update
    admin role.delete
    admin user.update
    admin user.delete
    admin account.update_password_policy
    admin account.update_login_policy
    ");
    for secret in [PASSWORD, "Second-Passw0rd", "$argon2", ines.token(), &key.secret] {
        assert!(!events.to_string().contains(secret), "{secret} is in the trail");
    }
}

#[actix_web::test]
async fn logins_are_recorded_but_never_an_unknown_name() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    app.try_login("ines", "Wrong-1").await.assert_status(401);
    app.try_login("mistyped-Passw0rd", "Wrong-1").await.assert_status(401);

    let events = app.admin().events("action=user.login&limit=3").await;

    let id = &ines.user().id;
    let expected = json!([
        {"result": "failure", "failure": "wrong_password", "actor": {"type": "anonymous"}, "target": {"id": null}},
        {"result": "failure", "failure": "wrong_password", "actor": {"type": "anonymous"}, "target": {"id": id}},
        {"result": "success", "address": "127.0.0.1", "actor": {"id": id}, "target": {"id": id}},
    ]);
    assert_includes(&events, expected);
    assert!(!events.to_string().contains("mistyped"), "{events}");
}

#[actix_web::test]
async fn a_change_whose_event_cannot_be_written_does_not_happen() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines"})).await;
    let before = app.stored_text().await;
    app.sql("ALTER TABLE audit_events ADD CONSTRAINT internal_detail CHECK (false) NOT VALID").await;

    for request in [
        admin.update_user(&user, json!({"description": "unrecorded"})),
        admin.update_user(&user, json!({"password": PASSWORD})),
        admin.try_create_user(json!({"name": "omar"})),
        admin.try_create_key(&user),
        admin.delete(format!("/v3/users/{user}")),
    ] {
        let reply = request.await;
        assert!(!reply.assert_error(500, "IAM.0006").text.contains("internal_detail"), "{reply}");
    }

    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn events_are_filtered() {
    let app = TestApp::start().await;
    let admin = app.admin();
    app.advance(TimeDelta::hours(1));
    let ines = admin.member("ines").await;
    app.advance(TimeDelta::hours(1));
    app.try_login("ines", "Wrong-1").await.assert_status(401);
    admin.create_group("staff").await;
    let (own, id) = (admin.user(), ines.user());

    for (query, actions) in [
        (format!("target_id={id}"), &["user.login", "user.login", "user.create"][..]),
        (format!("target_id={id}&actor_id={own}"), &["user.create"]),
        (format!("target_id={id}&result=success"), &["user.login", "user.create"]),
        (format!("actor_id={id}"), &["user.login"]),
        (format!("actor_id={own}&action=group.create"), &["group.create"]),
        ("result=failure".into(), &["user.login"]),
        ("since=2027-03-01T10:00:00Z".into(), &["group.create", "user.login"]),
        ("since=2027-03-01T09:00:00Z&until=2027-03-01T10:00:00Z".into(), &["user.login", "user.create"]),
        ("action=user.erase".into(), &[]),
    ] {
        assert_eq!(column(&admin.events(&query).await, "action"), actions, "{query}");
    }
    for query in ["result=maybe", "since=yesterday", "limit=0", "limit=1000000", "marker=1"] {
        admin.get(format!("/iamd/audit-events?{query}")).await.assert_error(400, "IAM.0007");
    }
}

#[actix_web::test]
async fn events_are_paged_newest_first_undisturbed_by_new_ones() {
    let app = TestApp::start().await;
    let admin = app.admin();
    for name in ["a", "b", "c", "d"] {
        admin.create_group(name).await;
    }
    let (mut names, mut next) = (Vec::new(), Some(app.url("/iamd/audit-events?action=group.create&limit=2")));

    while let Some(url) = next {
        let page = admin.get(url.strip_prefix(&app.url("")).unwrap()).await;
        names.extend(page["events"].as_array().unwrap().iter().map(|event| event["target"]["name"].clone()));
        next = page["links"]["next"].as_str().map(str::to_owned);
        admin.create_group(&format!("later {}", names.len())).await;
    }

    assert_eq!(names, ["d", "c", "b", "a", "admin"]);
}

#[actix_web::test]
async fn a_right_guess_at_a_password_leaves_a_trace_even_if_the_new_one_is_refused() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;

    admin.app.anonymous().change_password(ines.user(), PASSWORD, "short").await.assert_error(400, "1103");

    let events = admin.events("action=user.change_password").await;
    assert!(events[0].to_string().contains("password_refused"), "{events}");
}
