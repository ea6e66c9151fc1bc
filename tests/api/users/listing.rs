//! `GET /v3/users`: filters, pages and long lists.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{PASSWORD, TestApp, UNKNOWN_ID, column};

/// Copies the owner's row, because a few thousand creations would take a while.
async fn add_users(app: &TestApp, count: u32) {
    let copy = format!(
        "INSERT INTO users SELECT copy.* FROM users, generate_series(1, {count}) n, jsonb_populate_record(users,
             jsonb_build_object('id', md5(n::text), 'name', 'u' || n, 'name_key', 'u' || n, 'is_owner', false,
                                'enabled', n % 2 = 0)) copy"
    );
    app.sql(&copy).await;
}

#[actix_web::test]
async fn users_are_filtered_by_name_state_and_account() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "Mira Holt"})).await;
    admin.create_user(json!({"name": "omar", "enabled": false})).await;
    let own_account = format!("domain_id={}", admin.account());

    for (query, names) in [
        ("", &["Mira Holt", "admin", "omar"][..]),
        (&own_account, &["Mira Holt", "admin", "omar"]),
        ("name=mira+HOLT", &["Mira Holt"]),
        ("name=Mira%20Holt&enabled=true", &["Mira Holt"]),
        ("name=Mira", &[]),
        ("name=%25", &[]),
        ("name=oma_", &[]),
        ("enabled=False", &["omar"]),
        ("enabled=True", &["Mira Holt", "admin"]),
        ("name=omar&enabled=true", &[]),
    ] {
        assert_eq!(admin.get(format!("/v3/users?{query}")).await.names("users"), names, "{query}");
    }
}

#[actix_web::test]
async fn users_are_filtered_by_when_their_password_expires() {
    let app = TestApp::start().await;
    let admin = app.admin();
    for name in ["nine", "ten"] {
        app.advance(TimeDelta::hours(1));
        admin.create_user(json!({"name": name, "password": PASSWORD})).await;
    }
    admin.create_user(json!({"name": "no password"})).await;
    let list = |operator: &str| admin.get(format!("/v3/users?password_expires_at={operator}:2027-03-11T09:00:00Z"));
    assert_eq!(list("lt").await.names("users"), [""; 0], "nothing expires yet");

    admin.set_password_policy(json!({"password_validity_period": 10})).await;

    for (operator, names) in [
        ("lt", &["admin"][..]),
        ("lte", &["admin", "nine"]),
        ("eq", &["nine"]),
        ("neq", &["admin", "ten"]),
        ("gte", &["nine", "ten"]),
        ("gt", &["ten"]),
    ] {
        assert_eq!(list(operator).await.names("users"), names, "{operator}");
    }
}

#[actix_web::test]
async fn a_bad_query_parameter_is_refused_and_named() {
    let admin = TestApp::start().await.admin();

    for (parameter, value) in [
        ("enabled", "maybe"),
        ("limit", "0"),
        ("limit", "-1"),
        ("limit", "ten"),
        ("marker", "ines"),
        ("password_expires_at", "before:2027-01-01T00:00:00Z"),
        ("password_expires_at", "lt:tomorrow"),
        ("name", "a&name=b"),
    ] {
        admin
            .get(format!("/v3/users?{parameter}={value}"))
            .await
            .assert_error(400, "IAM.0007")
            .assert_mentions(parameter);
    }
}

#[actix_web::test]
async fn a_long_list_comes_whole_and_in_a_stable_order() {
    let app = TestApp::start().await;
    add_users(&app, 2500).await;

    let all = app.admin().get("/v3/users").await;
    let enabled = app.admin().get("/v3/users?enabled=true").await;

    let ids = column(&all.assert_status(200)["users"], "id");
    assert_eq!(ids.len(), 2501);
    assert!(ids.is_sorted_by(|id, next| id < next));
    assert_eq!(all["links"], json!({"self": app.url("/v3/users"), "previous": null, "next": null}));
    assert_eq!(enabled.names("users").len(), 1251);
}

#[actix_web::test]
async fn a_list_that_nobody_reads_holds_no_connection() {
    let app = TestApp::builder().set("IAMD_DATABASE__POOL_SIZE", 1).start().await;
    let admin = app.admin();
    // About 10 MB, which is more than the sockets hold.
    admin.update_user(admin.user(), json!({"description": "😀".repeat(255)})).await.assert_status(200);
    add_users(&app, 8000).await;

    let unread = admin.get("/v3/users").streamed().await.unwrap();

    admin.create_group("meanwhile").await;
    assert!(unread.bytes().await.unwrap().len() > 8000 * 255 * 4);
}

#[actix_web::test]
async fn a_failure_after_the_first_byte_aborts_the_list() {
    let app = TestApp::start().await;
    add_users(&app, 1500).await;
    app.sql(
        "ALTER TABLE users DROP CONSTRAINT users_access_mode_check;
         UPDATE users SET access_mode = 'damaged' WHERE id = (SELECT id FROM users WHERE NOT is_owner ORDER BY id DESC LIMIT 1)",
    )
    .await;

    let whole = async { app.admin().get("/v3/users").streamed().await?.bytes().await };

    assert!(whole.await.is_err());
    assert_eq!(app.admin().get("/v3/users?limit=1000").await.names("users").len(), 1000);
}

#[actix_web::test]
async fn following_the_next_link_gives_each_match_once() {
    let app = TestApp::start().await;
    let admin = app.admin();
    add_users(&app, 20).await;
    let (mut pages, mut next) = (Vec::new(), Some(app.url("/v3/users?enabled=true&limit=4")));

    while let Some(url) = next {
        let page = admin.get(url.strip_prefix(&app.url("")).unwrap()).await;
        pages.push(column(&page.assert_status(200)["users"], "id"));
        next = page["links"]["next"].as_str().map(str::to_owned);
        assert!(pages.len() <= 3, "{page}");
    }

    assert_eq!(pages.iter().map(Vec::len).collect::<Vec<_>>(), [4, 4, 3]);
    assert_eq!(pages.concat(), column(&admin.get("/v3/users?enabled=true").await["users"], "id"));
}

#[actix_web::test]
async fn a_marker_works_after_its_user_is_deleted() {
    let app = TestApp::start().await;
    let admin = app.admin();
    add_users(&app, 5).await;
    let ids = column(&admin.get("/v3/users").await["users"], "id");
    let at = ids.iter().position(|id| *id != admin.user().id).unwrap();
    admin.delete(format!("/v3/users/{}", ids[at])).await.assert_status(204);

    let page = admin.get(format!("/v3/users?limit=2&marker={}", ids[at])).await;

    assert_eq!(column(&page.assert_status(200)["users"], "id"), ids[at + 1..at + 3]);
    assert_eq!(admin.get(format!("/v3/users?limit=2&marker={}", ids[5])).await.names("users"), [""; 0]);
    assert_eq!(admin.get(format!("/v3/users?domain_id={UNKNOWN_ID}")).await.names("users"), [""; 0]);
}
