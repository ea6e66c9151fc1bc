//! What users do for themselves.

use serde_json::json;

use super::{browser::Browser, password_links::ask_for_link};
use crate::support::{PASSWORD, TestApp, assert_includes};

const CHOSEN: &str = "Chosen-Passw0rd";

#[actix_web::test]
async fn a_new_address_takes_the_password_and_a_phone_does_not() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;

    browser.submit("Save changes", &[("areacode", "+49"), ("phone", "15550100")]).await.assert_shows("are saved");
    browser.submit("Save changes", &[("email", "ines@example.org")]).await;
    assert_eq!(browser.complaint("password"), "Your password is needed for a new e-mail address.");
    browser.submit("Save changes", &[("password", "wrong")]).await;
    assert_eq!(browser.complaint("password"), "Your password is wrong.");
    browser.submit("Save changes", &[("password", PASSWORD)]).await.assert_lacks("not confirmed");

    assert_includes(&ines.show_user(ines.user()).await, json!({"email": "ines@example.org", "phone": "15550100"}));
}

#[actix_web::test]
async fn an_address_set_with_a_token_gets_no_link_until_it_is_confirmed() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let set_address =
        |email| ines.put(format!("/v3.0/OS-USER/users/{}/info", ines.user()), json!({"user": {"email": email}}));
    set_address("ines@example.org").await.assert_status(204);
    ask_for_link(&app, "ines").await;
    assert!(app.take_mail().await.is_empty());
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;
    browser.assert_shows("not confirmed");
    set_address("unseen@example.org").await.assert_status(204);

    browser.submit("Save changes", &[("password", PASSWORD)]).await.assert_lacks("not confirmed");

    ask_for_link(&app, "ines").await;
    assert!(app.next_mail().await.0.contains("To: ines@example.org"));
}

#[actix_web::test]
async fn a_new_password_keeps_this_session_and_ends_the_others() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;
    let mut other = Browser::signed_in(&app, "ines", PASSWORD).await;
    let change = |original| [("original_password", original), ("password", CHOSEN), ("repeated", CHOSEN)];

    browser.click("Password").await.submit("Change password", &change("wrong")).await;
    assert_eq!(browser.complaint("original_password"), "Current password is wrong.");
    browser.submit("Change password", &change(PASSWORD)).await.assert_shows("Your password is changed.");

    browser.click("Access keys").await.assert_heading("My profile");
    other.click("Access keys").await.assert_signed_out();
    ines.read_self().await.assert_unauthenticated();
    app.login("ines", CHOSEN).await;
}

#[actix_web::test]
async fn protection_that_came_after_the_sign_in_guards_the_password_change() {
    let app = TestApp::start().await;
    let device = app.admin().member("ines").await.bind_device().await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;
    app.admin().set_protection(device.holder.user(), true, "vmfa").await.assert_status(200);
    let (change, code) =
        ([("original_password", PASSWORD), ("password", CHOSEN), ("repeated", CHOSEN)], device.next_code());

    browser.click("Password").await.submit("Change password", &change).await.page.assert_status(403);
    browser.submit("Change password", &[&change[..], &[("passcode", &code)]].concat()).await;

    device.try_login(&device.next_code()).await.assert_error(401, "IAM.0062");
    browser.assert_heading("My profile");
}

#[actix_web::test]
async fn an_authenticator_is_set_up_and_takes_a_code_to_remove() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;
    let device = browser.click("Second factor").await.scan(&ines);

    let code = device.code(0);
    browser
        .submit("Set up authenticator", &[("passcode", &code), ("password", "Wrong-1")])
        .await
        .assert_shows("is wrong");
    browser
        .submit("Set up authenticator", &[("passcode", &code), ("password", PASSWORD)])
        .await
        .assert_shows("is set up");
    app.try_login("ines", PASSWORD).await.assert_status(401);

    browser.click("Remove authenticator").await;
    browser.submit("Remove authenticator", &[("passcode", &device.wrong_code())]).await.page.assert_status(400);
    device.try_login(&device.next_code()).await.assert_status(201);
    browser.submit("Remove authenticator", &[("passcode", &device.next_code())]).await.assert_shows("is removed");
    device.try_login(&device.next_code()).await.assert_status(401);
    assert_ne!(browser.scan(&ines).seed, device.seed);
}
