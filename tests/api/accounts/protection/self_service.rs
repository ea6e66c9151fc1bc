//! `allow_user`: what users may change about themselves.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::try_set;
use crate::{
    console::{browser::Browser, password_links::ask_for_link},
    support::{Client, HeldWrite, PASSWORD, Request, Scheme, TestApp, allow},
};

const CHOSEN: &str = "Chosen-Passw0rd";

async fn bar(admin: &Client, field: &str) {
    try_set(admin, json!({"operation_protection": false, "allow_user": {field: false}})).await.assert_status(200);
}

fn update_contact(client: &Client, change: &Value) -> Request {
    client.put(format!("/v3.0/OS-USER/users/{}/info", client.user()), json!({"user": change}))
}

async fn help_desk(admin: &Client) -> Client {
    admin.member_with_policy("desk", &[allow(&["iam:users:*", "iam:credentials:*"])]).await
}

#[actix_web::test]
async fn only_security_administrators_change_their_own_email_or_phone_on_any_route() {
    let email = |number: u8| json!({"email": format!("user{number}@example.org")});
    let phone = |number: u8| json!({"areacode": "0049", "phone": format!("1510000{number}")});

    for (field, barred, open) in [
        ("manage_email", &email as &dyn Fn(u8) -> Value, &phone as &dyn Fn(u8) -> Value),
        ("manage_mobile", &phone, &email),
    ] {
        let admin = TestApp::start().await.admin();
        let (ines, desk, second) =
            (admin.member("ines").await, help_desk(&admin).await, admin.second_admin("omar").await);
        let own_change = |change: Value| desk.update_user(desk.user(), change);
        own_change(barred(1)).await.assert_status(200);

        bar(&admin, field).await;

        own_change(barred(2)).await.assert_forbidden().assert_mentions("their own");
        own_change(barred(1)).await.assert_status(200);
        own_change(open(2)).await.assert_status(200);
        desk.update_user(ines.user(), barred(3)).await.assert_status(200);
        second.update_user(second.user(), barred(4)).await.assert_status(200);
        let mut contact = barred(5);
        if let Some(number) = contact["phone"].as_str() {
            contact = json!({"mobile": format!("0049-{number}")});
        }
        update_contact(&ines, &contact).await.assert_forbidden();
        update_contact(&second, &contact).await.assert_status(204);
    }
}

#[actix_web::test]
async fn the_keystone_route_and_the_console_refuse_an_own_email_too() {
    let app = TestApp::start().await;
    let desk = help_desk(&app.admin()).await;
    bar(&app.admin(), "manage_email").await;

    let change = json!({"user": {"email": "desk@example.org"}});
    desk.patch(format!("/v3/users/{}", desk.user()), change).await.assert_forbidden();
    let mut browser = Browser::signed_in(&app, "desk", PASSWORD).await;
    let change = [("email", "desk@example.org"), ("password", PASSWORD)];
    browser.open("/console/profile").await.submit("Save changes", &change).await;

    browser.assert_shows("cannot change their own e-mail address").page.assert_status(403);
}

#[actix_web::test]
async fn users_still_see_and_use_their_keys_but_cannot_change_them() {
    let admin = TestApp::start().await.admin();
    let (ines, desk) = (admin.member("ines").await, help_desk(&admin).await);
    let key = ines.create_key(ines.user()).await;
    let path = format!("/v3.0/OS-CREDENTIAL/credentials/{}", key.access);

    bar(&admin, "manage_accesskey").await;

    ines.try_create_key(ines.user()).await.assert_forbidden().assert_mentions("their own access keys");
    desk.try_create_key(desk.user()).await.assert_forbidden();
    ines.put(&path, json!({"credential": {"status": "inactive"}})).await.assert_forbidden();
    ines.delete(&path).await.assert_forbidden();
    ines.with_key(&key, Scheme::Go).get(&path).await.assert_status(200);
    let temporary = json!({"auth": {"identity": {"methods": ["token"]}}});
    ines.post("/v3.0/OS-CREDENTIAL/securitytokens", temporary).await.assert_status(201);
    desk.delete(&path).await.assert_status(204);
    admin.create_key(admin.user()).await;
}

#[actix_web::test]
async fn no_route_changes_an_own_password_unless_that_is_forced() {
    let app = TestApp::start().await;
    let (admin, desk) = (app.admin(), help_desk(&app.admin()).await);
    admin.update_user(desk.user(), json!({"email": "desk@example.org"})).await.assert_status(200);

    bar(&admin, "manage_password").await;

    for request in [
        desk.change_password(desk.user(), PASSWORD, CHOSEN),
        app.anonymous().change_password(desk.user(), PASSWORD, CHOSEN),
        desk.update_user(desk.user(), json!({"password": CHOSEN})),
        desk.patch(format!("/v3/users/{}", desk.user()), json!({"user": {"password": CHOSEN}})),
        desk.update_user(desk.user(), json!({"pwd_status": true})),
        desk.send_welcome(desk.user()),
    ] {
        request.await.assert_forbidden().assert_mentions("their own password");
    }
    let mut browser = Browser::signed_in(&app, "desk", PASSWORD).await;
    let change = [("original_password", PASSWORD), ("password", CHOSEN), ("repeated", CHOSEN)];
    browser.open("/console/profile/password").await.submit("Change password", &change).await;
    browser.assert_shows("cannot change their own password");

    admin.update_user(desk.user(), json!({"pwd_status": true})).await.assert_status(200);
    app.anonymous().change_password(desk.user(), PASSWORD, CHOSEN).await.assert_status(204);
    admin.update_user(desk.user(), json!({"pwd_status": true})).await.assert_status(200);
    let mut browser = Browser::new(&app).await;
    browser.sign_in("desk", CHOSEN).await.choose_password("Continue", "Third-Passw0rd").await.assert_shows("Sign out");
}

#[actix_web::test]
async fn a_welcome_link_still_works_and_one_for_a_forgotten_password_does_not() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::new(&app).await);
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    admin.update_user(admin.user(), json!({"email": "admin@example.org"})).await.assert_status(200);
    ask_for_link(&app, "ines").await;
    let earlier = app.next_mail().await;

    bar(&admin, "manage_password").await;

    browser.open(earlier.link_path()).await.choose_password("Set password", CHOSEN).await.page.assert_status(403);
    app.advance(TimeDelta::minutes(5));
    ask_for_link(&app, "ines").await;
    ask_for_link(&app, "admin").await;
    assert!(app.next_mail().await.0.contains("To: admin@example.org"));
    admin.send_welcome(&ines).await;
    browser.open(app.next_mail().await.link_path()).await.choose_password("Set password", CHOSEN).await;
    app.login("ines", CHOSEN).await;
}

#[actix_web::test]
async fn a_change_in_flight_commits_only_if_the_new_policy_allows_it() {
    let app = TestApp::start().await;
    let (admin, ines) = (app.admin(), app.admin().member("ines").await);

    for (field, status) in [("manage_email", 201), ("manage_accesskey", 403)] {
        let held = HeldWrite::of(&app, ines.user()).await;
        held.stall(ines.try_create_key(ines.user()), bar(&admin, field)).await.assert_status(status);
    }
}
