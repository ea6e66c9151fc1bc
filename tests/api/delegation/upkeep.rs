//! Agencies and temporary keys in the operator's work.

use chrono::TimeDelta;
use serde_json::json;

use super::{AGENCIES, Scene};
use crate::support::TestApp;

#[actix_web::test]
async fn expired_keys_are_removed_in_the_background() {
    let app = TestApp::builder().set("IAMD_HOUSEKEEPING__INTERVAL_SECONDS", 1).start().await;
    let scene = Scene::in_app(app, &["obs:*:*"]).await;
    let assumed = scene.assumed().await;
    assumed.temporary_key(json!(null)).await;

    scene.app.advance(TimeDelta::minutes(15));

    scene.app.wait_until("(SELECT count(*) FROM delegated_credentials) = 1").await;
    assumed.read_account().await.assert_status(200);
}

#[actix_web::test]
async fn a_key_survives_a_rotation_and_a_restore() {
    let scene = Scene::in_app(TestApp::builder().set("IAMD_SECRET_KEY", "").start().await, &["iam:users:list*"]).await;
    let (app, key) = (&scene.app, scene.assumed().await.temporary_key(json!(null)).await);
    let file = app.folder().join("iamd.backup").display().to_string();

    app.command(&["key", "rotate"]).await.assert_success();
    app.command(&["backup", &file]).await.assert_success();
    scene.owner.delete(format!("{AGENCIES}/{}", scene.agency)).await.assert_status(204);
    app.command(&["restore", &file, "--yes"]).await.assert_success();

    key.get("/v3/users").await.assert_status(200);
    let sealed_with = "SELECT (substring(sealed_secret FOR 8) = k.id)::text FROM delegated_credentials, sealing_keys k
                       WHERE sealed_secret IS NOT NULL";
    assert_eq!(app.sql(sealed_with).await, ["true"]);
}

#[actix_web::test]
async fn an_erasure_reaches_the_trail_of_the_agencys_account() {
    let Scene { owner, partner, app, .. } = Scene::lending(&["iam:groups:*"]).await;
    let her = partner.second_admin("quillon").await;
    her.assume("default", "ops").await.create_group("hers").await;
    her.try_temporary_key(json!({"methods": ["token"]})).await.assert_status(201);

    app.command(&["user", "--account", "partner", "erase", "quillon", "--yes"]).await.assert_success();

    assert!(!app.stored_text().await.contains("quillon"));
    let event = &owner.events(&format!("actor_id={}", her.user())).await[0];
    assert_eq!((&event["actor"]["assumed_by"]["name"], &event["address"]), (&json!("(erased)"), &json!(null)));
}

#[actix_web::test]
async fn a_deleted_account_takes_its_agencies_along_and_its_trust_passes_to_no_namesake() {
    let scene = Scene::lending(&["iam:groups:*"]).await;
    let Scene { owner, agency, app, .. } = &scene;
    let assumed = scene.assumed().await;

    app.command(&["account", "delete", "partner", "--yes"]).await.assert_success();

    assumed.read_account().await.assert_unauthenticated();
    assert_eq!(owner.get(format!("{AGENCIES}/{agency}")).await["agency"]["trust_domain_name"], "partner");
    app.create_account("partner").await.try_assume("default", "ops").await.assert_not_found();

    app.command(&["account", "delete", "default", "--yes"]).await.assert_success();
    for table in ["agencies", "agency_grants", "delegated_credentials", "audit_assumers"] {
        assert_eq!(app.sql(&format!("SELECT count(*)::text FROM {table}")).await, ["0"], "{table}");
    }
}
