//! The welcome mail and the forgotten password.

use serde_json::json;

use super::browser::Browser;
use crate::support::{PASSWORD, TestApp};

const CHOSEN: &str = "Chosen-Passw0rd";

pub async fn ask_for_link(app: &TestApp, user: &str) -> String {
    let mut browser = Browser::new(app).await;
    browser.click("Forgot your password?").await.submit("Send the link", &[("user", user)]).await.text()
}

#[actix_web::test]
async fn the_welcome_link_survives_a_look_and_a_refusal_but_works_once() {
    let app = TestApp::start().await;
    let mut admin = Browser::of_owner(&app).await;
    admin.click("Create user").await.submit("Create user", &[("name", "ines"), ("email", "ines@example.org")]).await;
    admin.submit("Send welcome mail", &[]).await.assert_shows("The welcome mail is on its way.");
    let (mail, mut ines) = (app.next_mail().await, Browser::new(&app).await);

    ines.open(mail.link_path()).await.open(mail.link_path()).await.choose_password("Set password", "weak").await;
    assert_eq!(ines.complaint("password"), "New password must have 6 to 32 characters.");
    ines.choose_password("Set password", CHOSEN).await.assert_signed_out().assert_shows("Your password is set.");

    ines.sign_in("ines", CHOSEN).await.assert_heading("My profile");
    ines.open(mail.link_path()).await.assert_shows("This link has expired").page.assert_status(404);
}

#[actix_web::test]
async fn asking_for_a_link_does_not_reveal_who_exists() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    app.admin().create_user(json!({"name": "omar"})).await;

    let answer = ask_for_link(&app, "ines@example.org").await;
    assert!(app.next_mail().await.0.contains("To: ines@example.org"));

    for other in ["omar", "nobody", "nobody@example.org"] {
        assert_eq!(ask_for_link(&app, other).await, answer);
    }
    assert!(app.take_mail().await.is_empty());
}

#[actix_web::test]
async fn a_link_does_not_replace_the_second_factor() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    app.admin().update_user(device.holder.user(), json!({"email": "ines@example.org"})).await.assert_status(200);
    ask_for_link(&app, "ines").await;
    let mut browser = Browser::new(&app).await;

    browser.open(app.next_mail().await.link_path()).await.choose_password("Set password", CHOSEN).await;

    browser.open("/console/profile").await.sign_in("ines", PASSWORD).await.assert_signed_out();
    browser.sign_in("ines", CHOSEN).await.assert_heading("Enter your code");
}

#[actix_web::test]
async fn another_spelling_of_an_address_inherits_neither_its_confirmation_nor_its_links() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::new(&app).await);

    for (name, own, alike) in [
        ("a", "x@strasse.example", "x@straße.example"),
        ("b", "mi@x.org", "mı@x.org"),
        ("c", "fi@x.org", "ﬁ@x.org"),
        ("d", "d@x.org", "D@x.org"),
    ] {
        let user = admin.member(name).await;
        admin.update_user(user.user(), json!({"email": own})).await.assert_status(200);
        admin.send_welcome(user.user()).await;
        let mail = app.next_mail().await;

        let path = format!("/v3.0/OS-USER/users/{}/info", user.user());
        user.put(path, json!({"user": {"email": alike}})).await.assert_status(204);

        browser.open(mail.link_path()).await.assert_shows("This link has expired");
        ask_for_link(&app, name).await;
        assert!(app.take_mail().await.is_empty(), "{alike}");
        admin.update_user(user.user(), json!({"email": own})).await.assert_status(200);
        ask_for_link(&app, name).await;
        assert!(app.next_mail().await.0.contains(own));
    }
}
