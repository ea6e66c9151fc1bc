//! What a later migration may do to a running node. `tests/system/upgrade` runs the last release itself.

use futures_util::future::join;
use serde_json::json;

use crate::{
    access::{guards::FOR_ONESELF, targets::Targets},
    console::browser::Browser,
    support::{TestApp, cluster::TestDatabase},
};

#[actix_web::test]
async fn a_node_keeps_working_when_every_table_gets_a_new_column() {
    let targets = Targets::create().await;
    let app = &targets.admin.app;
    let add = "SELECT format('ALTER TABLE %I ADD COLUMN later integer NOT NULL DEFAULT 1', tablename)
               FROM pg_tables WHERE schemaname = 'public'";
    app.sql(&app.sql(add).await.join(";")).await;

    for (name, request) in targets.requests(&targets.admin.second_admin("deputy").await) {
        let reply = request.await;
        assert_eq!(reply.status < 300, !FOR_ONESELF.contains(&&*name), "{reply}");
    }
    Browser::of_owner(app).await.assert_heading("Users");
    app.try_login("nobody", "Wrong-1").await.assert_status(401);
    app.command(&["user", "import", "-"]).input("name,groups\nines,staff\n").await.assert_success();
}

#[actix_web::test]
async fn a_migration_that_meets_a_long_transaction_lets_others_pass() {
    let database = TestDatabase::create().await;
    let connect = async || <sqlx::PgConnection as sqlx::Connection>::connect(&database.url()).await.unwrap();
    let (mut long, mut other) = (connect().await, connect().await);
    sqlx::migrate!().run_to(1, &mut other).await.unwrap();
    sqlx::raw_sql("BEGIN; LOCK roles IN ROW EXCLUSIVE MODE").execute(&mut long).await.unwrap();

    let meanwhile = async {
        let is_waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        while sqlx::raw_sql(is_waiting).fetch_all(&mut other).await.unwrap().is_empty() {
            tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        }
        sqlx::raw_sql("SET statement_timeout = '60s'; DELETE FROM tokens").execute(&mut other).await.unwrap();
        sqlx::raw_sql("COMMIT").execute(&mut long).await.unwrap();
    };
    let (app, ()) = join(TestApp::builder().database(database).start(), meanwhile).await;

    app.admin().create_user(json!({"name": "ines"})).await;
}

#[actix_web::test]
async fn an_index_is_built_while_users_are_written_and_again_if_its_build_was_cut_short() {
    let database = TestDatabase::create().await;
    let connect = async || <sqlx::PgConnection as sqlx::Connection>::connect(&database.url()).await.unwrap();
    let (mut long, mut other) = (connect().await, connect().await);
    sqlx::migrate!().run_to(11, &mut other).await.unwrap();
    sqlx::raw_sql("BEGIN; LOCK users IN ROW EXCLUSIVE MODE").execute(&mut long).await.unwrap();
    let cut_short = "CREATE INDEX CONCURRENTLY users_by_trigram ON users (id)";
    sqlx::raw_sql("SET lock_timeout = '10ms'").execute(&mut other).await.unwrap();
    sqlx::raw_sql(cut_short).execute(&mut other).await.unwrap_err();

    let meanwhile = async {
        let is_waiting =
            "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'virtualxid'";
        while sqlx::raw_sql(is_waiting).fetch_all(&mut other).await.unwrap().is_empty() {
            tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        }
        sqlx::raw_sql("DELETE FROM users").execute(&mut other).await.unwrap();
        sqlx::raw_sql("COMMIT").execute(&mut long).await.unwrap();
    };
    let (app, ()) = join(TestApp::builder().database(database).start(), meanwhile).await;

    assert!(app.sql("SELECT indexrelid::regclass::text FROM pg_index WHERE NOT indisvalid").await.is_empty());
    assert!(app.sql("SELECT pg_get_indexdef('users_by_trigram'::regclass)").await[0].contains("USING gin"));
}
