//! Where settings come from, and what is said about wrong ones.

use std::fs;

use crate::support::{OWNER, OWNER_PASSWORD, Outcome, TestApp, cluster::TestDatabase};

const SECRET: &str = "Hunter2Hunter2";

/// A command that reads the settings, and then fails on this URL without trying to connect.
async fn start_with(file: impl AsRef<[u8]>, variables: &[(&str, &str)]) -> Outcome {
    let file_of_settings = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file_of_settings, file).unwrap();
    let builder = TestApp::builder().set("IAMD_SECRET_KEY", "").set("IAMD_DATABASE__URL", "the settings were accepted");
    let command = builder.command(&["migrate"]).set("IAMD_CONFIG", file_of_settings.path().to_str().unwrap());
    variables.iter().fold(command, |command, (name, value)| command.set(name, value)).await
}

const ACCEPTED: &str = "database.url must look like";

#[actix_web::test]
async fn every_secret_can_come_from_a_file() {
    let (folder, database) = (tempfile::tempdir().unwrap(), TestDatabase::create().await);
    let (url, key) = (database.url(), "a key that is kept in a file of its own");
    let mut builder = TestApp::builder().database(database);
    for (variable, contents) in [
        ("IAMD_SECRET_KEY", format!("\u{feff}{key}\r\n")),
        ("IAMD_BOOTSTRAP__PASSWORD", format!("{OWNER_PASSWORD}\n")),
        ("IAMD_DATABASE__URL", url.clone()),
        ("IAMD_MAIL__SMTP_URL", "smtp://127.0.0.1:1\n".to_owned()),
    ] {
        let path = folder.path().join(variable);
        fs::write(&path, contents).unwrap();
        builder = builder.set(variable, "").set(&format!("{variable}_FILE"), path.display());
    }

    let app = builder.start().await;

    app.try_login(OWNER, OWNER_PASSWORD).await.assert_status(201);
    assert!(!app.folder().join("data/secret.key").exists());
    app.another_node().set("IAMD_SECRET_KEY_FILE", "").set("IAMD_SECRET_KEY", key).start().await;
}

#[actix_web::test]
async fn a_missing_secret_file_is_named() {
    for secret in ["SECRET_KEY", "BOOTSTRAP__PASSWORD", "DATABASE__URL", "DATABASE__PASSWORD", "MAIL__SMTP_URL"] {
        let variable = format!("IAMD_{secret}_FILE");

        let outcome = start_with("", &[(&variable, "/run/no-secrets/key")]).await;

        outcome.assert_refusal(&variable);
        outcome.assert_refusal("/run/no-secrets/key");
    }
}

#[actix_web::test]
async fn a_secret_and_its_twin_may_not_differ_unless_one_overrides_the_file() {
    let (file, long) = (tempfile::NamedTempFile::new().unwrap(), SECRET.repeat(3));
    fs::write(&file, &long).unwrap();
    let twin = ("IAMD_SECRET_KEY_FILE", file.path().to_str().unwrap());

    start_with("", &[twin, ("IAMD_SECRET_KEY", &SECRET.repeat(4))]).await.assert_refusal("set only one");
    start_with("", &[twin, ("IAMD_SECRET_KEY", &long)]).await.assert_refusal(ACCEPTED);
    start_with("secret_key = 'short'", &[twin]).await.assert_refusal(ACCEPTED);
    start_with("secret_key_file = 'missing'", &[("IAMD_SECRET_KEY", &long)]).await.assert_refusal(ACCEPTED);
}

#[actix_web::test]
async fn an_unknown_variable_is_named_with_the_nearest_and_does_not_stop_the_start() {
    let meant = [
        ("IAMD_SECRETKEY", "IAMD_SECRET_KEY"),
        ("IAMD_SECRET_KEYFILE", "IAMD_SECRET_KEY_FILE"),
        ("IAMD_DB_URL", "IAMD_DATABASE__URL"),
        ("IAMD_SMTP_URL", "IAMD_MAIL__SMTP_URL"),
        ("IAMD_ADMIN_PASSWORD", "IAMD_BOOTSTRAP__PASSWORD"),
        ("IAMD_PORT", "IAMD_SERVER__LISTEN"),
        ("IAMD_SERVER_PORT", "IAMD_SERVER__LISTEN"),
        ("IAMD_REGION", "IAMD_REGIONS"),
        ("IAMD_CONFIG_FILE", "IAMD_CONFIG"),
    ];

    let outcome = start_with("", &meant.map(|(name, _)| (name, SECRET))).await;

    for (name, nearest) in meant {
        assert!(
            outcome.stderr.contains(&format!("{name} is not a setting; the nearest is {nearest}\n")),
            "{outcome:#?}"
        );
    }
    assert!(outcome.stderr.contains(ACCEPTED) && !outcome.stderr.contains(SECRET), "{outcome:#?}");
    start_with("secret_key = 'short'", &[("IAMD_SECRETKEY", SECRET)]).await.assert_refusal("IAMD_SECRETKEY");
}

#[actix_web::test]
async fn a_mistake_inside_a_section_stops_the_start() {
    for (name, nearest) in [
        ("IAMD_DATABASE_URL", "IAMD_DATABASE__URL"),
        ("IAMD_SERVER__LISTN", "IAMD_SERVER__LISTEN"),
        ("IAMD_SERVICES__NOVA__URI", "IAMD_SERVICES__NAME__URL"),
    ] {
        start_with("", &[(name, "x")])
            .await
            .assert_refusal(&format!("{name} is not a setting; the nearest is {nearest}"));
    }
    start_with("[databse]\nurl = 'x'", &[])
        .await
        .assert_refusal("databse.url is not a setting; the nearest is database.url");
    start_with("[services.nova]", &[]).await.assert_refusal("services.nova.type must be set");
}

