//! Password logins, the lock after failures, and the limit per address.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{ACCOUNT, PASSWORD, Scheme, TestApp, UNKNOWN_ID, password_login};

async fn fail(app: &TestApp, name: &str, times: u32) {
    for _ in 0..times {
        app.try_login(name, "Wrong-Passw0rd").await.assert_error(401, "IAM.0062");
    }
}

#[actix_web::test]
async fn a_user_logs_in_by_id_or_by_name_and_account() {
    let app = TestApp::start().await;
    let id = app.admin().create_user(json!({"name": "Ines", "password": PASSWORD})).await.id;

    for mut user in [
        json!({"id": id}),
        json!({"name": "iNES", "domain": {"name": ACCOUNT}}),
        json!({"name": "Ines", "domain": {"id": app.admin().account().id}}),
    ] {
        user["password"] = json!(PASSWORD);
        let login = json!({"auth": {"identity": {"methods": ["password"], "password": {"user": user}}}});
        let ines = app.client_of(&app.anonymous().post("/v3/auth/tokens", login).await);

        assert_eq!((&ines.user().id, ines.user().name.as_str()), (&id, "Ines"));
    }
}

#[actix_web::test]
async fn a_failed_login_does_not_say_what_was_wrong() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.create_user(json!({"name": "ines", "password": PASSWORD})).await;
    admin.create_user(json!({"name": "disabled", "password": PASSWORD, "enabled": false})).await;
    admin.create_user(json!({"name": "console", "password": PASSWORD, "access_mode": "console"})).await;
    admin.create_user(json!({"name": "no password"})).await;
    let expected = app.try_login("ines", "Wrong-1").await;
    expected.assert_error(401, "IAM.0062");
    let by_id = json!({"methods": ["password"], "password": {"user": {"id": UNKNOWN_ID, "password": PASSWORD}}});

    for login in [
        password_login("no such account", "ines", PASSWORD),
        password_login(ACCOUNT, "nobody", PASSWORD),
        password_login(ACCOUNT, "1 is no name!", PASSWORD),
        password_login(ACCOUNT, "ines", &PASSWORD.to_lowercase()),
        password_login(ACCOUNT, "ines", &"Long-1".repeat(1000)),
        password_login(ACCOUNT, "disabled", "Wrong-1"),
        password_login(ACCOUNT, "console", "Wrong-1"),
        password_login(ACCOUNT, "no password", PASSWORD),
        password_login(ACCOUNT, "no password", ""),
        json!({"auth": {"identity": by_id}}),
    ] {
        let reply = app.anonymous().post("/v3/auth/tokens", login).await;
        assert_eq!((reply.status, &reply.text), (401, &expected.text), "{reply}");
    }

    app.try_login("disabled", PASSWORD).await.assert_error(403, "IAM.0082");
    app.try_login("console", PASSWORD).await.assert_error(403, "IAM.0081");
}

#[actix_web::test]
async fn an_incomplete_login_is_a_bad_request() {
    let anyone = TestApp::start().await.anonymous();
    let password = |user| json!({"methods": ["password"], "password": {"user": user}});

    for identity in [
        json!(null),
        json!({"methods": []}),
        json!({"methods": ["password"]}),
        json!({"methods": ["token"]}),
        password(json!({"password": PASSWORD})),
        password(json!({"name": "admin", "password": PASSWORD})),
        password(json!({"name": "admin", "domain": {"name": ACCOUNT}})),
    ] {
        anyone.post("/v3/auth/tokens", json!({"auth": {"identity": identity}})).await.assert_status(400);
    }
}

#[actix_web::test]
async fn five_failures_lock_a_name_for_15_minutes_whether_or_not_it_is_a_users() {
    let app = TestApp::start().await;
    app.admin().member("ines").await;
    let mut refusals = Vec::new();

    for name in ["ines", "nobody"] {
        fail(&app, name, 3).await;
        fail(&app, &name.to_uppercase(), 2).await;
        app.advance(TimeDelta::minutes(15) - TimeDelta::seconds(1));
        for password in [PASSWORD, "Wrong-1"] {
            refusals.push(app.try_login(name, password).await.assert_error(401, "IAM.0061")["error_msg"].clone());
        }
        app.advance(TimeDelta::seconds(1));
        fail(&app, name, 1).await;
    }

    assert!(refusals.iter().all(|refusal| *refusal == refusals[0]), "{refusals:?}");
    app.login("ines", PASSWORD).await;
}

