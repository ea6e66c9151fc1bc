//! The limit on failed logins from one address.

use futures_util::future::join_all;

use crate::support::{Builder, OWNER, OWNER_PASSWORD, PASSWORD, TestApp, password_login, tally};

fn limited(failures: u32) -> Builder {
    TestApp::builder().set("IAMD_LOGINS__FAILURES_PER_MINUTE", failures)
}

#[actix_web::test]
async fn parallel_guesses_get_no_more_tries_than_the_limit_and_parallel_right_logins_all_succeed() {
    let app = limited(10).parallel().start().await;
    let names: Vec<_> = (0..80).map(|number| format!("user{number}")).collect();

    let right = join_all((0..80).map(|_| app.try_login(OWNER, OWNER_PASSWORD))).await;
    let wrong = join_all(names.iter().map(|name| app.try_login(name, PASSWORD))).await;

    assert_eq!(tally(&right), "80 × 201");
    assert_eq!(tally(&wrong), "10 × 401 IAM.0062, 70 × 429 IAM.0012");
}

#[actix_web::test]
async fn nothing_that_a_client_puts_before_the_proxys_entry_changes_its_address() {
    let app = limited(1).set("IAMD_SERVER__TRUSTED_PROXIES", "127.0.0.1").start().await;
    let login = |forwarded| {
        let login = app.anonymous().post("/v3/auth/tokens", password_login("default", "nobody", PASSWORD));
        login.header("X-Forwarded-For", forwarded)
    };
    login("192.0.2.7").await.assert_error(401, "IAM.0062");

    for forwarded in ["é, 192.0.2.7", "é,192.0.2.7", ", 192.0.2.7", "192.0.2.8, 192.0.2.7", "\"x, 192.0.2.7"] {
        login(forwarded).await.assert_error(429, "IAM.0012");
    }
}

#[actix_web::test]
async fn no_code_is_checked_from_a_throttled_address() {
    let app = limited(1).start().await;
    let device = app.admin().protected_member("ines").await;
    app.try_login("nobody", PASSWORD).await.assert_error(401, "IAM.0062");

    for code in [device.wrong_code(), device.next_code()] {
        device
            .holder
            .put("/v3.0/OS-MFA/mfa-devices/unbind", device.unbinding(&code))
            .await
            .assert_error(429, "IAM.0012");
    }
}
