//! Signing in, step by step, and how a session ends.

use chrono::TimeDelta;
use serde_json::json;

use super::browser::Browser;
use crate::support::{OWNER, OWNER_PASSWORD, PASSWORD, TestApp};

const CHOSEN: &str = "Chosen-Passw0rd";

#[actix_web::test]
async fn a_user_signs_in_by_name_or_address_and_out_for_good() {
    let app = TestApp::start().await;
    let fields = json!({"name": "ines", "email": "Ines@example.org", "password": PASSWORD, "pwd_status": false});
    app.admin().create_user(fields).await;

    for typed in ["INES", " ines@EXAMPLE.org "] {
        let mut browser = Browser::signed_in(&app, typed, PASSWORD).await;
        let cookie = browser.assert_heading("My profile").cookie.clone();

        browser.submit("Sign out", &[]).await.assert_signed_out().assert_shows("You are signed out.");

        browser.cookie = cookie;
        browser.open("/console/profile").await.assert_signed_out();
    }
}

#[actix_web::test]
async fn a_refusal_keeps_the_name_and_says_more_only_after_the_right_password() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "robot", "password": PASSWORD, "access_mode": "programmatic"})).await;
    app.admin().create_user(json!({"name": "gone", "password": PASSWORD, "enabled": false})).await;
    let mut browser = Browser::new(&app).await;

    for name in ["robot", "gone", "nobody"] {
        browser.sign_in(name, "wrong").await.assert_shows("The account, the user or the password is wrong.");
        assert_eq!(browser.value("user"), name);
    }
    browser.sign_in("robot", PASSWORD).await.assert_signed_out().assert_shows("programmatic access only");
    browser.sign_in("gone", PASSWORD).await.assert_signed_out().assert_shows("is disabled");
}

#[actix_web::test]
async fn the_account_is_asked_for_once_there_are_two() {
    let app = TestApp::start().await;
    Browser::new(&app).await.assert_lacks("Account");
    app.create_account("other").await.member("ines").await;
    let mut browser = Browser::new(&app).await;

    browser.sign_in(OWNER, OWNER_PASSWORD).await.assert_signed_out();
    browser.submit("Sign in", &[("account", "other"), ("user", "ines"), ("password", PASSWORD)]).await;

    browser.assert_heading("My profile");
}

#[actix_web::test]
async fn a_first_password_opens_nothing_until_it_is_changed() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines", "password": PASSWORD})).await;
    app.admin().set_password_policy(json!({"minimum_password_length": 12})).await;
    let mut browser = Browser::new(&app).await;

    browser.sign_in("ines", PASSWORD).await.assert_shows("12 to 32 characters");
    browser.post("/console/profile/keys", &[]).await.assert_status(303);
    browser.open("/console/profile/keys").await.assert_heading("Choose a new password");
    browser.choose_password("Continue", "Short-0").await;
    assert_eq!(browser.complaint("password"), "New password must have 12 to 32 characters.");
    browser.choose_password("Continue", PASSWORD).await.assert_heading("Choose a new password");

    browser.choose_password("Continue", CHOSEN).await.assert_shows("No access keys.");
    Browser::signed_in(&app, "ines", CHOSEN).await;
}

#[actix_web::test]
async fn a_password_warns_for_15_days_and_must_then_be_changed() {
    let app = TestApp::start().await;
    app.admin().set_password_policy(json!({"password_validity_period": 30})).await;

    app.advance(TimeDelta::days(15) - TimeDelta::minutes(1));
    let mut browser = Browser::of_owner(&app).await;
    browser.assert_lacks("Your password expires");
    app.advance(TimeDelta::minutes(1));
    browser.click("Groups").await.assert_shows("Your password expires on 31 Mar 2027");

    app.advance(TimeDelta::days(15));
    browser.click("Groups").await.sign_in(OWNER, OWNER_PASSWORD).await.assert_shows("Your password has expired.");
    browser.choose_password("Continue", CHOSEN).await.assert_heading("Groups").assert_lacks("Your password");
}

#[actix_web::test]
async fn a_protected_user_needs_a_code_which_works_once() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    let (mut browser, code) = (Browser::new(&app).await, device.next_code());

    browser.sign_in("ines", PASSWORD).await.open("/console/profile").await.assert_heading("Enter your code");
    browser.submit("Continue", &[("passcode", &device.wrong_code())]).await;
    assert_eq!(browser.complaint("passcode"), "Code is wrong, or was used before.");
    browser.submit("Continue", &[("passcode", &code)]).await.assert_heading("My profile");

    browser.submit("Sign out", &[]).await.sign_in("ines", PASSWORD).await;
    browser.submit("Continue", &[("passcode", &code)]).await.assert_heading("Enter your code");
    browser.submit("Cancel the sign-in", &[]).await.assert_signed_out();
}

