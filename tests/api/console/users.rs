//! An administrator's pages about one user.

use serde_json::json;

use super::browser::Browser;
use crate::support::{Key, PASSWORD, Scheme, TestApp, assert_includes};

#[actix_web::test]
async fn a_user_is_created_with_every_field() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let typed = [
        ("name", "ines"),
        ("email", "Inès@bücher.example"),
        ("areacode", "+49"),
        ("phone", "15550100"),
        ("description", "two\nlines"),
        ("xuser_type", "TenantIdp"),
        ("xuser_id", "42"),
        ("access_mode", "programmatic"),
    ];

    browser.click("Create user").await.submit("Create user", &[&typed[..], &[("password", PASSWORD)]].concat()).await;

    browser.assert_shows("The user is created.");
    let user = app.login("ines", PASSWORD).await;
    let stored = user.show_user(user.user()).await;
    assert_includes(&stored, typed.into_iter().collect());
    assert_includes(&stored, json!({"enabled": true, "pwd_status": true}));
}

#[actix_web::test]
async fn a_refused_form_keeps_all_but_the_password_and_points_at_the_field() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;
    browser.click("Create user").await;

    browser.submit("Create user", &[("name", "1st"), ("description", "kept"), ("password", PASSWORD)]).await;

    browser.page.assert_status(400);
    assert_eq!(browser.complaint("name"), "User name must not start with a digit.");
    assert_eq!([browser.value("name"), browser.value("description"), browser.value("enabled")], ["1st", "kept", "on"]);
    assert!(!browser.page.text.contains(PASSWORD));
    browser.submit("Create user", &[("name", "ADMIN")]).await;
    assert_eq!(browser.complaint("name"), "User name is already used by another user (case does not count).");
}

#[actix_web::test]
async fn an_edit_saves_only_what_was_changed_even_after_a_refusal() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines", "description": "\nold\r\ntext", "pwd_status": true})).await;
    let mut browser = Browser::of_owner(&app).await;
    browser.click("ines").await;
    let meanwhile = json!({"name": "inez", "description": "new", "enabled": false, "areacode": "49", "phone": "1"});
    admin.update_user(&user, meanwhile.clone()).await.assert_status(200);

    browser.submit("Save changes", &[("email", "wrong"), ("pwd_status", "")]).await.page.assert_status(400);
    browser.submit("Save changes", &[("email", "ines@example.org")]).await.assert_shows("The changes are saved.");

    let stored = admin.show_user(&user).await;
    assert_includes(&stored, meanwhile);
    assert_includes(&stored, json!({"email": "ines@example.org", "pwd_status": false}));
}

#[actix_web::test]
async fn a_user_is_unlocked_reset_disabled_and_enabled() {
    let app = TestApp::start().await;
    app.admin().member("ines").await;
    for _ in 0..5 {
        app.try_login("ines", "wrong").await;
    }
    let mut browser = Browser::of_owner(&app).await;
    browser.click("ines").await.click("Security").await.assert_shows("Locked");

    browser.submit("Unlock", &[]).await.assert_lacks("Locked");
    app.login("ines", PASSWORD).await;

    browser.click("Reset password").await;
    browser.submit("Reset password", &[("password", "Second-Passw0rd"), ("repeated", "Secnod-Passw0rd")]).await;
    assert_eq!(browser.complaint("repeated"), "Repeated password must be the same as the new password.");
    browser.submit("Reset password", &[("password", "Second-Passw0rd"), ("repeated", "Second-Passw0rd")]).await;
    let ines = app.login("ines", "Second-Passw0rd").await;

    browser.click("Disable user").await.submit("Disable user", &[]).await.assert_shows("Disabled");
    ines.read_self().await.assert_unauthenticated();
    browser.submit("Enable user", &[]).await.assert_shows("Active");
    app.login("ines", "Second-Passw0rd").await;
}

