//! The welcome call and the queue of mail. SMTP itself is tried in `tests/system/mail`.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{Client, Entity, TestApp, allow, free_address};

async fn invitee(admin: &Client) -> Entity {
    admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await
}

#[actix_web::test]
async fn the_link_comes_from_the_settings_and_never_from_the_request() {
    for public_url in ["", "https://iam.example.org"] {
        let app = TestApp::builder().set("IAMD_SERVER__PUBLIC_URL", public_url).start().await;
        let ines = invitee(&app.admin()).await;

        let request = app.admin().send_welcome(&ines).header("Host", "evil.example");
        request.header("X-Forwarded-Host", "evil.example").await.assert_status(200);

        let mail = app.next_mail().await;
        let site = if public_url.is_empty() { app.url("") } else { public_url.to_owned() };
        assert!(mail.link().starts_with(&format!("{site}/console/set-password?link=")), "{}", mail.0);
        assert!(mail.0.contains("To: ines@example.org\r\n") && mail.0.contains("User name: ines\r\n"), "{}", mail.0);
        assert!(!app.stored_text().await.contains(mail.link().rsplit('=').next().unwrap()));
    }
}

#[actix_web::test]
async fn waiting_mail_is_sealed_and_any_node_sends_it_later() {
    let no_server = format!("smtp://{}", free_address());
    let app = TestApp::builder().set("IAMD_MAIL__SMTP_URL", no_server).start().await;
    app.admin().send_welcome(&invitee(&app.admin()).await).await.assert_status(200);
    app.wait_until("SELECT attempts = 1 AND due_at < '2027-03-01T08:01Z' FROM outbox").await;

    let stored = app.stored_text().await;
    assert!(!stored.contains("set-password") && !stored.contains(&hex::encode("set-password")));

    let other = app.another_node().set("IAMD_MAIL__SMTP_URL", "");
    drop(app);
    let other = other.start().await;
    other.advance(TimeDelta::seconds(2));
    assert!(other.next_mail().await.0.contains("Subject: Welcome to default"));
}

#[actix_web::test]
async fn a_user_without_an_address_gets_none() {
    let admin = TestApp::start().await.admin();
    let ines = admin.create_user(json!({"name": "ines"})).await;

    admin.send_welcome(&ines).await.assert_error(400, "1100").assert_mentions("email");

    assert!(admin.app.take_mail().await.is_empty());
}

#[actix_web::test]
async fn a_help_desk_invites_users_but_not_administrators() {
    let admin = TestApp::start().await.admin();
    let desk = admin.member_with_policy("desk", &[allow(&["iam:users:updateUser"])]).await;
    let deputy = admin.second_admin("deputy").await;
    admin.update_user(deputy.user(), json!({"email": "deputy@example.org"})).await.assert_status(200);

    desk.send_welcome(deputy.user()).await.assert_forbidden();
    desk.send_welcome(&invitee(&admin).await).await.assert_status(200);

    assert!(admin.app.next_mail().await.0.contains("To: ines@"));
}
