//! `operation_protection`: the console wants a recent code.

use chrono::TimeDelta;
use serde_json::json;

use super::{policy, try_set};
use crate::{
    console::browser::Browser,
    support::{Authenticator, Client, HeldWrite, OWNER_PASSWORD, PASSWORD, TestApp, assert_includes},
};

const QUESTION: &str = "Confirm that it is you";

async fn protect(admin: &Client) {
    try_set(admin, json!({"operation_protection": true})).await.assert_status(200);
}

/// An administrator who gave a code at sign-in.
async fn signed_in_with_code(app: &TestApp) -> (Browser, Authenticator) {
    let (admin, mut browser) = (app.admin(), Browser::new(app).await);
    let device = admin.protected_member("ines").await;
    admin.join(&admin.find("groups", "admin").await, device.holder.user()).await;
    browser.sign_in("ines", PASSWORD).await.submit("Continue", &[("passcode", &device.next_code())]).await;
    (browser, device)
}

/// Sends a form that is to be refused, and takes it along to where the refusal leads, as a browser does.
async fn be_asked(browser: &mut Browser, path: &str, fields: &[(&str, &str)]) {
    let refusal = browser.post(path, fields).await;
    browser.path = refusal.assert_status(307).header("Location").to_owned();
    browser.page = browser.post(&browser.path, fields).await;
    browser.assert_heading(QUESTION);
}

#[actix_web::test]
async fn a_code_holds_for_15_minutes_in_the_console_and_the_api_needs_none() {
    let app = TestApp::start().await;
    let (admin, (mut browser, device)) = (app.admin(), signed_in_with_code(&app).await);
    let mut users = Vec::new();
    for name in ["first", "second", "third"] {
        users.push(admin.create_user(json!({"name": name})).await);
    }
    let deletion = |index: usize| format!("/console/users/{}/security/delete", users[index]);
    protect(&admin).await;

    app.advance(TimeDelta::minutes(14));
    browser.post(&deletion(0), &[]).await.assert_status(303);
    app.advance(TimeDelta::minutes(2));
    be_asked(&mut browser, &deletion(1), &[]).await;
    device.holder.delete(format!("/v3/users/{}", users[2])).await.assert_status(204);
    browser.submit("Confirm", &[("passcode", &device.wrong_code())]).await.assert_heading(QUESTION);
    assert_eq!(browser.complaint("passcode"), "Code is wrong, or was used before.");
    let stolen = browser.request("GET", "/console/users");
    browser.submit("Confirm", &[("passcode", &device.next_code())]).await.assert_heading("Your code is accepted");
    assert_eq!(admin.get("/v3/users").await.names("users"), ["admin", "ines", "second"]);
    browser.submit("Continue", &[]).await.assert_shows("The user is deleted.");

    assert_eq!(admin.get("/v3/users").await.names("users"), ["admin", "ines"]);
    assert!(stolen.await.assert_status(303).header("Location").starts_with("/console/sign-in"));
    let events = json!([{"result": "success", "actor": {"name": "ines"}}, {"failure": "wrong_code"}]);
    assert_includes(&admin.events("action=user.confirm_code").await, events);
}

#[actix_web::test]
async fn each_sensitive_operation_asks_and_no_other_does() {
    let app = TestApp::start().await;
    let (admin, browser) = (app.admin(), Browser::of_owner(&app).await);
    let omar = admin.protected_member("omar").await.holder;
    let (group, key) = (admin.create_group("web").await, admin.create_key(omar.user()).await.access);
    let role = admin.find("roles", "readonly").await;
    admin.grant(&group, &role).await;
    let user = format!("/console/users/{}", omar.user());
    let password = [("original_password", OWNER_PASSWORD), ("password", "New-Passw0rd"), ("repeated", "New-Passw0rd")];
    protect(&admin).await;
    let events = admin.events("").await;

    for (path, fields) in [
        (format!("{user}/security/delete"), &[][..]),
        (format!("{user}/security/disable"), &[]),
        (format!("{user}/security/password"), &password),
        (format!("{user}/security/protection"), &[]),
        (format!("{user}/security/remove-device"), &[]),
        (format!("{user}/keys"), &[]),
        (format!("{user}/keys/{key}"), &[]),
        (format!("{user}/keys/{key}/delete"), &[]),
        (user.clone(), &[("email", "omar@example.org")]),
        (user.clone(), &[("areacode", "0049"), ("phone", "15100001")]),
        (format!("/console/groups/{group}/delete"), &[]),
        (format!("/console/groups/{group}/roles/revoke"), &[("role", &role.id), ("scope", "account")]),
        ("/console/profile".to_owned(), &[("areacode", "0049"), ("phone", "15100001")]),
        ("/console/profile/password".to_owned(), &password),
        ("/console/profile/keys".to_owned(), &[]),
        ("/console/policies/protection".to_owned(), &[("was.operation_protection", "on")]),
    ] {
        let refusal = browser.post(&path, fields).await;
        assert!(refusal.header("Location").starts_with("/console/confirm?"), "{refusal}");
    }
    assert_eq!(admin.events("").await, events);

    for (path, fields) in [
        (user.clone(), &[("description", "On call")][..]),
        ("/console/groups/new".to_owned(), &[("name", "ops")]),
        (format!("{user}/security/sign-out"), &[]),
    ] {
        let reply = browser.post(&path, fields).await;
        assert!(reply.header("Location").contains("done="), "{reply}");
    }
}

