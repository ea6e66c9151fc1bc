//! No page of the console gives more guesses than the lockout allows.

use serde_json::json;

use super::browser::Browser;
use crate::support::{Entity, HeldRow, PASSWORD, Reply, TestApp, password_login};

/// Posts the right password while wrong ones lock the user, and then a wrong one. Returns both replies.
async fn guess_in_a_burst(app: &TestApp, user: &Entity, browser: &Browser, path: &str) -> [Reply; 2] {
    let guess = |password| browser.post(path, &[("user", "ines"), ("password", password), ("passcode", "none")]);
    let lock = async {
        for _ in 0..5 {
            app.try_login("ines", "Wrong-1").await.assert_error(401, "IAM.0062");
        }
    };
    [HeldRow::of(app, user).await.stall(guess(PASSWORD), lock).await, guess("Wrong-1").await]
}

#[track_caller]
fn assert_alike([right, wrong]: [Reply; 2]) {
    assert!(wrong.text.contains("Too many failed logins"), "{wrong}");
    assert_eq!((right.status, right.text), (wrong.status, wrong.text));
}

#[actix_web::test]
async fn a_lock_hides_the_right_password_of_a_programmatic_user() {
    let app = TestApp::start().await;
    let fields = json!({"name": "ines", "password": PASSWORD, "access_mode": "programmatic"});
    let ines = app.admin().create_user(fields).await;

    assert_alike(guess_in_a_burst(&app, &ines, &Browser::new(&app).await, "/console/sign-in").await);
}

#[actix_web::test]
async fn a_lock_hides_the_right_password_when_an_authenticator_is_set_up() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let browser = Browser::signed_in(&app, "ines", PASSWORD).await;

    assert_alike(guess_in_a_burst(&app, ines.user(), &browser, "/console/profile/mfa").await);
}

#[actix_web::test]
async fn a_mailed_link_does_not_end_the_lock_of_a_user_with_a_device() {
    let app = TestApp::start().await;
    let device = app.admin().member("ines").await.bind_device().await;
    let ines = device.holder.user();
    app.admin().update_user(ines, json!({"email": "ines@example.org"})).await.assert_status(200);
    app.admin().send_welcome(ines).await;
    for _ in 0..5 {
        device.try_login(&device.wrong_code()).await.assert_error(401, "IAM.1061");
    }

    let mut browser = Browser::new(&app).await;
    browser.open(app.next_mail().await.link_path()).await.choose_password("Set password", "Chosen-Passw0rd").await;

    browser.assert_signed_out();
    app.try_login("ines", "Chosen-Passw0rd").await.assert_error(401, "IAM.0061");
}

#[actix_web::test]
async fn failed_api_logins_do_not_make_the_console_tell_which_addresses_are_in_use() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines", "email": "used@example.org", "password": PASSWORD})).await;
    let mut answers = Vec::new();

    for address in ["used@example.org", "free@example.org"] {
        for _ in 0..5 {
            app.try_login(address, "Wrong-1").await.assert_status(401);
        }
        answers.push(Browser::new(&app).await.sign_in(address, "Wrong-1").await.text());
    }

    assert_eq!(answers[0], answers[1]);
}

#[actix_web::test]
async fn a_lock_does_not_tell_whether_an_account_exists() {
    let app = TestApp::start().await;

    for account in ["default", "unknown"] {
        let mut login = password_login(account, "nobody", "Wrong-1");
        let by_name = app.anonymous().post("/v3/auth/tokens", login.clone());
        login["auth"]["identity"]["password"]["user"]["domain"] = json!({"id": account});
        for _ in 0..5 {
            app.anonymous().post("/v3/auth/tokens", login.clone()).await.assert_status(401);
        }

        by_name.await.assert_error(401, "IAM.0062");
    }
}
