use std::{fs, process};

use serde_json::json;

use super::{crowd, dry_run, import};
use crate::support::{ACCOUNT, TestApp};

const WAITING: &str = "FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";

#[actix_web::test]
async fn every_faulty_row_is_reported_in_one_run_and_nothing_is_written() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "mira", "email": "mira@example.org"})).await;
    let before = app.stored_text().await;
    let file = "\
Username,E-mail,Mobile,xuser_type,xuser_id,Password,password_hash
ines,ines@example.org,+49 155,,,,
INES,,,,,,
omar,Ines@Example.org,0049 155,,,,
karl,MIRA@example.org,1.55E+10,,,,
lena,,,Ldap,7,weak,
nils,,,,,Twice-given,$2b$04$
olga,,,,,,5f4dcc3b5aa765d61d8327deb882cf99
";

    let (dry, real) = (dry_run(&app, file).await, import(&app, file).await);

    assert_eq!((real.code, dry.code, &*real.stdout, &dry.stderr), (Some(1), Some(1), "", &real.stderr));
    let expected = [
        "line 3, column A (Username): name is the same as in line 2",
        "line 4, column B (E-mail): email is the same as in line 2",
        "line 4, column C (Mobile): phone is the same as in line 2",
        "line 5, column B (E-mail): email is already used by the user mira",
        "line 5, column C (Mobile): phone was turned into a number",
        "line 6, column D (xuser_type): xuser_type must be \"TenantIdp\"",
        "line 7, column G (password_hash): password_hash must be empty if there is a password",
        "line 8, column G (password_hash): password_hash must be a bcrypt",
        "iamd: nothing was imported, because of 8 faults",
    ];
    assert_eq!(real.stderr.lines().count(), expected.len(), "{}", real.stderr);
    for (line, beginning) in real.stderr.lines().zip(expected) {
        assert!(line.starts_with(beginning), "{line}");
    }
    assert!(!real.stderr.contains("Twice-given") && !real.stderr.contains("5f4dcc"));
    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn the_quota_counts_the_whole_file_and_the_owner() {
    let app = TestApp::start().await;
    app.command(&["account", "set", ACCOUNT, "--user-quota", "3"]).await.assert_success();

    let refused = import(&app, "name\na\nb\nc\n").await;

    assert_eq!(refused.code, Some(1));
    assert!(refused.stderr.starts_with("the account may have at most 3 users; it has 1, and the file adds 3"));
    import(&app, "name\na\nb\n").await.assert_success();
    import(&app, "name,description\na,Sales\n").await.assert_success();
}

#[actix_web::test]
async fn a_file_that_is_missing_or_too_large_is_refused_unread() {
    let app = TestApp::start().await;
    fs::File::create(app.folder().join("huge.csv")).unwrap().set_len(1 << 40).unwrap();

    app.command(&["user", "import", "huge.csv"]).await.assert_refusal("limit of 1024 MiB");
    app.command(&["user", "import", "absent.csv"]).await.assert_refusal("absent.csv");
}

/// An open transaction that has taken the name of the crowd's last user, so that an import waits there.
async fn take_last_name(app: &TestApp) -> sqlx::PgConnection {
    app.admin().create_user(json!({"name": "rival"})).await;
    let mut connection = app.connect().await;
    let rename = "BEGIN; UPDATE users SET name = 'user-2099', name_key = 'user-2099' WHERE name = 'rival'";
    sqlx::raw_sql(rename).execute(&mut connection).await.unwrap();
    connection
}

#[actix_web::test]
async fn an_import_that_is_killed_near_its_end_leaves_nothing() {
    let app = TestApp::start().await;
    let rival = take_last_name(&app).await;
    let before = app.stored_text().await;
    fs::write(app.folder().join("crowd.csv"), crowd()).unwrap();
    let mut command = process::Command::new(env!("CARGO_BIN_EXE_iamd"));
    command.args(["user", "import", "crowd.csv"]).current_dir(app.folder());
    let mut importer = command.env_clear().env("IAMD_DATABASE__URL", app.database_url()).spawn().unwrap();

    app.wait_until(&format!("EXISTS (SELECT {WAITING})")).await;
    let backend = app.sql(&format!("SELECT pid::text {WAITING}")).await.remove(0);
    importer.kill().and_then(|()| importer.wait()).unwrap();
    drop(rival);
    app.wait_until(&format!("NOT EXISTS (SELECT FROM pg_stat_activity WHERE pid = {backend})")).await;

    assert_eq!(app.stored_text().await, before);
    assert!(import(&app, &crowd()).await.assert_success().starts_with("2100 created"));
    let events = app.sql("SELECT count(*)::text FROM audit_events WHERE target_name LIKE 'user-%' GROUP BY action");
    assert_eq!(events.await, ["2100", "2100"], "one for each creation and membership");
}

#[actix_web::test]
async fn an_import_that_loses_a_race_leaves_nothing_and_says_so() {
    let app = TestApp::start().await;
    let mut rival = take_last_name(&app).await;
    let win = async {
        app.wait_until(&format!("EXISTS (SELECT {WAITING})")).await;
        sqlx::raw_sql("COMMIT").execute(&mut rival).await.unwrap();
    };

    let file = crowd();
    let (outcome, ()) = tokio::join!(import(&app, &file), win);

    outcome.assert_refusal("nothing was imported; run it again");
    assert_eq!(app.sql("SELECT name FROM users ORDER BY name").await, ["admin", "user-2099"]);
}

#[actix_web::test]
async fn a_look_alike_of_a_groups_name_does_not_join_it() {
    let app = TestApp::start().await;

    let outcome = import(&app, "name,groups\nines,admın\n").await;

    assert!(outcome.code == Some(1) && outcome.stderr.contains("too like the group admin"), "{outcome:#?}");
}
