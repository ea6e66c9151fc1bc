//! `iamd backup` and `iamd restore`. `tests/system/faults` has the embedded database, load, `kill -9` and full disks.

use std::{
    fs,
    io::{Read, Write},
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::Command,
};

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::support::{
    Key, Scheme, TestApp, allow, assert_includes,
    cluster::{TestDatabase, bin_dir},
    column,
};

const FILE: &str = "iamd.backup";
const RESTORE: &[&str] = &["restore", FILE, "--yes"];
const OTHER_KEY: &str = "another sealing key, which is just as long as it must be";

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", name].iter().collect()
}

/// Returns the file's bytes.
async fn back_up(app: &TestApp) -> Vec<u8> {
    app.command(&["backup", FILE]).await.assert_success();
    fs::read(app.folder().join(FILE)).unwrap()
}

/// A backup taken apart as the manual describes it.
struct Parts {
    manifest: Value,
    rows: String,
    signature: Vec<u8>,
}

impl Parts {
    fn of(file: &[u8]) -> Self {
        let (content, trailer) = file.split_at(file.len() - 64);
        assert_eq!(Sha256::digest(content)[..], trailer[..32]);
        let lines: Vec<_> = content.splitn(3, |byte| *byte == b'\n').collect();
        assert_eq!(lines[0], b"iamd backup 1");
        let mut rows = String::new();
        GzDecoder::new(lines[2]).read_to_string(&mut rows).unwrap();
        Self { manifest: serde_json::from_slice(lines[1]).unwrap(), rows, signature: trailer[32..].to_vec() }
    }

    /// With a checksum that matches.
    fn assemble(&self) -> Vec<u8> {
        let mut encoder =
            GzEncoder::new(format!("iamd backup 1\n{}\n", self.manifest).into_bytes(), Compression::best());
        encoder.write_all(self.rows.as_bytes()).unwrap();
        let content = encoder.finish().unwrap();
        [&content[..], &Sha256::digest(&content), &self.signature].concat()
    }
}

