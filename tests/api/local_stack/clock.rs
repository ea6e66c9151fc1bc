//! The sandbox's clock.

use serde_json::json;

use super::{sandbox, seeded_sandbox};
use crate::{console::browser::Browser, support::PASSWORD};

const DAY: i64 = 24 * 3600;

#[actix_web::test]
async fn passwords_and_tokens_expire_on_every_node_until_a_reset() {
    let app = seeded_sandbox().await;
    let other = app.another_node().start_without_login().await;

    assert_eq!(app.move_clock(89 * DAY).await.assert_status(200).json, json!({"now": "2027-05-29T08:00:00.000000Z"}));

    app.admin().at(&other).read_self().await.assert_unauthenticated();
    other.try_acme("ines", "Ines-pass-1").await.assert_status(201);
    assert_eq!(other.move_clock(DAY).await["now"], "2027-05-30T08:00:00.000000Z");
    app.try_acme("ines", "Ines-pass-1").await.assert_error(401, "IAMD.0401");
    other.reset().await;
    assert_eq!(app.try_acme("ines", "Ines-pass-1").await["token"]["issued_at"], "2027-03-01T08:00:00.000000Z");
}

#[actix_web::test]
async fn locks_and_links_follow_the_moved_clock() {
    let app = seeded_sandbox().await;
    app.signer().send_welcome(&app.signer().find("users", "ines").await).await.assert_status(200);
    let inbox = app.anonymous().get("/iamd/sandbox/mail").await;
    let text = inbox["messages"][0]["text"].as_str().unwrap();
    let link = text[text.find("/console/").unwrap()..].lines().next().unwrap();
    for _ in 0..5 {
        app.try_acme("ines", "wrong").await.assert_status(401);
    }
    app.try_acme("ines", "Ines-pass-1").await.assert_error(401, "IAM.0061");

    app.move_clock(15 * 60).await.assert_status(200);

    app.try_acme("ines", "Ines-pass-1").await.assert_status(201);
    app.anonymous().get(link).await.assert_status(200);
    app.move_clock(7 * DAY).await.assert_status(200);
    app.anonymous().get(link).await.assert_status(404);
}

#[actix_web::test]
async fn signatures_and_codes_keep_real_time() {
    let app = seeded_sandbox().await;

    app.move_clock(30 * DAY).await.assert_status(200);

    app.signer().get("/v3/users").await.assert_status(200);
    let admin = app.fresh_admin().await;
    let device = admin.protected_member("bound").await;
    device.try_login(&device.next_code()).await.assert_status(201);
    let enrolling = admin.member("enrolling").await;
    admin.set_protection(enrolling.user(), true, "vmfa").await.assert_status(200);
    let mut browser = Browser::new(&app).await;
    browser.submit("Sign in", &[("account", "default"), ("user", "enrolling"), ("password", PASSWORD)]).await;
    let code = browser.scan(&enrolling).code(0);
    browser.submit("Continue", &[("passcode", &code)]).await.assert_shows("Sign out");
}

#[actix_web::test]
async fn a_command_goes_by_the_moved_clock() {
    let app = sandbox().start().await;
    app.move_clock(500 * 365 * DAY).await.assert_status(200);

    app.command(&["account", "create", "later"]).await.assert_success();

    assert_eq!(app.sql("SELECT name FROM accounts WHERE created_at > '2500-01-01'").await, ["later"]);
}

#[actix_web::test]
async fn the_clock_goes_neither_back_nor_beyond_what_clients_can_read() {
    let app = sandbox().start().await;

    for seconds in [-1, 1001 * 365 * DAY, i64::MAX] {
        app.move_clock(seconds).await.assert_status(400).assert_mentions("advance_seconds");
    }
    app.anonymous().post("/iamd/sandbox/clock", json!({})).await.assert_status(400);

    assert_eq!(app.move_clock(0).await["now"], "2027-03-01T08:00:00.000000Z");
}
