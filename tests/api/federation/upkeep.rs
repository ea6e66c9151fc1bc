//! Providers and their logins in housekeeping, backups, erasure and the deletion of an account.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::steps::*;
use crate::support::{TestApp, assert_includes, cluster::TestDatabase, identity_provider::Key};

#[actix_web::test]
async fn a_used_assertion_is_remembered_for_an_hour() {
    let app = TestApp::builder().set("IAMD_HOUSEKEEPING__INTERVAL_SECONDS", 1).start().await;
    federate(&app.admin()).await;
    let log_in = || post_saml(&app, UNSOLICITED, &saml_answer(&app, "ines", UNSOLICITED).signed(Key::Rsa));
    log_in().await.assert_status(201);
    app.sql("INSERT INTO sign_on_codes SELECT digest, account_id, digest, '', expires_at FROM used_proofs").await;
    app.advance(TimeDelta::minutes(1));
    log_in().await.assert_status(201);

    app.advance(TimeDelta::minutes(59));

    app.wait_until("(SELECT count(*) FROM used_proofs) = 1 AND NOT EXISTS (SELECT FROM sign_on_codes)").await;
}

#[actix_web::test]
async fn a_restored_backup_has_the_providers_and_their_people() {
    let app = federated_app().await;
    let ines = person(&app, "ines", &[]).await.user().clone();
    let read = async |app: &TestApp| {
        let admin = app.fresh_admin().await;
        [
            admin.get(CONFIG).await.json,
            admin.get(METADATA).await.json,
            admin.get(MAPPING).await["mapping"]["rules"].clone(),
        ]
    };
    let (before, file) = (read(&app).await, app.folder().join("iamd.backup"));
    app.command(&["backup", file.to_str().unwrap()]).await.assert_success();

    let empty = TestApp::builder().database(TestDatabase::create().await);
    empty.command(&["restore", file.to_str().unwrap(), "--yes"]).await.assert_success();

    let restored = empty.start().await;
    assert_eq!(read(&restored).await, before);
    assert_eq!(person(&restored, "ines", &[]).await.user(), &ines);
}

#[actix_web::test]
async fn erasing_a_virtual_user_leaves_neither_name_nor_subject() {
    let app = federated_app().await;
    let ines = person(&app, "ines.holt", &["admin"]).await;
    ines.create_group("hers").await;
    person(&app, "omar", &[]).await;

    app.command(&["user", "erase", &ines.user().id, "--yes"]).await.assert_success();

    let stored = app.stored_text().await;
    assert!(!stored.contains("ines.holt") && stored.contains("omar"), "{stored}");
    ines.get("/v3/users").await.assert_unauthenticated();
    let login = &app.admin().events(&format!("action=user.login&target_id={}", ines.user())).await[0];
    assert_includes(&login["changes"], json!({"identity_provider": {"new": "acme"}, "subject": {"new": "(erased)"}}));
}

#[actix_web::test]
async fn a_suspended_account_takes_no_login_and_a_deleted_one_frees_its_providers_id() {
    let app = TestApp::start().await;
    let doomed = app.create_account("doomed").await;
    federate(&doomed).await;
    post_saml(&app, UNSOLICITED, &saml_answer(&app, "ines", UNSOLICITED).signed(Key::Rsa)).await.assert_status(201);

    app.command(&["account", "suspend", "doomed"]).await.assert_success();
    log_in(&app, &id_token(&app, "ines", &[]), Value::Null).await.assert_status(403);
    app.command(&["account", "delete", "doomed", "--yes"]).await.assert_success();

    let id = uuid::Uuid::parse_str(&doomed.account().id).unwrap().to_string();
    let stored = app.stored_text().await;
    assert_eq!(stored.lines().filter(|row| row.contains(&id)).count(), 2, "the event and its place in the feed");
    put_provider(&app.admin(), "acme", json!({})).await.assert_status(201);
}
