//! The sandbox's reset and its inbox.

use std::cell::Cell;

use futures_util::future::join_all;
use serde_json::json;

use super::{example, sandbox, seeded_key, seeded_sandbox};
use crate::support::{OWNER, OWNER_PASSWORD, TestApp, column};

const MAIL: &str = "/iamd/sandbox/mail";

/// Every row but those that a reset renews.
async fn state(app: &TestApp) -> Vec<String> {
    let selects = "SELECT format('SELECT %L || t::text FROM %I t', tablename, tablename) FROM pg_tables
                   WHERE schemaname = 'public' AND tablename NOT IN ('sandbox', 'access_versions')";
    app.sql(&(app.sql(selects).await.join(" UNION ALL ") + " ORDER BY 1")).await
}

#[actix_web::test]
async fn a_reset_brings_back_every_row_of_the_first_start_and_no_other() {
    let app = sandbox().set("IAMD_SEED", example("seed.toml").display()).start_without_login().await;
    let first = state(&app).await;

    // A changed account is the harder case, since unchanged rows refer to it.
    for policy in [json!({}), json!({"session_timeout": 90})] {
        let admin = app.acme_admin().await;
        admin.set_login_policy(policy).await;
        let ines = admin.find("users", "ines").await;
        admin.protected_member("visitor").await;
        admin.send_welcome(&ines).await.assert_status(200);
        admin.update_user(&ines, json!({"password": "Another-pass-2"})).await.assert_status(200);
        admin.delete(seeded_key().path()).await.assert_status(204);
        admin.delete(format!("/v3/groups/{}", admin.find("groups", "support").await)).await.assert_status(204);
        admin.create_project("eu-de_more").await;
        app.try_acme("omar", "wrong").await.assert_status(401);
        app.create_account("other").await;

        app.reset().await;

        assert_eq!(state(&app).await, first);
        admin.read_self().await.assert_unauthenticated();
    }
    app.signer().get("/v3/users").await.assert_status(200);
    app.login(OWNER, OWNER_PASSWORD).await.create_user(json!({"name": "works"})).await;
}

#[actix_web::test]
async fn a_reset_covers_tables_that_it_was_not_written_for() {
    let app = sandbox().start().await;
    app.sql(
        "CREATE TABLE feed (number bigint GENERATED ALWAYS AS IDENTITY, account_id uuid REFERENCES accounts);
         CREATE FUNCTION feed() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN INSERT INTO feed (account_id) SELECT id FROM accounts; RETURN NULL; END';
         CREATE TRIGGER feed AFTER INSERT ON audit_events EXECUTE FUNCTION feed();
         INSERT INTO feed (account_id) SELECT id FROM accounts;
         UPDATE sandbox SET first_state = NULL",
    )
    .await;
    let _saves_the_first_state = app.another_node().start_without_login().await;
    let count = async || app.sql("SELECT count(*)::text FROM feed").await;
    app.admin().create_group("one").await;

    app.reset().await;

    assert_eq!(count().await, ["1"]);
    app.admin().create_group("two").await;
    assert_eq!(count().await, ["2"]);
}

#[actix_web::test]
async fn no_node_keeps_a_throttle_or_a_cached_role_across_a_reset() {
    let builder = sandbox().set("IAMD_SEED", example("seed.toml").display()).set("IAMD_LOGINS__FAILURES_PER_MINUTE", 2);
    let app = builder.start().await;
    let other = app.another_node().start_without_login().await;
    let (admin, ines) = (app.acme_admin().await, other.client_of(&other.try_acme("ines", "Ines-pass-1").await));
    admin.join(&admin.find("groups", "admin").await, ines.user()).await;
    ines.get("/v3/groups").await.assert_status(200);
    for status in [401, 401, 429] {
        other.try_acme("ines", "wrong").await.assert_status(status);
    }

    app.reset().await;

    other.client_of(&other.try_acme("ines", "Ines-pass-1").await).get("/v3/groups").await.assert_forbidden();
}

#[actix_web::test]
async fn requests_that_race_with_resets_are_answered_from_before_or_after() {
    let app = sandbox().parallel().set("IAMD_SEED", example("seed.toml").display()).start().await;
    let (other, is_over) = (app.another_node().start_without_login().await, Cell::new(false));
    let ines = app.signer().find("users", "ines").await;
    let work = async |number: usize| {
        let node = [&app, &other][number % 2];
        for round in (0..).take_while(|_| !is_over.get()) {
            let user = json!({"name": format!("u{number}-{round}"), "password": "Some-pass-1"});
            node.signer().post("/v3/users", json!({"user": user})).await.assert_status(201);
            node.signer().update_user(&ines, json!({"description": format!("{round}")})).await.assert_status(200);
            node.try_acme("ines", "Ines-pass-1").await.assert_status(201);
        }
    };
    let resets = async {
        for _ in 0..5 {
            tokio::join!(app.reset(), other.reset());
        }
        is_over.set(true);
    };

    tokio::join!(join_all((0..6).map(work)), resets);
}

#[actix_web::test]
async fn the_inbox_has_every_nodes_mail_oldest_first_until_a_reset() {
    let app = seeded_sandbox().await;
    let (admin, other) = (app.admin(), app.another_node().start_without_login().await);
    for (name, node) in [("zoe", &app), ("abe", &other)] {
        let user = admin.create_user(json!({"name": name, "email": format!("{name}@example.org")})).await;
        admin.at(node).send_welcome(&user).await.assert_status(200);
    }

    let inbox = app.anonymous().get(MAIL).await;

    assert_eq!(column(&inbox["messages"], "to"), ["zoe@example.org", "abe@example.org"]);
    assert_eq!(inbox["messages"][0]["subject"], "Welcome to default");
    assert!(inbox["messages"][0]["text"].as_str().unwrap().contains(&app.url("/console/set-password?link=")));
    assert_eq!(other.anonymous().get(MAIL).await.json, inbox.json);
    assert!(!app.folder().join("data/mail").exists());
    app.reset().await;
    assert_eq!(other.anonymous().get(MAIL).await.json, json!({"messages": []}));
}
