//! Settings, the first start, and the reasons for which a node refuses to start.

use std::{fs, os::unix::fs::PermissionsExt};

use futures_util::future::join_all;

use crate::support::{OWNER, OWNER_PASSWORD, PASSWORD, Scheme, TestApp, cluster::TestDatabase, password_login};

#[actix_web::test]
async fn a_wrong_setting_gets_one_line_that_names_it() {
    let builder = TestApp::builder().database(TestDatabase::create().await);

    for (variable, value, culprit) in [
        ("IAMD_SERVER__LISTEN", "nowhere", "listen"),
        ("IAMD_SERVER__LISTN", "127.0.0.1:0", "listn"),
        ("IAMD_SERVER__WORKERS", "many", "workers"),
        ("IAMD_SERVER__PUBLIC_URL", "iam.example.org", "public_url"),
        ("IAMD_SERVER__TRUSTED_PROXIES", "the gateway", "trusted_proxies"),
        ("IAMD_SERVER__TLS_CERTIFICATE", "lonely.pem", "tls_key"),
        ("IAMD_DATABASE__URL", "mysql://iamd:s3cret@127.0.0.1/iamd", "database.url"),
        ("IAMD_DATABASE__URL", "postgres://127.0.0.1/iamd?sslpassword=s3cret", "sslpassword"),
        ("IAMD_DATABASE__POOL_SIZE", "0", "pool_size"),
        ("IAMD_PASSWORDS__MAX_LENGTH", "257", "max_length"),
        ("IAMD_PASSWORDS__ARGON2_PASSES", "0", "argon2"),
        ("IAMD_LOG__FORMAT", "xml", "format"),
        ("IAMD_REGIONS", "eu_de", "regions"),
        ("IAMD_SECRET_KEY", "s3cret", "secret_key"),
        ("IAMD_BOOTSTRAP__PASSWORD", "s3cre", "password"),
    ] {
        let outcome = builder.command(&["serve"]).set(variable, value).await;

        outcome.assert_refusal(culprit);
        assert!(!outcome.stderr.contains("s3cre"), "{outcome:#?}");
    }
}

#[actix_web::test]
async fn the_environment_overrides_the_file_and_an_unknown_key_in_the_file_is_named() {
    let app = TestApp::start().await;
    let write = |text: &str| fs::write(app.folder().join("iamd.toml"), text).unwrap();
    let with_file = |command: &[&str]| app.command(&[&["--config", "iamd.toml"], command].concat());
    with_file(&["serve"]).await.assert_refusal("iamd.toml");

    write(&format!("[database]\nurl = {:?}", app.database_url()));
    let listed = with_file(&["account", "list"]).set("IAMD_DATABASE__URL", "").await;
    assert!(listed.assert_success().contains(&app.admin().account().id), "{listed:#?}");

    write("[database]\nurl = \"overridden\"");
    with_file(&["account", "list"]).await.assert_success();

    write("[database]\nurll = \"x\"");
    with_file(&["serve"]).await.assert_refusal("urll");
    write("[database\n");
    with_file(&["serve"]).await.assert_refusal("iamd.toml");
}

#[actix_web::test]
async fn a_port_in_use_is_named() {
    let app = TestApp::start().await;

    for variable in ["IAMD_SERVER__LISTEN", "IAMD_METRICS__LISTEN"] {
        app.command(&[]).set(variable, &app.address()).await.assert_refusal(&app.address());
    }
}

#[actix_web::test]
async fn a_schema_newer_than_the_binary_is_refused() {
    let app = TestApp::start().await;
    app.sql(
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
         VALUES (9999, 'from the future', true, '', 0)",
    )
    .await;

    for command in ["serve", "migrate"] {
        app.command(&[command]).await.assert_refusal("newer");
    }
}

#[actix_web::test]
async fn a_node_with_another_sealing_key_or_none_is_refused() {
    let app = TestApp::start().await;

    for key in ["another key, though one that is long enough", ""] {
        app.command(&["serve"]).set("IAMD_SECRET_KEY", key).await.assert_refusal("IAMD_SECRET_KEY");
    }
}

#[actix_web::test]
async fn a_generated_sealing_key_is_private_and_serves_the_next_start() {
    let first = TestApp::builder().set("IAMD_SECRET_KEY", "").start().await;
    let key = first.admin().create_key(first.admin().user()).await;
    let file = first.folder().join("data/secret.key");

    let from_file = first.another_node();
    let from_variable = first.another_node().set("IAMD_SECRET_KEY", fs::read_to_string(&file).unwrap().trim());

    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o077, 0);
    for next in [from_file, from_variable] {
        next.start().await.admin().with_key(&key, Scheme::Huawei).read_self().await.assert_status(200);
    }
}

#[actix_web::test]
async fn the_bootstrap_settings_apply_to_the_first_start_only() {
    let builder = TestApp::builder().set("IAMD_BOOTSTRAP__ACCOUNT", "acme").set("IAMD_BOOTSTRAP__USER", "root");
    let first = builder.start_without_login().await;

    let later = first.another_node().set("IAMD_BOOTSTRAP__ACCOUNT", "").set("IAMD_BOOTSTRAP__PASSWORD", PASSWORD);

    let anyone = later.start_without_login().await.anonymous();
    anyone.post("/v3/auth/tokens", password_login("acme", "root", OWNER_PASSWORD)).await.assert_status(201);
    assert_eq!(first.sql("SELECT name FROM accounts UNION ALL SELECT name FROM users").await, ["acme", "root"]);
}

#[actix_web::test]
async fn nodes_that_start_at_once_on_an_empty_database_make_one_owner() {
    let builder = TestApp::builder().database(TestDatabase::create().await);

    let nodes = join_all((0..3).map(|_| builder.clone().start())).await;

    assert!(nodes.iter().all(|node| node.admin().user() == nodes[0].admin().user()));
    assert_eq!(nodes[0].sql("SELECT name FROM users").await, [OWNER]);
}