#[actix_web::test]
async fn a_user_with_no_device_enrols_and_the_refused_form_is_sent_as_it_was() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    let omar = admin.create_user(json!({"name": "omar"})).await;
    let description = "\"><b>50% & more</b>";
    protect(&admin).await;

    let fields = [("email", "omar@example.org"), ("description", description)];
    be_asked(&mut browser, &format!("/console/users/{omar}"), &fields).await;
    let device = browser.scan(&admin);
    browser.submit("Confirm", &[("passcode", &device.code(0)), ("password", PASSWORD)]).await.assert_heading(QUESTION);
    browser.submit("Confirm", &[("passcode", &device.code(0)), ("password", OWNER_PASSWORD)]).await;
    browser.submit("Continue", &[]).await.assert_shows("The changes are saved.");

    assert_includes(&admin.show_user(&omar).await, json!({"email": "omar@example.org", "description": description}));
}

#[actix_web::test]
async fn disabling_several_users_asks_once_and_keeps_the_selection() {
    let app = TestApp::start().await;
    let (admin, (mut browser, device)) = (app.admin(), signed_in_with_code(&app).await);
    let first = admin.create_user(json!({"name": "first"})).await;
    let second = admin.create_user(json!({"name": "second"})).await;
    protect(&admin).await;
    app.advance(TimeDelta::minutes(16));

    let path = format!("/console/users/several?operation=disable&user.{first}=on&user.{second}=on");
    be_asked(&mut browser, &path, &[]).await;
    browser.submit("Confirm", &[("passcode", &device.next_code())]).await.submit("Continue", &[]).await;

    assert_eq!(admin.get("/v3/users?enabled=false").await.names("users"), ["first", "second"]);
}

#[actix_web::test]
async fn a_password_is_not_kept_so_its_form_is_shown_again() {
    let app = TestApp::start().await;
    let (mut browser, device) = signed_in_with_code(&app).await;
    let change = [("original_password", PASSWORD), ("password", "New-Passw0rd"), ("repeated", "New-Passw0rd")];
    protect(&app.admin()).await;
    app.advance(TimeDelta::minutes(16));

    browser.open("/console/profile/password").await.submit("Change password", &change).await.assert_heading(QUESTION);

    assert!(!browser.page.text.contains("Passw0rd"), "{}", browser.page);
    browser.submit("Confirm", &[("passcode", &device.next_code())]).await.click("Back to the form").await;
    browser.submit("Change password", &change).await.assert_shows("Your password is changed.");
}

#[actix_web::test]
async fn a_link_cannot_put_a_form_on_the_page() {
    let app = TestApp::start().await;
    let (mut browser, device) = signed_in_with_code(&app).await;

    browser.open("/console/confirm?next=/console/groups/new&is_held=on&held=name%3Dweb").await;
    browser.submit("Confirm", &[("passcode", &device.next_code())]).await;

    browser.assert_shows("Back to the form").assert_lacks("Continue");
}

#[actix_web::test]
async fn a_forced_change_of_password_needs_no_code() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "omar", "password": PASSWORD, "pwd_status": true})).await;
    protect(&app.admin()).await;
    let mut browser = Browser::new(&app).await;

    browser.sign_in("omar", PASSWORD).await.choose_password("Continue", "New-Passw0rd").await;

    browser.assert_heading("My profile");
}

#[actix_web::test]
async fn wrong_codes_lock_the_user_and_the_page_leads_nowhere_but_into_the_console() {
    let app = TestApp::start().await;
    let (browser, device) = signed_in_with_code(&app).await;
    let (wrong, right) = (device.wrong_code(), device.next_code());
    let confirm = |next, code| browser.post("/console/confirm/code", &[("next", next), ("passcode", code)]);

    for next in ["", "//example.org/console/", "https://example.org", "/console.example.org"] {
        confirm(next, &right).await.assert_status(400);
    }
    browser.request("POST", "/console/confirm?next=/console/users").await.assert_status(403);
    for _ in 0..5 {
        confirm("/console/users", &wrong).await.assert_status(400);
    }

    assert!(confirm("/console/users", &right).await.assert_status(403).text.contains("Too many failed logins"));
}

#[actix_web::test]
async fn turning_it_on_stops_a_sensitive_operation_in_flight_in_the_console_alone() {
    let app = TestApp::start().await;
    let (admin, other) = (app.admin(), app.admin().second_admin("ines").await);
    let (browser, group) = (Browser::signed_in(&app, "ines", PASSWORD).await, admin.create_group("web").await);

    for (request, status) in [
        (browser.post(&format!("/console/groups/{group}/delete"), &[]), 307),
        (browser.post(&format!("/console/groups/{group}/settings"), &[("name", "ops")]), 303),
        (other.delete(format!("/v3/groups/{group}")), 204),
    ] {
        try_set(&admin, json!({"operation_protection": false})).await.assert_status(200);
        HeldWrite::of(&app, other.user()).await.stall(request, protect(&admin)).await.assert_status(status);
    }
}

#[actix_web::test]
async fn the_page_changes_the_policy_and_a_reader_cannot() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    admin.member_with_role("omar", &admin.find("roles", "iam_readonly").await).await;

    browser.open("/console/policies").await.click("Protection").await;
    browser.submit("Save changes", &[("operation_protection", "on"), ("manage_mobile", "")]).await;

    let expected = json!({"operation_protection": true, "allow_user": {"manage_mobile": false, "manage_email": true}});
    assert_includes(&policy(&admin).await, expected);
    let mut reader = Browser::signed_in(&app, "omar", PASSWORD).await;
    for tab in ["protection", "api-addresses", "console-addresses"] {
        let path = format!("/console/policies/{tab}");
        reader.open(&path).await.assert_lacks("Save changes").page.assert_status(200);
        reader.post(&path, &[("entries", "127.0.0.1")]).await.assert_status(403);
    }
}
