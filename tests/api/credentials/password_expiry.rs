//! Passwords that must be changed: expired ones, and first ones.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{PASSWORD, TestApp};

const NEW: &str = "Second-Passw0rd";

#[actix_web::test]
async fn the_expiry_follows_the_policy_at_once_and_has_no_zone_on_any_route() {
    let admin = TestApp::start().await.admin();
    let (ines, group) = (admin.member("ines").await, admin.create_group("staff").await);
    let user = ines.user();
    admin.join(&group, user).await;

    for (days, expiry) in
        [(30, json!("2027-03-31T08:00:00.000000")), (1, json!("2027-03-02T08:00:00.000000")), (0, json!(null))]
    {
        admin.set_password_policy(json!({"password_validity_period": days})).await;

        for (request, holder) in [
            (admin.update_user(user, json!({})), "/user"),
            (admin.get(format!("/v3.0/OS-USER/users/{user}")), "/user"),
            (admin.get(format!("/v3/users/{user}")), "/user"),
            (admin.patch(format!("/v3/users/{user}"), json!({"user": {}})), "/user"),
            (admin.get("/v3/users?name=ines"), "/users/0"),
            (admin.get(format!("/v3/groups/{group}/users")), "/users/0"),
            (admin.validate(ines.token()), "/token/user"),
        ] {
            let reply = request.await;
            assert_eq!(reply.json.pointer(&format!("{holder}/password_expires_at")), Some(&expiry), "{reply}");
        }
    }
}

#[actix_web::test]
async fn an_expired_password_gets_no_token_but_the_way_to_change_it() {
    let app = TestApp::start().await;
    let policy = json!({"password_validity_period": 1, "minimum_password_age": 1440});
    app.admin().set_password_policy(policy).await;
    let user = app.admin().create_user(json!({"name": "ines", "password": PASSWORD, "pwd_status": false})).await;
    app.advance(TimeDelta::days(1) - TimeDelta::seconds(1));
    app.login("ines", PASSWORD).await;

    app.advance(TimeDelta::seconds(1));

    let refusal = app.try_login("ines", PASSWORD).await;
    refusal.assert_error(401, "IAMD.0401").assert_mentions(&format!("/v3/users/{user}/password"));
    assert!(!refusal.headers.contains_key("X-Subject-Token"));
    app.try_login("ines", "Wrong-1").await.assert_error(401, "IAM.0062");
    app.anonymous().change_password(&user, PASSWORD, NEW).await.assert_status(204);
    let ines = app.login("ines", NEW).await;
    assert_eq!(ines.show_user(&user).await["password_expires_at"], "2027-03-03T08:00:00.000000");
}

#[actix_web::test]
async fn the_operator_can_leave_expiry_to_the_console() {
    let app = TestApp::builder().set("IAMD_PASSWORDS__EXPIRY_BLOCKS_API", false).start().await;
    app.admin().set_password_policy(json!({"password_validity_period": 1})).await;

    app.advance(TimeDelta::days(2));

    app.fresh_admin().await.read_self().await.assert_status(200);
}

#[actix_web::test]
async fn pwd_status_blocks_the_api_only_if_the_operator_says_so() {
    let app = TestApp::start().await;
    let strict = app.another_node().set("IAMD_PASSWORDS__FIRST_LOGIN_BLOCKS_API", true).start_without_login().await;
    let user = app.admin().create_user(json!({"name": "ines", "password": PASSWORD})).await;

    app.login("ines", PASSWORD).await;
    strict.try_login("ines", PASSWORD).await.assert_error(401, "IAMD.0401").assert_mentions(&user.id);

    strict.anonymous().change_password(&user, PASSWORD, NEW).await.assert_status(204);
    strict.login("ines", NEW).await;
}
