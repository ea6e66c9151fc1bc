//! Guards migrations: a database that an earlier iamd filled must open with this one, and hold all that it did.
//!
//! `tests/fixtures/dump.sql` is the database, and `dump.json` what the API said about it then. Remake them, with
//! `scripts/make-dump-fixture`, only when a migration that was never released has been edited.

use std::{fs, path::PathBuf, process::Command};

use serde_json::{Map, Value, json};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::support::{
    Authenticator, Client, Key, OWNER, OWNER_PASSWORD, PASSWORD, Scheme, TestApp, allow, assert_includes,
    cluster::{TestDatabase, bin_dir},
    column, deny, password_login,
};

/// Links must not depend on the port.
const PUBLIC_URL: (&str, &str) = ("IAMD_SERVER__PUBLIC_URL", "https://iam.example.org");
const CURRENT_PASSWORD: &str = "Sécond-Passw0rd";

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", name].iter().collect()
}

#[actix_web::test]
async fn an_earlier_database_opens_with_everything_in_it() {
    let database = TestDatabase::create().await;
    let mut connection = PgConnection::connect(&database.url()).await.unwrap();
    let dump = fs::read_to_string(fixture("dump.sql")).unwrap();
    sqlx::raw_sql(AssertSqlSafe(dump)).execute(&mut connection).await.unwrap();
    connection.close().await.unwrap();
    let then: Value = serde_json::from_slice(&fs::read(fixture("dump.json")).unwrap()).unwrap();
    let text = |name: &str| then[name].as_str().unwrap().to_owned();

    let app = TestApp::builder().database(database).set(PUBLIC_URL.0, PUBLIC_URL.1).start_without_login().await;

    let with_old_token = app.anonymous().with_token(&text("owner_token"));
    for (path, reply) in then["replies"].as_object().unwrap() {
        assert_includes(&with_old_token.get(path).await.assert_status(200).json, reply.clone());
    }
    with_old_token.validate(&text("ended_token")).await.assert_not_found();
    let signed = app.anonymous().with_key(&Key { access: text("access"), secret: text("secret") }, Scheme::Go);
    signed.get("/v3/users").await.assert_status(200);
    signed.get("/v3/groups").await.assert_forbidden();

    let (admin, ines) = (app.fresh_admin().await, app.login("Ines Vogt", CURRENT_PASSWORD).await);
    admin.update_user(ines.user(), json!({"password": PASSWORD})).await.assert_error(400, "1108");
    admin.try_create_user(json!({"name": "new", "email": "INÉS@example.org"})).await.assert_error(400, "1110");
    admin
        .try_create_user(json!({"name": "new", "areacode": "49", "phone": "15550100"}))
        .await
        .assert_error(400, "1111");
    admin.create_role("made after the upgrade", &[allow(&["*"])]).await;
    app.try_login("locked", PASSWORD).await.assert_error(401, "IAM.0061");
    app.try_login("guarded", PASSWORD).await.assert_error(401, "IAMD.0402");
    let guarded = app.anonymous().as_user(&admin.find("users", "guarded").await, admin.account());
    let device = Authenticator::new(&guarded, "", &text("mfa_seed"));
    device.try_login(&device.next_code()).await.assert_status(201);
    app.anonymous().get(text("password_link")).await.assert_status(200);
    app.anonymous().post("/v3/auth/tokens", password_login("other", OWNER, OWNER_PASSWORD)).await.assert_status(201);
}