#[actix_web::test]
async fn the_policy_sets_the_count_the_period_and_the_duration() {
    let app = TestApp::start().await;
    app.admin().member("ines").await;
    let policy = json!({"login_failed_times": 3, "period_with_login_failures": 20, "lockout_duration": 30});
    app.admin().set_login_policy(policy).await;

    fail(&app, "ines", 2).await;
    app.advance(TimeDelta::minutes(21));
    fail(&app, "ines", 2).await;
    app.advance(TimeDelta::minutes(19));
    fail(&app, "ines", 1).await;

    app.advance(TimeDelta::minutes(29));
    app.try_login("ines", PASSWORD).await.assert_error(401, "IAM.0061");
    app.advance(TimeDelta::minutes(1));
    app.login("ines", PASSWORD).await;
}

#[actix_web::test]
async fn a_success_starts_the_count_again() {
    let app = TestApp::start().await;
    app.admin().member("ines").await;

    for _ in 0..2 {
        fail(&app, "ines", 4).await;
        app.login("ines", PASSWORD).await;
    }
}

#[actix_web::test]
async fn a_lock_stops_password_checks_only_and_ends_with_a_reset() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let key = ines.create_key(ines.user()).await;
    fail(&app, "ines", 5).await;

    ines.read_self().await.assert_status(200);
    ines.rescope(json!({"domain": {"name": ACCOUNT}})).await.assert_status(201);
    ines.with_key(&key, Scheme::Huawei).read_self().await.assert_status(200);
    app.admin().update_user(ines.user(), json!({"description": "Locked out"})).await.assert_status(200);
    app.try_login("ines", PASSWORD).await.assert_error(401, "IAM.0061");

    app.admin().update_user(ines.user(), json!({"password": "Second-Passw0rd"})).await.assert_status(200);
    app.login("ines", "Second-Passw0rd").await;
}

#[actix_web::test]
async fn failed_logins_are_limited_per_address_and_successes_are_not() {
    let app = TestApp::builder().set("IAMD_LOGINS__FAILURES_PER_MINUTE", 3).start().await;
    for _ in 0..5 {
        app.fresh_admin().await;
    }
    for name in ["a", "b", "c"] {
        fail(&app, name, 1).await;
    }

    let refusal = app.try_login("d", PASSWORD).await;

    let wait: i64 = refusal.assert_error(429, "IAM.0012").header("Retry-After").parse().unwrap();
    assert!((1..=60).contains(&wait), "{wait}");
    app.anonymous().change_password(app.admin().user(), "Wrong-1", PASSWORD).await.assert_error(429, "IAM.0012");
    app.admin().read_self().await.assert_status(200);
    app.advance(TimeDelta::seconds(wait));
    app.fresh_admin().await;
}

#[actix_web::test]
async fn users_unseen_for_the_validity_period_get_no_token_but_the_owner_does() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.set_login_policy(json!({"account_validity_period": 10})).await;
    let (idle, _, robot) = (admin.member("idle").await, admin.member("busy").await, admin.member("robot").await);
    let (idle_key, robot_key) = (admin.create_key(idle.user()).await, admin.create_key(robot.user()).await);
    app.advance(TimeDelta::days(9));
    app.login("busy", PASSWORD).await;
    robot.with_key(&robot_key, Scheme::Go).read_self().await.assert_status(200);
    app.wait_until("SELECT seen_at > created_at FROM users WHERE name = 'robot'").await;

    app.advance(TimeDelta::days(1));

    idle.with_key(&idle_key, Scheme::Go).read_self().await.assert_status(401);
    app.try_login("idle", PASSWORD).await.assert_error(403, "IAM.0082");
    app.login("busy", PASSWORD).await;
    app.login("robot", PASSWORD).await;
    app.fresh_admin().await;
}
