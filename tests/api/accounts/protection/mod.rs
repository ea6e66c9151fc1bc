//! Reading and changing the operation protection policy.

mod recent_code;
mod self_service;

use serde_json::{Value, json};

use crate::support::{Client, Request, TestApp, assert_includes};

fn try_set(client: &Client, fields: Value) -> Request {
    client.put(client.policy_path("protect"), json!({"protect_policy": fields}))
}

async fn policy(client: &Client) -> Value {
    client.get(client.policy_path("protect")).await.assert_status(200)["protect_policy"].clone()
}

#[actix_web::test]
async fn every_reply_has_all_fields_and_absent_ones_stay() {
    let admin = TestApp::start().await.admin();
    let mut expected = json!({
        "operation_protection": false, "admin_check": "off", "scene": "", "mobile": "", "email": "",
        "allow_user": {"manage_accesskey": true, "manage_email": true, "manage_mobile": true, "manage_password": true},
    });
    assert_eq!(policy(&admin).await, expected);
    try_set(&admin, expected.clone()).await.assert_status(200);

    try_set(&admin, json!({"operation_protection": true, "allow_user": {"manage_email": false}})).await;
    admin.set_login_policy(json!({"session_timeout": 20})).await;
    // As the Terraform provider turns it off.
    let reply = try_set(&admin, json!({"operation_protection": false, "admin_check": "off"})).await;

    expected["allow_user"]["manage_email"] = json!(false);
    assert_eq!(reply.assert_status(200)["protect_policy"], expected);
    assert_eq!(policy(&admin).await, expected);
    let events = json!([
        {"changes": {"operation_protection": {"old": true, "new": false}}},
        {"changes": {"operation_protection": {"new": true}, "manage_email": {"old": true, "new": false}}},
    ]);
    assert_includes(&admin.events("action=account.update_protect_policy").await, events);
}

#[actix_web::test]
async fn what_would_not_take_effect_is_refused() {
    let admin = TestApp::start().await.admin();

    for (field, value) in [("admin_check", "on"), ("scene", "email"), ("mobile", "0049-1234"), ("email", "a@b.org")] {
        let reply = try_set(&admin, json!({"operation_protection": true, field: value})).await;
        reply.assert_error(400, "IAM.0007").assert_mentions(field);
    }
    let reply = try_set(&admin, json!({"allow_user": {"manage_email": false}})).await;

    reply.assert_error(400, "1100").assert_mentions("operation_protection");
    assert_includes(
        &policy(&admin).await,
        json!({"operation_protection": false, "allow_user": {"manage_email": true}}),
    );
}