#[actix_web::test]
async fn deleting_a_user_asks_first() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines"})).await;
    let mut browser = Browser::of_owner(&app).await;

    browser.click("ines").await.click("Security").await.click("Delete user").await.assert_shows("Delete ines?");
    assert_eq!(app.admin().get("/v3/users").await.names("users"), ["admin", "ines"]);

    browser.submit("Delete user", &[]).await.assert_shows("The user is deleted.");
    assert_eq!(app.admin().get("/v3/users").await.names("users"), ["admin"]);
}

#[actix_web::test]
async fn an_access_key_shows_its_secret_once_and_works_until_it_is_stopped() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;

    browser.click("Access keys").await.submit("Create access key", &[("description", "laptop")]).await;

    let [access, secret] = browser.texts("code").try_into().unwrap();
    browser.click("Done").await.assert_shows(&access).assert_shows("laptop").assert_lacks(&secret);
    let signer = ines.with_key(&Key { access, secret }, Scheme::Huawei);
    signer.read_self().await.assert_status(200);
    browser.submit("Deactivate", &[]).await.assert_shows("Inactive");
    signer.read_self().await.assert_status(401);
    browser.submit("Activate", &[]).await;
    signer.read_self().await.assert_status(200);
    browser.click("Delete").await.submit("Delete access key", &[]).await.assert_shows("No access keys.");
    signer.read_self().await.assert_status(401);
}

#[actix_web::test]
async fn the_trail_is_filtered_paged_and_shown_for_one_user() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines"})).await;
    for number in 1..=30 {
        admin.update_user(&user, json!({"description": format!("take {number}")})).await.assert_status(200);
    }
    app.try_login("ines", "wrong").await;
    let mut browser = Browser::of_owner(&app).await;
    let events = |browser: &Browser| browser.texts("details").len();

    assert_eq!(events(browser.open("/console/audit?action=user.update").await), 25);
    browser.assert_shows("Before take 29 After take 30");
    assert_eq!(events(browser.click("Older").await), 5);
    assert_eq!(events(browser.open("/console/audit?result=failure&since=2027-03-01&until=2027-03-01").await), 1);
    assert_eq!(events(browser.open("/console/audit?until=2027-02-28").await), 0);
    assert_eq!(events(browser.open(format!("/console/users/{user}/activity?action=user.login")).await), 1);
    assert_eq!(events(browser.open(format!("/console/users/{user}/activity?part=actor")).await), 0);
}

#[actix_web::test]
async fn the_policies_are_edited_within_their_limits() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let mut browser = Browser::of_owner(&app).await;

    browser.click("Security").await.submit("Save changes", &[("minimum_password_length", "5")]).await;
    assert_eq!(browser.complaint("minimum_password_length"), "Minimum length must be from 6 to 32.");
    browser.submit("Save changes", &[("minimum_password_length", "12"), ("password_not_username_or_invert", "")]).await;
    browser.click("Sign-in").await.submit("Save changes", &[("session_timeout", "soon")]).await.page.assert_status(400);
    browser.submit("Save changes", &[("session_timeout", "20"), ("show_recent_login_info", "on")]).await;

    let expected = json!({"minimum_password_length": 12, "password_not_username_or_invert": false});
    assert_includes(&admin.get(admin.policy_path("password")).await["password_policy"], expected);
    let expected = json!({"session_timeout": 20, "show_recent_login_info": true, "login_failed_times": 5});
    assert_includes(&admin.get(admin.policy_path("login")).await["login_policy"], expected);
}

#[actix_web::test]
async fn an_administrator_removes_a_lost_authenticator_and_switches_protection() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    let mut browser = Browser::of_owner(&app).await;
    browser.click("ines").await.click("Security").await.click("Remove authenticator").await;
    device.try_login(&device.next_code()).await.assert_status(201);

    browser.submit("Remove authenticator", &[]).await.assert_shows("The authenticator is removed.");
    device.try_login(&device.next_code()).await.assert_status(401);

    browser.submit("Turn protection off", &[]).await;
    app.login("ines", PASSWORD).await;
    browser.submit("Turn protection on", &[]).await;
    app.try_login("ines", PASSWORD).await.assert_status(401);
}