#[actix_web::test]
#[ignore = "not a test: it writes the fixture"]
async fn make_the_fixture() {
    let app = TestApp::builder().set(PUBLIC_URL.0, PUBLIC_URL.1).start().await;
    let mut record = populate(&app.admin()).await;
    record["replies"] = read_everything(&app.admin()).await.into();

    let options = ["--inserts", "--no-owner", "--no-privileges", "--no-comments", app.database_url()];
    let output = Command::new(bin_dir().join("pg_dump")).args(options).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let dump = String::from_utf8(output.stdout).unwrap();
    // Left out: psql's own commands, and settings that an older server may not know.
    let is_noise = |line: &str| line.is_empty() || ["--", "\\", "SET "].iter().any(|start| line.starts_with(start));
    let statements: String = dump.split_inclusive('\n').filter(|line| !is_noise(line.trim_end())).collect();

    fs::write(fixture("dump.sql"), format!("-- Written by scripts/make-dump-fixture.\n{statements}")).unwrap();
    fs::write(fixture("dump.json"), format!("{record:#}\n")).unwrap();
}

/// Returns the credentials that were made.
async fn populate(admin: &Client) -> Value {
    let app = &admin.app;
    app.create_account("other").await;
    app.command(&["account", "set", "default", "--user-quota", "50", "--external-type", "Ldap"]).await.assert_success();
    admin
        .set_password_policy(json!({"number_of_recent_passwords_disallowed": 3, "password_validity_period": 90}))
        .await;
    admin.set_login_policy(json!({"login_failed_times": 3, "custom_info_for_login": "Staff only"})).await;

    let role = admin.create_role("reader", &[allow(&["iam:*:list*", "obs:*:*"]), deny(&["iam:groups:*"])]).await;
    let ines = admin.member_with_role("ines", &role).await;
    let details = json!({
        "name": "Ines Vogt", "password": CURRENT_PASSWORD, "email": "Inés@example.org", "areacode": "0049",
        "phone": "15550100", "xuser_type": "Ldap", "xuser_id": "uid=ines", "description": "It's 张\tand 😀",
        "access_mode": "programmatic",
    });
    admin.update_user(ines.user(), details).await.assert_status(200);
    let key = admin.create_key(ines.user()).await;
    admin.create_user(json!({"name": "disabled", "enabled": false, "pwd_status": true})).await;
    admin.member("locked").await;
    for _ in 0..3 {
        app.try_login("locked", "Wrong-1").await.assert_status(401);
    }
    let (group, project) = (admin.find("groups", "ines").await, admin.create_project("eu-de_lab").await);
    admin.grant_at(admin.project_grant(&project, &group, &admin.find("roles", "te_admin").await)).await;
    admin.grant_at(admin.inherited_grant(&group, &admin.find("roles", "readonly").await)).await;
    let device = admin.protected_member("guarded").await;
    let invited = admin.create_user(json!({"name": "invited", "email": "invited@example.org"})).await;
    admin.send_welcome(&invited).await.assert_status(200);

    json!({
        "owner_token": admin.token(), "ended_token": ines.token(), "access": key.access, "secret": key.secret,
        "mfa_seed": device.seed, "password_link": app.next_mail().await.link_path(),
    })
}

async fn read_everything(admin: &Client) -> Map<String, Value> {
    let lists = [
        "/v3/users",
        "/v3/groups",
        "/v3/projects",
        "/v3/role_assignments",
        "/v3.0/OS-ROLE/roles",
        "/v3.0/OS-MFA/virtual-mfa-devices",
        "/v3.0/OS-USER/login-protects",
        "/iamd/audit-events",
    ];
    let mut paths = Vec::from(lists.map(str::to_owned));
    paths.extend(["password", "login"].map(|kind| admin.policy_path(kind)));
    paths.push(format!("/v3.0/OS-QUOTA/domains/{}?type=user", admin.account()));
    for id in column(&admin.get("/v3/users").await["users"], "id") {
        paths.push(format!("/v3.0/OS-USER/users/{id}"));
        paths.push(format!("/v3/users/{id}/groups"));
        paths.push(format!("/v3.0/OS-CREDENTIAL/credentials?user_id={id}"));
    }
    let mut replies = Map::new();
    for path in paths {
        replies.insert(path.clone(), admin.get(path).await.assert_status(200).json.clone());
    }
    replies
}
