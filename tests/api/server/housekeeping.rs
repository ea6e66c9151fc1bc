//! What the nodes do in the background as time passes.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{PASSWORD, TestApp, assert_includes, column, password_login};

async fn two_busy_nodes(retention_days: &str) -> [TestApp; 2] {
    let builder = TestApp::builder().set("IAMD_HOUSEKEEPING__INTERVAL_SECONDS", 1);
    let first = builder.set("IAMD_AUDIT__RETENTION_DAYS", retention_days).start().await;
    [first.another_node().start_without_login().await, first]
}

#[actix_web::test]
async fn expired_tokens_and_stale_failures_go_and_the_rest_stays() {
    let [_other, app] = two_busy_nodes("").await;
    app.sql(
        "INSERT INTO tokens SELECT copy.* FROM tokens, generate_series(1, 2500) n,
             jsonb_populate_record(tokens, jsonb_build_object('digest', md5(n::text))) copy",
    )
    .await;
    app.try_login("long ago", "Wrong-1").await.assert_status(401);
    let trail = app.admin().events("").await.as_array().unwrap().len();
    app.advance(TimeDelta::hours(24) - TimeDelta::minutes(1));
    let admin = app.fresh_admin().await;
    for _ in 0..5 {
        app.try_login("just now", "Wrong-1").await.assert_status(401);
    }

    app.advance(TimeDelta::minutes(1));

    app.wait_until("(SELECT count(*) FROM tokens) = 1 AND (SELECT count(*) FROM login_failures) = 1").await;
    app.try_login("just now", "Wrong-1").await.assert_error(401, "IAM.0061");
    assert_eq!(admin.events("").await.as_array().unwrap().len(), trail + 7, "with no retention, events stay");
}

#[actix_web::test]
async fn events_go_after_the_retention_period() {
    let [_other, app] = two_busy_nodes("30").await;
    let login = password_login("no such account", "ines", PASSWORD);
    app.anonymous().post("/v3/auth/tokens", login).await.assert_status(401);
    app.advance(TimeDelta::days(2));
    app.fresh_admin().await.create_group("recent").await;

    app.advance(TimeDelta::days(29));

    app.wait_until("SELECT count(*) = 2 FROM audit_events").await;
    assert_eq!(
        column(&app.fresh_admin().await.events("").await, "action"),
        ["user.login", "group.create", "user.login"]
    );
}

#[actix_web::test]
async fn dormant_users_are_disabled_once_and_can_be_enabled_again() {
    let [_other, app] = two_busy_nodes("").await;
    app.admin().set_login_policy(json!({"account_validity_period": 10})).await;
    let ines = app.admin().create_user(json!({"name": "ines", "password": PASSWORD})).await;

    app.advance(TimeDelta::days(10));

    app.wait_until("SELECT NOT enabled FROM users WHERE name = 'ines'").await;
    let admin = app.fresh_admin().await;
    let disabled =
        json!([{"actor": {"type": "system"}, "target": {"id": ines.id}, "changes": {"enabled": {"new": false}}}]);
    assert_includes(&admin.events("action=user.update").await, disabled);
    admin.update_user(&ines, json!({"enabled": true})).await.assert_status(200);
    app.login("ines", PASSWORD).await;
}
