//! `iamd key rotate` and `iamd key reset`.

use std::{cell::Cell, fs};

use futures_util::future::join;
use serde_json::json;

use crate::support::{Authenticator, Builder, Client, Scheme, TestApp, free_address};

const NEXT: &str = "the next sealing key of the test suite, as long as the first";

/// An access key, an MFA device and a message that cannot be sent yet.
async fn seal_one_of_each(app: &TestApp) -> (Client, Authenticator) {
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "omar", "email": "omar@example.org"})).await;
    assert!(admin.send_welcome(&user).await.status < 300);
    (admin.with_key(&admin.create_key(admin.user()).await, Scheme::Huawei), admin.protected_member("ines").await)
}

fn without_mail() -> Builder {
    TestApp::builder().set("IAMD_MAIL__SMTP_URL", format!("smtp://{}", free_address()))
}

async fn keys_in_use(app: &TestApp) -> Vec<String> {
    let sealed = "SELECT sealed_secret FROM access_keys UNION SELECT sealed_seed FROM mfa_devices
                  UNION SELECT sealed_letter FROM outbox UNION SELECT id FROM sealing_keys";
    app.sql(&format!("SELECT DISTINCT encode(substring(sealed_secret FOR 8), 'hex') FROM ({sealed}) AS every")).await
}

#[actix_web::test]
async fn the_data_folders_key_is_rotated_with_no_restart_and_no_failed_request() {
    let app = without_mail().set("IAMD_SECRET_KEY", "").set("IAMD_MFA__ALLOW_CODE_REUSE", true).start().await;
    let (signer, device) = seal_one_of_each(&app).await;
    let (old, old_text) = (keys_in_use(&app).await, fs::read(app.folder().join("data/secret.key")).unwrap());
    let (is_done, mut signers) = (Cell::new(false), vec![signer]);

    let load = async {
        while !is_done.get() {
            let user = app.admin().create_user(json!({"name": format!("u{}", signers.len())})).await;
            let key = app.admin().create_key(&user).await;
            signers.push(app.admin().as_user(&user, app.admin().account()).with_key(&key, Scheme::Go));
            signers[0].read_self().await.assert_status(200);
            device.try_login(&device.code(0)).await.assert_status(201);
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    };
    let rotation = async { (app.command(&["key", "rotate"]).await, is_done.set(true)).0 };
    let (outcome, ()) = join(rotation, load).await;

    let kept = app.folder().join(format!("data/secret.key.{}.old", old[0]));
    assert!(outcome.assert_success().contains(kept.to_str().unwrap()));
    assert_eq!(fs::read(kept).unwrap(), old_text);
    let new = keys_in_use(&app).await;
    assert!(new.len() == 1 && new != old, "{new:?}");
    let restarted = app.another_node().start_without_login().await;
    for signer in signers {
        signer.at(&restarted).read_self().await.assert_status(200);
    }
    assert_eq!(
        app.admin().events("action=sealing_key.rotate").await[0]["changes"]["id"],
        json!({"old": old[0], "new": new[0]})
    );
}

#[actix_web::test]
async fn a_key_in_the_settings_is_rotated_once_every_node_has_the_next_one() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("next");
    fs::write(&file, "not yet the next key, but as long as one must be").unwrap();
    let app = without_mail().set("IAMD_NEXT_SECRET_KEY_FILE", file.display()).start().await;
    let (signer, device) = seal_one_of_each(&app).await;
    let rotate =
        |next| app.command(&["key", "rotate"]).set("IAMD_NEXT_SECRET_KEY_FILE", "").set("IAMD_NEXT_SECRET_KEY", next);
    let old = keys_in_use(&app).await;

    rotate("").await.assert_refusal("next_secret_key");
    rotate(NEXT).await.assert_refusal("does not have the new key");
    assert_eq!(keys_in_use(&app).await, old);
    fs::write(&file, NEXT).unwrap();
    assert!(rotate(NEXT).await.assert_success().contains("anew: 3."));

    signer.read_self().await.assert_status(200);
    let only = |key| {
        app.another_node()
            .set("IAMD_NEXT_SECRET_KEY_FILE", "")
            .set("IAMD_MAIL__SMTP_URL", "")
            .set("IAMD_SECRET_KEY", key)
    };
    let renewed = only(NEXT).start_without_login().await;
    signer.at(&renewed).read_self().await.assert_status(200);
    device.try_login(&device.next_code()).await.assert_status(201);
    assert!(rotate(NEXT).await.assert_success().contains("changed no key"));
    app.another_node().set("IAMD_NEXT_SECRET_KEY_FILE", "").command(&["serve"]).await.assert_refusal("does not match");
    let stale = format!("UPDATE access_keys SET sealed_secret = '\\x{}00'", old[0]);
    assert!(sqlx::raw_sql(sqlx::AssertSqlSafe(stale)).execute(&mut app.connect().await).await.is_err());
}

#[actix_web::test]
async fn after_a_lost_key_a_reset_removes_what_it_sealed_and_says_so_in_the_trail() {
    let app = without_mail().start().await;
    let (signer, device) = seal_one_of_each(&app).await;
    let new = app.another_node().set("IAMD_SECRET_KEY", NEXT);
    app.command(&["key", "reset", "--yes"]).await.assert_refusal("not lost");
    new.command(&["key", "reset"]).await.assert_refusal("--yes");
    new.command(&["key", "reset", "--yes"]).await.assert_refusal("is serving with another key");
    signer.read_self().await.assert_status(200);
    drop((app, signer, device));

    let outcome = new.command(&["key", "reset", "--yes"]).await;

    assert!(outcome.assert_success().contains("Access keys removed: 1, MFA devices: 1, messages: 1."));
    let admin = new.start().await.admin();
    assert_eq!(admin.get("/v3.0/OS-CREDENTIAL/credentials").await["credentials"], json!([]));
    admin.with_key(&admin.create_key(admin.user()).await, Scheme::Go).read_self().await.assert_status(200);
    assert_eq!(admin.events("action=sealing_key.reset").await[0]["changes"]["access_keys_removed"]["new"], 1);
}

#[actix_web::test]
async fn a_rotation_that_was_cut_short_survives_the_loss_of_either_key() {
    let app = without_mail().set("IAMD_SECRET_KEY", "").start().await;
    let (key, next) = (app.folder().join("data/secret.key"), app.folder().join("data/secret.key.next"));
    // As after a reset that had retired the lost, newer key when it was killed.
    app.sql("UPDATE sealing_keys SET is_current = false, is_retiring = true").await;
    let admin = app.another_node().start().await.admin();
    let signer = admin.with_key(&admin.create_key(admin.user()).await, Scheme::Go);

    let text = fs::read(&key).unwrap();
    fs::rename(&key, &next).unwrap();
    app.sql("INSERT INTO sealing_keys (id, is_current, is_retiring) VALUES ('lost key', false, true)").await;
    app.command(&["key", "reset", "--yes"]).await.assert_success();

    assert_eq!(fs::read(&key).unwrap(), text);
    signer.at(&app.another_node().start_without_login().await).read_self().await.assert_status(200);
}
