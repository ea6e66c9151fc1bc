//! The setting `seed`.

use futures_util::future::join_all;
use serde_json::json;

use super::{example, example_seed, faults_of, file, sandbox};
use crate::support::{TestApp, cluster::TestDatabase};

const ACCOUNTS: &str = "SELECT name FROM accounts ORDER BY name";

#[actix_web::test]
async fn nodes_that_start_together_apply_the_seed_once() {
    for builder in [TestApp::builder(), sandbox()] {
        let builder = builder.database(TestDatabase::create().await).set("IAMD_SEED", example("seed.toml").display());

        let nodes = join_all([(); 3].map(|()| builder.clone().start_without_login())).await;

        let creators = "SELECT actor_type FROM audit_events WHERE action = 'user.create' AND target_name = 'ines'";
        assert_eq!(nodes[0].sql(creators).await, ["system"]);
        assert_eq!(nodes[0].sql(ACCOUNTS).await, ["acme", "default"]);
        for node in &nodes {
            node.try_acme("ines", "Ines-pass-1").await.assert_status(201);
        }
    }
}

#[actix_web::test]
async fn with_no_bootstrap_password_only_a_seed_without_accounts_gets_the_bootstrap_account() {
    for (seed, account) in [(example_seed(), "acme"), (String::new(), "default")] {
        let seed = file(seed);
        let builder = TestApp::builder().set("IAMD_BOOTSTRAP__PASSWORD", "").set("IAMD_SEED", seed.display());

        assert_eq!(builder.start_without_login().await.sql(ACCOUNTS).await, [account]);
    }
}

#[actix_web::test]
async fn every_start_applies_the_seed_and_undoes_no_password_change() {
    let app = TestApp::builder().set("IAMD_SEED", example("seed.toml").display()).start().await;
    let admin = app.acme_admin().await;
    let ines = admin.find("users", "ines").await;
    admin.update_user(&ines, json!({"password": "Another-pass-2", "email": "x@example.org"})).await.assert_status(200);

    let restarted = app.another_node().start_without_login().await;

    assert_eq!(admin.show_user(&ines).await["email"], "ines@example.org");
    restarted.try_acme("ines", "Another-pass-2").await.assert_status(201);
}

#[actix_web::test]
async fn a_start_brings_back_no_erased_user_and_no_key_of_a_deleted_one() {
    let seed = file(format!(
        "{}[[accounts.users]]\nname = 'job'\naccess_keys = [{{ access = 'JOBSKEY1', secret = 'the-secret-of-the-job' }}]",
        example_seed()
    ));
    let app = TestApp::builder().set("IAMD_SEED", seed.display()).start().await;
    let admin = app.acme_admin().await;
    admin.delete(format!("/v3/users/{}", admin.find("users", "job").await)).await.assert_status(204);
    let erasure = app.command(&["user", "--account", "acme", "erase", "ines", "--yes"]).await;
    assert!(erasure.stderr.contains("seed"), "{erasure:#?}");

    app.another_node().start_without_login().await;

    assert_eq!(admin.get("/v3/users").await.names("users"), ["admin", "job", "omar"]);
    assert_eq!(app.sql("SELECT access FROM access_keys").await, [super::seeded_key().access]);
}

#[actix_web::test]
async fn a_fault_or_a_missing_file_stops_the_start() {
    let seed = file("[[accounts]]\nname = 'default'\nusers = [{ name = 'ines', groups = ['missing'] }]");
    for builder in [TestApp::builder(), sandbox()] {
        let builder = builder.database(TestDatabase::create().await);

        let outcome = builder.clone().set("IAMD_SEED", seed.display()).command(&["serve"]).await;

        assert_eq!(faults_of(&outcome)[0].0, 3);
        builder.set("IAMD_SEED", "absent.toml").command(&["serve"]).await.assert_refusal("the seed absent.toml");
    }
}

#[actix_web::test]
async fn an_edit_of_the_seed_outlasts_a_reset_and_the_restart_wipes_nothing() {
    let app = super::seeded_sandbox().await;
    let admin = app.acme_admin().await;
    admin.create_user(json!({"name": "visitor"})).await;
    let seed = file(example_seed().replace("Ines-pass-1", "Ines-pass-2") + "[[accounts.users]]\nname = 'added'");

    let _restarted = app.another_node().set("IAMD_SEED", seed.display()).start_without_login().await;

    admin.find("users", "visitor").await;
    let added = admin.find("users", "added").await;
    app.reset().await;
    assert_eq!(app.signer().get("/v3/users").await.names("users"), ["added", "admin", "ines", "omar"]);
    assert_eq!(app.signer().find("users", "added").await, added);
    app.try_acme("ines", "Ines-pass-2").await.assert_status(201);
}

#[actix_web::test]
async fn what_a_test_did_cannot_keep_a_sandbox_from_starting() {
    let app = super::seeded_sandbox().await;
    let ines = app.signer().find("users", "ines").await;
    app.signer().update_user(&ines, json!({"name": "renamed"})).await.assert_status(200);

    let restarted = app.another_node().start_without_login().await;

    restarted.reset().await;
    assert_eq!(restarted.signer().find("users", "ines").await, ines);
}