#[actix_web::test]
async fn the_variables_of_kubernetes_and_of_the_tests_pass_without_a_word() {
    let theirs = [
        ("IAMD_PORT", "tcp://10.0.0.1:5080"),
        ("IAMD_PORT_5080_TCP_ADDR", "10.0.0.1"),
        ("IAMD_SERVICE_HOST", "10.0.0.1"),
        ("IAMD_SERVICE_PORT_HTTP", "5080"),
        ("IAMD_DATABASE_PORT", "tcp://10.0.0.2:5432"),
        ("IAMD_DATABASE_SERVICE_HOST", "10.0.0.2"),
        ("IAMD_BINARY", "target/debug/iamd"),
        ("IAMD_TEST_DATABASE", "container"),
    ];

    start_with("", &theirs).await.assert_refusal(ACCEPTED);
}

#[actix_web::test]
async fn the_file_is_read_as_editors_save_it() {
    let text = "# Zürich\r\n[passwords]\r\nmax_length = 257\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");

    for file in [
        marked.clone().into_bytes(),
        text.replace('\n', "").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ] {
        start_with(file, &[]).await.assert_refusal("max_length must be from 32 to 256");
    }
    start_with(b"\n# Z\xfcrich", &[]).await.assert_refusal("line 2 is not UTF-8");
}

#[actix_web::test]
async fn a_secret_in_the_wrong_place_is_not_shown() {
    let url = format!("postgres://iamd:{SECRET}@127.0.0.1/iamd");
    let pem = format!("-----BEGIN PRIVATE KEY----- {SECRET}");
    let mut outcomes = Vec::new();
    for (file, culprit) in [
        (format!("database = '{url}'"), "database is a section"),
        (format!("mail = ['{url}']"), "mail is a section"),
        (format!("database_url = '{url}'"), "nearest is database.url"),
        (format!("'{url}' = true"), "not a setting"),
        (format!("[database]\nurl = {url}"), "line 2"),
        (format!("[database]\nurl = \"{url}"), "line 2"),
        (format!("[database]\npassword = ['{SECRET}']"), "database.password"),
        (format!("[database]\nwait_seconds = '{url}'"), "database.wait_seconds"),
        (format!("[log]\nformat = '{SECRET}'"), "log.format"),
        (format!("regions = ['{url}']"), "regions"),
        (format!("[services]\nnova = '{url}'"), "services.nova is a section"),
        (format!("secret_key = {}", "2".repeat(32)), "settings file"),
    ] {
        outcomes.push((start_with(file, &[]).await, culprit));
    }
    for (variable, value, culprit) in [
        ("IAMD_SECRET_KEY_FILE", SECRET, "IAMD_SECRET_KEY_FILE"),
        ("IAMD_SECRET_KEY_FILE", &format!("/{SECRET}/a+b="), "IAMD_SECRET_KEY_FILE"),
        ("IAMD_DATABASE__URL_FILE", &url, "IAMD_DATABASE__URL_FILE"),
        ("IAMD_DATA_DIR", &url, "data_dir"),
        ("IAMD_CONFIG", &url, "settings file"),
        ("IAMD_SERVER__TLS_KEY", &pem, "tls_key"),
        ("IAMD_SERVER__TRUSTED_PROXIES", SECRET, "trusted_proxies"),
        ("IAMD_MFA__ALLOW_CODE_REUSE", SECRET, "allow_code_reuse"),
        (&format!("IAMD_DATABASE__URL: {url}?sslmode"), "disable", "IAMD_DATABASE__URL"),
    ] {
        outcomes.push((start_with("", &[(variable, value)]).await, culprit));
    }

    for (outcome, culprit) in outcomes {
        outcome.assert_refusal(culprit);
        let said = outcome.stderr.to_lowercase();
        assert!(!said.contains("hunter2") && !said.contains("22222222"), "{outcome:#?}");
    }
}

#[actix_web::test]
async fn no_part_of_a_password_that_breaks_its_url_is_shown() {
    let builder = TestApp::builder().set("IAMD_DATABASE__WAIT_SECONDS", 0);
    let passwords = ["s3c/s3c", "1/s3c", "1/s3c?s3c=s3c", "1?s3c=s3c", "1#s3c", "s3c@s3c/s3c", "s3c@s3c?s3c=s3c"];
    let mut cases = Vec::new();
    for password in passwords {
        cases.push(("IAMD_DATABASE__URL", format!("postgres://localhost:{password}@127.0.0.1:1/iamd"), "database.url"));
        cases.push(("IAMD_MAIL__SMTP_URL", format!("smtp://localhost:{password}@127.0.0.1:1"), "mail.smtp_url"));
    }
    for rest in ["?password=s3c&secret=s3c", "?password=a@s3c", "/iamd&password=s3c", "/iamd?sslmode=s3c", "s3c"] {
        cases.push(("IAMD_DATABASE__URL", format!("postgres://127.0.0.1:1{rest}"), "database.url"));
    }
    cases.push(("IAMD_MAIL__SMTP_URL", "smtp://127.0.0.1:1?tls=s3c".to_owned(), "required, opportunistic or none"));

    for (variable, url, culprit) in cases {
        let command = builder.command(&["serve"]).set("IAMD_DATABASE__URL", "postgres://127.0.0.1:1/iamd");
        let outcome = command.set(variable, &url).await;

        outcome.assert_refusal(culprit);
        assert!(!outcome.stderr.contains("s3c") && !outcome.stderr.contains("secret"), "{url}: {outcome:#?}");
    }
}