/// The definitions, and the order in which a table's indexes are checked.
async fn schema(app: &TestApp) -> (Vec<String>, Vec<String>) {
    let output = Command::new(bin_dir().join("pg_dump")).args(["--schema-only", app.database_url()]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let dump = String::from_utf8(output.stdout).unwrap();
    let indexes = "SELECT indexrelid::regclass::text FROM pg_index JOIN pg_class ON oid = indrelid
                   WHERE relnamespace = 'public'::regnamespace ORDER BY relname, indexrelid";
    (dump.lines().filter(|line| !line.starts_with('\\')).map(str::to_owned).collect(), app.sql(indexes).await)
}

#[actix_web::test]
async fn a_restore_under_a_serving_node_brings_back_exactly_what_was_there() {
    let app = TestApp::start().await;
    let (admin, other) = (app.admin(), app.create_account("other").await);
    let ines = admin.member_with_policy("ines", &[allow(&["iam:users:list*"])]).await;
    let key = admin.create_key(ines.user()).await;
    app.sql(r"UPDATE users SET description = E'a\tb\n\\.\n\\N 张😀' WHERE name = 'ines'").await;
    let (shown, schema_before) = (admin.show_user(ines.user()).await, schema(&app).await);
    let trail = admin.events("").await;
    let id = Parts::of(&back_up(&app).await).manifest["id"].clone();
    assert_includes(&admin.events("action=backup.create").await, json!([{"target": {"type": "backup", "id": id}}]));

    let late = admin.second_admin("late").await;
    late.delete(format!("/v3/users/{}", ines.user())).await.assert_status(204);
    app.command(RESTORE).await.assert_success();

    late.read_self().await.assert_unauthenticated();
    assert_eq!(admin.show_user(ines.user()).await, shown);
    ines.get("/v3/users").await.assert_status(200);
    app.anonymous().with_key(&key, Scheme::Go).get("/v3/users").await.assert_status(200);
    for account in [&admin, &other] {
        let restores = account.events("action=backup.restore").await;
        assert_includes(&restores, json!([{"actor": {"type": "operator"}, "target": {"id": id}}]));
    }
    let mut events = admin.events("").await;
    events.as_array_mut().unwrap().retain(|event| event["action"] != "backup.restore");
    assert_eq!(events, trail);
    assert_eq!(schema(&app).await, schema_before);
    admin.create_user(json!({"name": "late"})).await;
}

/// Under load there always is one that deadlocks, so giving way to it would starve the restore.
#[actix_web::test]
async fn a_restore_waits_for_a_long_transaction_and_cancels_one_that_deadlocks_with_it() {
    const DEADLOCK: &str = "DO $$ BEGIN
        WHILE NOT EXISTS (SELECT FROM pg_locks WHERE relation = 'tokens'::regclass AND NOT granted) LOOP
            PERFORM pg_sleep(0.01);
        END LOOP;
        PERFORM FROM accounts;
    END $$";
    let app = TestApp::start().await;
    back_up(&app).await;
    let (mut long, mut later) = (app.connect().await, app.connect().await);
    sqlx::raw_sql("BEGIN; SELECT FROM users").execute(&mut long).await.unwrap();

    let meanwhile = async {
        let waiting = "datname = current_database() AND state = 'idle' AND query LIKE '%virtualtransaction%'";
        app.wait_until(&format!("EXISTS (SELECT FROM pg_stat_activity WHERE {waiting})")).await;
        app.admin().create_user(json!({"name": "meanwhile"})).await;
        sqlx::raw_sql("BEGIN; SET statement_timeout = '60s'; SELECT FROM tokens").execute(&mut later).await.unwrap();
        tokio::join!(sqlx::raw_sql(DEADLOCK).execute(&mut later), long.close()).0.unwrap_err()
    };
    let (outcome, error) = tokio::join!(app.command(RESTORE).into_future(), meanwhile);

    outcome.assert_success();
    assert_eq!(error.as_database_error().unwrap().code().unwrap(), "57014");
}

#[actix_web::test]
async fn a_backup_has_every_table_but_not_the_key_and_is_private() {
    let app = TestApp::start().await;

    let outcome = app.command(&["backup", FILE]).await;

    assert!(outcome.assert_success().contains("which is in the setting secret_key"), "{outcome:?}");
    let path = app.folder().join(FILE);
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let Parts { manifest, rows, .. } = Parts::of(&fs::read(path).unwrap());
    let tables =
        "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public' AND tablename <> '_sqlx_migrations'";
    let (mut expected, mut found) = (app.sql(tables).await, column(&manifest["tables"], "name"));
    expected.sort();
    found.sort();
    assert_eq!(found, expected);
    assert!(rows.contains("$argon2id$") && !format!("{manifest}{rows}").contains("the sealing key of the test suite"));
}

#[actix_web::test]
async fn a_backup_replaces_no_file_unasked_and_leaves_none_if_it_fails() {
    let app = TestApp::start().await;
    let (first, empty) = (back_up(&app).await, TestDatabase::create().await);
    let entries = || fs::read_dir(app.folder()).unwrap().count();
    let before = entries();

    app.command(&["backup", FILE]).await.assert_refusal("--yes");
    app.command(&["backup", ".", "--yes"]).await.assert_refusal("not a regular file");
    app.command(&["backup", "-"]).await.assert_refusal("standard output");
    app.command(&["backup", "missing/file"]).await.assert_refusal("cannot write missing/file");
    let replace = || app.command(&["backup", FILE, "--yes"]);
    replace().set("IAMD_DATABASE__URL", &empty.url()).await.assert_refusal("no data of iamd");
    replace().set("IAMD_DATABASE__URL", "").set("IAMD_DATA_DIR", "mistyped").await.assert_refusal("no database in");

    assert_eq!((fs::read(app.folder().join(FILE)).unwrap(), entries()), (first.clone(), before));
    replace().await.assert_success();
    assert_ne!(fs::read(app.folder().join(FILE)).unwrap(), first);
}

#[actix_web::test]
async fn a_restore_that_is_refused_or_fails_changes_nothing() {
    let app = TestApp::start().await;
    let good = back_up(&app).await;
    app.admin().create_user(json!({"name": "late"})).await;
    let before = app.stored_text().await;

    app.command(&["restore", FILE]).await.assert_refusal("--yes");
    app.command(RESTORE).set("IAMD_SECRET_KEY", OTHER_KEY).await.assert_refusal("that is another key");
    app.command(RESTORE).set("IAMD_SECRET_KEY", "").await.assert_refusal("data/secret.key: copy the backup's");
    assert!(!app.folder().join("data/secret.key").exists());
    app.command(&["restore", "."]).await.assert_refusal("not a regular file");

    let end = good.len();
    let flipped = |index: usize| [&good[..index], &[good[index] ^ 1], &good[index + 1..]].concat();
    let edited = |edit: &dyn Fn(&mut Parts)| {
        let mut parts = Parts::of(&good);
        edit(&mut parts);
        parts.assemble()
    };
    let unsigned = |edit: &dyn Fn(&mut Parts)| {
        edited(&|parts| {
            parts.manifest["signed_by"] = Value::Null;
            edit(parts);
        })
    };
    let files = [
        (Vec::new(), "not a backup"),
        (b"PGDMP".to_vec(), "not a backup"),
        ([b"iamd backup 2", &good[13..]].concat(), "format (2) is newer"),
        (good[..14].to_vec(), "cut short"),
        (good[..end / 2].to_vec(), "cut short"),
        (good[..end - 1].to_vec(), "cut short"),
        ([&good[..], b"\n"].concat(), "altered"),
        (flipped(30), "altered"),
        (flipped(end - 100), "altered"),
        (flipped(end - 1), "signature"),
        (edited(&|parts| parts.rows = parts.rows.replace("admin", "edwin")), "signature"),
        (edited(&|parts| parts.manifest["schema"] = json!(9999)), "(migration 9999"),
        // These fail within the transaction.
        (unsigned(&|parts| parts.rows = parts.rows.replace("\tt\t", "\tperhaps\t")), "cannot load the table"),
        (unsigned(&|parts| parts.rows.truncate(parts.rows.len() - 3)), "middle of a table"),
        (unsigned(&|parts| parts.manifest["tables"][0]["name"] = json!("pg_class")), "no table pg_class"),
    ];
    for (file, complaint) in files {
        fs::write(app.folder().join(FILE), file).unwrap();
        app.command(&["restore", FILE, "--yes", "--allow-unsigned"]).await.assert_refusal(complaint);
    }

    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn a_backup_made_without_the_key_is_restored_only_on_request() {
    let app = TestApp::start().await;

    let outcome = app.command(&["backup", FILE]).set("IAMD_SECRET_KEY", "").await;

    assert!(outcome.assert_success().contains("could not be signed"), "{outcome:?}");
    app.command(RESTORE).await.assert_refusal("--allow-unsigned");
    app.command(&["restore", FILE, "--yes", "--allow-unsigned"]).await.assert_success();
}

#[actix_web::test]
async fn a_backup_made_during_a_rotation_needs_the_keys_that_have_sealed_something() {
    let app = TestApp::start().await;
    app.sql(r"INSERT INTO sealing_keys (id, is_current) VALUES ('\x0123456789abcdef', false)").await;
    back_up(&app).await;
    app.command(RESTORE).await.assert_success();

    app.sql("UPDATE sealing_keys SET is_retiring = NOT is_current").await;
    app.command(&["backup", FILE, "--yes"]).await.assert_success();
    app.command(RESTORE).await.assert_refusal("needs the sealing key 0123456789abcdef");
}

#[actix_web::test]
async fn nodes_that_hold_another_key_must_stop_first() {
    let source = TestApp::start().await;
    back_up(&source).await;
    let node = TestApp::builder().set("IAMD_SECRET_KEY", OTHER_KEY).start().await;
    let (stopped, url) = (node.another_node(), node.database_url().to_owned());
    let restore = || source.command(RESTORE).set("IAMD_DATABASE__URL", &url);

    restore().await.assert_refusal("stop every node");
    drop(node);
    restore().await.assert_success();

    stopped.command(&["serve"]).await.assert_refusal("does not match");
    let node = source.another_node().set("IAMD_DATABASE__URL", &url).start_without_login().await;
    source.admin().at(&node).read_self().await.assert_status(200);
}

#[actix_web::test]
async fn what_the_operator_keeps_in_the_schema_is_left_alone() {
    let app = TestApp::start().await;
    app.sql(
        "CREATE TABLE notes AS SELECT 'early' AS note;
         CREATE FUNCTION answer() RETURNS text RETURN '42';
         ALTER TABLE users ADD desk integer DEFAULT 7",
    )
    .await;
    assert!(app.command(&["backup", FILE]).await.assert_success().contains("not iamd's: notes."));
    app.sql(
        "UPDATE notes SET note = 'late';
         GRANT SELECT ON groups TO pg_monitor; GRANT SELECT (name) ON users TO PUBLIC;
         CREATE VIEW staff AS SELECT name FROM users",
    )
    .await;

    app.command(RESTORE).await.assert_refusal("view staff depends on table users");
    // A lost table is a reason to restore.
    app.sql("DROP VIEW staff; DROP TABLE login_protections").await;
    app.command(RESTORE).await.assert_success();

    assert_eq!(app.sql("SELECT concat_ws(' ', note, answer(), desk) FROM notes, users").await, ["late 42 7"]);
    let rights = "SELECT concat(has_table_privilege('pg_monitor', 'groups', 'SELECT'),
                                has_column_privilege('pg_monitor', 'users', 'name', 'SELECT'),
                                has_column_privilege('pg_monitor', 'users', 'password_hash', 'SELECT'))";
    assert_eq!(app.sql(rights).await, ["ttf"]);
    app.fresh_admin().await;
}

#[actix_web::test]
async fn a_table_of_another_program_is_not_taken_for_iamds() {
    let (app, database) = (TestApp::start().await, TestDatabase::create().await);
    back_up(&app).await;
    let mut connection = PgConnection::connect(&database.url()).await.unwrap();
    sqlx::raw_sql("CREATE TABLE users AS SELECT 1").execute(&mut connection).await.unwrap();

    app.command(RESTORE).set("IAMD_DATABASE__URL", &database.url()).await.assert_refusal("\"users\" already exists");
}

#[actix_web::test]
async fn neither_command_touches_a_sandbox_or_a_newer_schema() {
    let app = TestApp::start().await;
    back_up(&app).await;
    let newer = "INSERT INTO _sqlx_migrations VALUES (9999, 'later', now(), true, '', 0)";
    let sandbox = "INSERT INTO sandbox DEFAULT VALUES";

    for command in [&["backup", "second"], RESTORE] {
        app.command(command).set("IAMD_SANDBOX", "true").await.assert_refusal("sandbox is set");
    }
    for (change, complaint) in [(sandbox, "is a sandbox"), (newer, "newer than this iamd")] {
        app.sql(change).await;
        app.command(&["backup", "second"]).await.assert_refusal(complaint);
        app.command(RESTORE).await.assert_refusal(complaint);
    }
}

#[actix_web::test]
async fn a_backup_before_an_upgrade_does_not_migrate() {
    let database = TestDatabase::create().await;
    let mut connection = PgConnection::connect(&database.url()).await.unwrap();
    let dump = fs::read_to_string(fixture("dump.sql")).unwrap();
    sqlx::raw_sql(AssertSqlSafe(dump)).execute(&mut connection).await.unwrap();
    let builder = TestApp::builder().database(database);

    builder.command(&["backup", FILE]).await.assert_success();

    let last = sqlx::query_scalar::<_, i64>("SELECT max(version) FROM public._sqlx_migrations");
    assert_eq!(last.fetch_one(&mut connection).await.unwrap(), 1);
}

/// The fixture is the backup of `dump.sql`, and must never be made again: users have files like it.
#[actix_web::test]
async fn a_backup_of_format_1_and_the_first_schema_still_restores() {
    let then: Value = serde_json::from_slice(&fs::read(fixture("dump.json")).unwrap()).unwrap();
    let text = |name: &str| then[name].as_str().unwrap().to_owned();
    let builder = TestApp::builder().set("IAMD_SERVER__PUBLIC_URL", "https://iam.example.org");
    let builder = builder.database(TestDatabase::create().await);
    let file = fixture("backup-format-1.iamd");

    builder.command(&["restore", file.to_str().unwrap()]).await.assert_success();
    let app = builder.start_without_login().await;
    let fresh_schema = schema(&TestApp::builder().start_without_login().await).await;
    assert_eq!(schema(&app).await, fresh_schema);
    // And again, over the current schema and under a node.
    app.command(&["restore", file.to_str().unwrap(), "--yes"]).await.assert_success();

    app.sql("DELETE FROM audit_events WHERE action = 'backup.restore'").await;
    let with_old_token = app.anonymous().with_token(&text("owner_token"));
    for (path, reply) in then["replies"].as_object().unwrap() {
        assert_includes(&with_old_token.get(path).await.assert_status(200).json, reply.clone());
    }
    let key = Key { access: text("access"), secret: text("secret") };
    app.anonymous().with_key(&key, Scheme::Go).get("/v3/users").await.assert_status(200);
    app.fresh_admin().await.create_user(json!({"name": "new"})).await;
}