#[actix_web::test]
async fn wrong_codes_lock_the_user_however_often_the_password_is_given() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    let mut browser = Browser::new(&app).await;

    for _ in 0..5 {
        browser.open("/console/sign-in").await.sign_in("ines", PASSWORD).await;
        browser.submit("Continue", &[("passcode", &device.wrong_code())]).await;
    }

    browser.submit("Continue", &[("passcode", &device.next_code())]).await.assert_shows("Too many failed logins");
}

#[actix_web::test]
async fn a_protected_user_with_no_device_enrols_before_choosing_a_password() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    app.admin().update_user(ines.user(), json!({"pwd_status": true})).await.assert_status(200);
    app.admin().set_protection(ines.user(), true, "vmfa").await.assert_status(200);
    let mut browser = Browser::new(&app).await;

    browser.sign_in("ines", PASSWORD).await.open("/console/profile").await.assert_heading("Set up an authenticator");
    let device = browser.scan(&ines);
    assert!(browser.page.text.contains(&format!("otpauth://totp/iamd:ines%40default?secret={}", device.seed)));
    browser.submit("Continue", &[("passcode", &device.wrong_code())]).await.page.assert_status(400);
    browser.submit("Continue", &[("passcode", &device.code(0))]).await;

    device.try_login(&device.next_code()).await.assert_status(201);
    browser.choose_password("Continue", CHOSEN).await.assert_heading("My profile");
}

#[actix_web::test]
async fn a_session_ends_when_it_is_idle_for_the_policys_time() {
    let app = TestApp::start().await;
    app.admin().set_login_policy(json!({"session_timeout": 20})).await;
    let mut browser = Browser::of_owner(&app).await;

    for _ in 0..2 {
        app.advance(TimeDelta::minutes(19));
        browser.click("Groups").await.assert_heading("Groups");
    }
    app.advance(TimeDelta::minutes(20));

    browser.click("Groups").await.assert_signed_out().assert_shows("Your session has ended.");
}

#[actix_web::test]
async fn a_longer_timeout_extends_live_sessions_and_revives_no_ended_one() {
    let app = TestApp::start().await;
    app.admin().set_login_policy(json!({"session_timeout": 15})).await;
    let mut ended = Browser::of_owner(&app).await;
    app.advance(TimeDelta::minutes(15));
    let mut live = Browser::of_owner(&app).await;

    app.admin().set_login_policy(json!({"session_timeout": 60})).await;
    app.advance(TimeDelta::minutes(30));

    ended.click("Groups").await.assert_signed_out();
    live.click("Groups").await.assert_heading("Groups");
}

#[actix_web::test]
async fn a_session_ends_as_tokens_do() {
    let app = TestApp::start().await;
    let changes = [json!({"enabled": false}), json!({"password": CHOSEN}), json!({"access_mode": "programmatic"})];

    for (name, change) in ["ines", "omar", "mira"].into_iter().zip(changes) {
        let member = app.admin().member(name).await;
        let mut browser = Browser::signed_in(&app, name, PASSWORD).await;

        app.admin().update_user(member.user(), change).await.assert_status(200);

        browser.click("Access keys").await.assert_signed_out();
    }
}

#[actix_web::test]
async fn the_policys_message_and_the_previous_sign_in_follow_a_sign_in() {
    let app = TestApp::start().await;
    Browser::new(&app).await.sign_in(OWNER, OWNER_PASSWORD).await.assert_lacks("previous sign-in");
    app.admin().set_login_policy(json!({"show_recent_login_info": true, "custom_info_for_login": "Be kind."})).await;
    let previous = format!("Your previous sign-in was on {}", app.now().format("%-d %b %Y, %H:%M UTC"));
    app.advance(TimeDelta::hours(2));

    let mut browser = Browser::new(&app).await;

    browser.sign_in(OWNER, OWNER_PASSWORD).await.assert_shows(&previous).assert_shows("Be kind.");
    browser.click("Groups").await.assert_lacks("previous sign-in").assert_lacks("Be kind.");
}
