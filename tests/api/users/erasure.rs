//! `iamd user erase`.

use serde_json::json;

use crate::support::{Entity, PASSWORD, TestApp, UNKNOWN_ID, column, free_address, wait_for_waiters};

const PERSONAL: [&str; 9] =
    ["quillon", "Varnhagen", "first@ex", "second@ex", "15550142", "15550143", "ext-7731", "her laptop", "203.0.113.9"];

/// A user with a past, whose welcome mail cannot be delivered.
async fn with_a_past() -> (TestApp, Entity) {
    let node = TestApp::builder().set("IAMD_MAIL__SMTP_URL", format!("smtp://{}", free_address()));
    let app = node.set("IAMD_SERVER__TRUSTED_PROXIES", "127.0.0.1").start().await;
    let (admin, her) = (app.admin(), app.admin().second_admin("quillon").await);
    for change in [
        json!({"email": "first@example.org", "areacode": "49", "phone": "15550142", "description": "Ms Varnhagen"}),
        json!({"email": "second@example.org", "areacode": "49", "phone": "15550143", "name": "Varnhagen"}),
        json!({"xuser_type": "TenantIdp", "xuser_id": "ext-7731"}),
    ] {
        admin.update_user(her.user(), change).await.assert_status(200);
    }
    let key = admin.create_key(her.user()).await;
    admin.put(key.path(), json!({"credential": {"description": "her laptop"}})).await.assert_status(200);
    her.try_create_user(json!({"name": "omar", "email": "omar@example.org"}))
        .header("X-Forwarded-For", "203.0.113.9")
        .await;
    let device = json!({"virtual_mfa_device": {"name": "quillon", "user_id": her.user().id}});
    her.post("/v3.0/OS-MFA/virtual-mfa-devices", device).await.assert_status(201);
    app.anonymous().change_password(her.user(), "Wrong-1", PASSWORD).header("X-Forwarded-For", "203.0.113.9").await;
    for user in [her.user(), &admin.find("users", "omar").await] {
        assert!(admin.send_welcome(user).await.status < 300);
    }
    (app, her.user().clone())
}

async fn assert_erased(app: &TestApp, user: &Entity) {
    let stored = app.stored_text().await;
    assert_eq!(PERSONAL.into_iter().filter(|text| stored.contains(text)).collect::<Vec<_>>(), [""; 0]);
    assert_eq!(app.sql("SELECT count(*)::text FROM outbox").await, ["1"]);
    let actions = column(&app.admin().events(&format!("target_id={user}")).await, "action");
    for kept in ["user.create", "user.update", "user.delete", "user.erase"] {
        assert!(actions.iter().any(|action| action == kept), "{actions:?}");
    }
    let event = &app.admin().events(&format!("actor_id={user}&action=user.create")).await[0];
    assert_eq!((&event["actor"]["name"], &event["changes"]["name"]["new"]), (&json!("(erased)"), &json!("omar")));
}

#[actix_web::test]
async fn an_erased_user_is_nowhere_but_their_events_stay_with_the_id() {
    let (app, user) = with_a_past().await;
    let stored = app.stored_text().await;
    assert!(PERSONAL.iter().all(|text| stored.contains(text)));
    app.sql("DELETE FROM audit_events WHERE action = 'access_key.create'").await;
    app.command(&["user", "erase", "varnhagen"]).await.assert_refusal("--yes");

    app.command(&["user", "erase", "varnhagen", "--yes"]).await.assert_success();

    assert_erased(&app, &user).await;
}

#[actix_web::test]
async fn a_deleted_user_is_erased_by_their_id() {
    let (app, user) = with_a_past().await;
    app.admin().delete(format!("/v3/users/{user}")).await.assert_status(204);
    app.command(&["user", "erase", "Varnhagen", "--yes"]).await.assert_refusal("give the id");

    app.command(&["user", "erase", &user.id, "--yes"]).await.assert_success();

    assert_erased(&app, &user).await;
}

#[actix_web::test]
async fn neither_the_owner_nor_a_stranger_is_erased() {
    let app = TestApp::start().await;
    let stranger = app.create_account("other").await.member("ines").await;

    for (name, culprit) in
        [("admin", "owner"), (&app.admin().user().id, "owner"), (UNKNOWN_ID, "find"), (&stranger.user().id, "find")]
    {
        app.command(&["user", "erase", name, "--account", "default", "--yes"]).await.assert_refusal(culprit);
    }
}

#[actix_web::test]
async fn a_login_that_is_in_flight_does_not_write_the_name_back() {
    let app = TestApp::start().await;
    let user = app.admin().create_user(json!({"name": "quillon", "password": PASSWORD})).await;
    let mut psql = app.connect().await;
    let first_guess = format!(
        "BEGIN; INSERT INTO login_failures VALUES ('{}', '{user}', '{{}}', NULL, now())",
        app.admin().account()
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(first_guess)).execute(&mut psql).await.unwrap();

    let erasure = async {
        wait_for_waiters(&app, 1).await;
        app.command(&["user", "erase", "quillon", "--yes"]).await.assert_success();
        sqlx::raw_sql("ROLLBACK").execute(&mut psql).await.unwrap();
    };
    let (login, ()) = tokio::join!(app.try_login("quillon", "Wrong-1"), erasure);

    login.assert_status(401);
    assert!(!app.stored_text().await.contains("quillon"));
}
